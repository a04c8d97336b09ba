"""Steady and implicit flow of any fluid, and what `auto` chooses."""

import pytest

import varvisc
from cases import FLUID, INPUTS, channel, difference, drop, law_of, sample_case, shipped
from varvisc.analysis.evidence.published import PUBLISHED
from varvisc.physics.developed import DevelopedFlow

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("newton")]

STATED = {"gel": 17.8304, "bingham": 39.4254, "melt": 4.06854, "starch": 37.7014}
BOUNDS = {"nu_min": 1e-3, "nu_max": 1e2}
STRONG = [
    {"law": "power_law", "k": 1, "n": 0.2, **BOUNDS},
    {"law": "power_law", "k": 1, "n": 2.5, "nu_min": 0, "nu_max": 1e5},
    {"law": "herschel_bulkley", "k": 1, "n": 1, "yield_stress": 50, "m": 1e3},
    {"law": "herschel_bulkley", "k": 1, "n": 0.2, "yield_stress": 10, "m": 1e4},
    {"law": "casson", "nu": 1, "yield_stress": 50, "m": 1e3},
    {"law": "carreau", "nu_max": 1e3, "nu_min": 0.01, "lambda": 100, "n": 0.2},
    {"law": "carreau", "nu_max": 1, "nu_min": 0, "lambda": 1, "n": 2.5},
    {"law": "cross", "nu_max": 1e3, "nu_min": 0.01, "lambda": 1e3, "m": 0.9},
    {"law": "cross", "nu_max": 0.1, "nu_min": 100, "lambda": 0.05, "m": 1.5},
    {"law": "carreau_yasuda", "nu_max": 1e3, "nu_min": 0, "lambda": 1e3, "a": 0.5, "n": 0.2},
    {"law": "formula", "nu": "1 + 9/(1 + shear_rate)"},
]


@pytest.mark.parametrize("name", STATED)
def test_ordinary_fluids_as_they_stand_and_steady(name):
    stepped = varvisc.solve(INPUTS / f"fluids/{name}.yaml")
    steady = varvisc.solve(sample_case(f"fluids/{name}.yaml", time="steady"))
    assert drop(steady) == pytest.approx(STATED[name], rel=0.025)
    assert drop(stepped) == pytest.approx(drop(steady), rel=1e-6)
    assert (stepped.scheme, steady.scheme) == ("implicit", "steady")
    assert stepped.warnings == steady.warnings == ""
    assert steady.sizes["time"] == 1


@pytest.mark.parametrize("viscosity", STRONG, ids=lambda law: "-".join(map(str, law.values())))
def test_every_law_at_strong_parameters(viscosity):
    """The inflow is developed, since a plug remembers any other for many heights."""
    case = sample_case("fluids/gel.yaml", viscosity=viscosity, time="steady", mesh__aspect=8)
    case["boundaries"]["inlet"]["profile"] = "developed"
    exact = DevelopedFlow.carrying(1, law_of(viscosity), 0.5, 2)
    assert drop(varvisc.solve(case)) == pytest.approx(exact.gradient, rel=0.025)


@pytest.mark.parametrize("solver", ["auto", "iterative"])
def test_the_steady_venturi_channel(solver):
    """simpleFoam on a fine mesh has p(−2, 0) = 2372.5."""
    mesh = {"geometry": "venturi", "size": 0.12, "order": 2}
    run = varvisc.solve(
        channel(mesh=mesh, time="steady", probes={"a": [-2, 0]}, linear_solver=solver)
    )
    assert run.probe_pressure.item() == pytest.approx(2372.5, rel=5e-4)
    assert run.nonlinear_iterations.item() <= 10


def test_the_steady_flow_is_where_the_papers_scheme_settles():
    case = channel(formulation="SDP", time={"step": 0.02, "steps": 400, "steady_tolerance": 1e-9})
    settled = varvisc.solve(case)
    assert settled.scheme == "coupled"
    assert difference(varvisc.solve({**case, "time": "steady"}), settled, "pressure") < 1e-6


def test_the_bingham_cavity():
    case = shipped("validation/bingham_cavity", Bn=50)
    case["mesh"]["size"] = 1 / 32
    run = varvisc.solve(case)
    ours, published = PUBLISHED["bingham_cavity"].measure(run)[0]["stream function"]
    assert ours == pytest.approx(published, rel=0.02)
    assert run.nonlinear_iterations.item() <= 30


def test_gartlings_step_needs_continuation():
    case = shipped("validation/gartling")
    case["mesh"] |= {"size": 0.0625, "aspect": 2}
    for ours, published in PUBLISHED["gartling"].measure(varvisc.solve(case))[0].values():
        assert ours == pytest.approx(published, rel=0.02)


def test_without_a_steady_flow_it_says_how_far_it_came(tmp_path, monkeypatch):
    monkeypatch.setattr("varvisc.flow.solve.newton.MOST_ITERATIONS", 3)
    case = shipped("validation/gartling")
    case["mesh"] |= {"size": 0.25, "aspect": 4}
    case["viscosity"]["nu"] = 1e-7
    with pytest.raises(varvisc.RunError, match=r"came to .* % of the inertia.* try stepping"):
        varvisc.solve(case, tmp_path / "run.nc")
    assert not list(tmp_path.iterdir())


def test_steady_flow_refuses_data_that_vary():
    case = channel(time="steady")
    case["boundaries"]["inlet"]["peak"] = "min(t, 1)"
    with pytest.raises(varvisc.InputError, match=r"inlet\.peak: varies in time"):
        varvisc.check(case)


def test_auto_goes_back_when_the_papers_scheme_goes_wrong():
    viscosity = {"law": "power_law", "k": 1, "n": 1.28, **BOUNDS}
    run = varvisc.solve(sample_case("fluids/starch.yaml", viscosity=viscosity, time__end=1))
    assert (run.scheme, run.warnings) == ("implicit", "")
    assert "started again" in run.notes
    exact = DevelopedFlow.carrying(1, law_of(viscosity), 0.5, 2)
    assert drop(run) == pytest.approx(exact.gradient, rel=1e-3)


def test_auto_is_the_papers_scheme_where_that_is_right():
    case = channel(
        mesh={"geometry": "venturi", "size": 0.1}, viscosity=FLUID, time={"step": 0.01, "steps": 45}
    )
    auto = varvisc.solve(case)
    forced = varvisc.solve({**case, "time": case["time"] | {"scheme": "coupled"}})
    assert (auto.scheme, auto.warnings, auto.notes) == ("coupled", "", "")
    assert difference(auto, forced, "velocity") < 1e-14  # its kernels have a term that is zero here


def test_a_start_from_coarser_meshes_gives_the_same_flow_in_fewer_solves(monkeypatch):
    case = channel(mesh={"geometry": "venturi", "size": 0.3, "refine": 2}, time="steady")
    from_rest = varvisc.solve(case)
    monkeypatch.setattr("varvisc.flow.coarse_start.WORTHWHILE_FROM", 0)
    monkeypatch.setattr("varvisc.flow.solve.levels.COARSEST", 0)
    for solver in ("auto", "iterative"):
        run = varvisc.solve(case | {"linear_solver": solver})
        assert difference(run, from_rest, "pressure") < 1e-7
        assert run.nonlinear_iterations < from_rest.nonlinear_iterations
