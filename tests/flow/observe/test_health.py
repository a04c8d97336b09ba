"""Each fault is reported, and healthy runs are left in peace."""

import pytest

import varvisc
from cases import INPUTS, NEWTONIAN, channel, sample_case, save, shipped, top_speed
from varvisc.cli import main

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("form", ["GL", "SD"])
@pytest.mark.parametrize("name", ["gel", "starch"])
def test_the_papers_scheme_warns_of_fluids_that_it_cannot_follow(name, form):
    case = sample_case(f"fluids/{name}.yaml", formulation=form, time__scheme="coupled", time__end=1)
    run = varvisc.solve(case)
    assert run.scheme == "coupled"
    assert "viscosity lags" in run.warnings
    assert "use 'scheme: implicit'" in run.warnings
    assert "oscillates" in run.warnings or (name, form) == ("gel", "SD")


@pytest.mark.xdist_group("pipes")
def test_unresolved_convection_is_stabilised_or_else_reported():
    run = varvisc.solve(INPUTS / "fluids/coarse_pipe.yaml")
    assert top_speed(run) < 1.32
    assert run.relative_change[-1] < 1e-6
    assert "started again" not in run.notes
    forced = varvisc.solve(
        sample_case("fluids/coarse_pipe.yaml", time__scheme="coupled", time__end=0.16)
    )
    assert "does not resolve the convection" in forced.warnings
    assert "can drive only" in forced.warnings


def test_energy_from_nothing():
    case = shipped("decay", formulation="GL", tau=1, ratio=10000)
    assert "nothing drives the flow" in varvisc.solve(case).warnings
    assert varvisc.solve(case | {"formulation": "SD"}).warnings == ""


def test_lost_mass():
    time = {"step": 0.1, "steps": 2, "scheme": "pressure_correction"}
    assert "mass is not conserved" in varvisc.solve(channel(time=time)).warnings


def test_backflow_that_an_outlet_cannot_bear():
    case = channel(
        viscosity={"law": "newtonian", "nu": 0.01},
        time={"step": 0.02, "steps": 40, "scheme": "coupled"},
    )
    case["boundaries"]["inlet"] = {"type": "velocity", "value": ["-3*(1 - 4*y^2)", 0]}
    assert "give it 'backflow: true'" in varvisc.solve(case).warnings


def test_a_warning_reaches_the_terminal_and_the_file(tmp_path, capsys):
    case = channel(time={"step": 0.01, "steps": 5, "steady_tolerance": 1e-9})
    assert main(["solve", str(save(case, tmp_path / "case.yaml"))]) == 0
    warning = varvisc.open_run(tmp_path / "case.nc").warnings
    assert "not steady" in warning
    assert f"warning: {warning}\n" in capsys.readouterr().err


def test_a_pulse_is_no_fault():
    case = channel(viscosity=NEWTONIAN, time={"step": 0.02, "end": 2})
    case["boundaries"]["inlet"]["peak"] = "5 + 15*sin(2*pi*t)"
    run = varvisc.solve(case)
    assert (run.scheme, run.warnings) == ("coupled", "")


@pytest.mark.xdist_group("pipes")
def test_convection_that_only_stirs_a_coarse_mesh_is_stabilised_too():
    narrow = {"mesh__diameter": 0.005, "mesh__size": 0.002, "boundaries__inlet__peak": 0.6}
    run = varvisc.solve(sample_case("fluids/coarse_pipe.yaml", **narrow))
    assert top_speed(run) == pytest.approx(0.6, rel=0.03)
    assert run.relative_change[-1] < 1e-6


def test_an_outlet_that_drives_a_flow_of_its_own():
    case = sample_case("fluids/starch.yaml", time="steady", formulation="ROT", viscosity__n=2)
    assert "outlet of ROT drives" in varvisc.solve(case).warnings
    case["viscosity"]["n"] = 0.8
    assert varvisc.solve(case).warnings == ""


def test_nor_is_one_that_ends_at_rest():
    blood = {"law": "carreau", "nu_max": 0.5, "nu_min": 0.03, "lambda": 30, "n": 0.36}
    case = channel(viscosity=blood, time={"step": 0.2, "end": 10})
    case["boundaries"]["inlet"]["peak"] = "1 - cos(2*pi*t/10)"
    run = varvisc.solve(case)
    assert (run.scheme, run.warnings) == ("coupled", "")
