"""Symmetry, slip, axisymmetry and developed inflows, against the flows that they stand for."""

import numpy as np
import pytest
from scipy.special import jv

import varvisc
from cases import FLUID, NEWTONIAN, channel, drop, law_of, sample_case, shipped
from varvisc.analysis.evidence.published import PUBLISHED
from varvisc.physics.developed import DevelopedFlow

pytestmark = pytest.mark.slow

HALF = {
    "geometry": "channel",
    "length": 2,
    "height": 0.5,
    "size": 0.0625,
    "aspect": 2,
    "groups": {"mid": {"near": [1, 0]}},
}
ANNULUS = """\
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 2}; Disk(2) = {0, 0, 0, 1}; BooleanDifference{Surface{1}; Delete;}{Surface{2}; Delete;}
Mesh.MeshSizeMax = 0.2;
"""


def half(middle="symmetry", inflow=None, **changes):
    inlet = {"type": "inflow", "flow_rate": 0.5} | (inflow or {})
    boundaries = {"inlet": inlet, "mid": middle, "wall": "no_slip", "outlet": "outflow"}
    defaults = {"viscosity": NEWTONIAN, "time": "steady", "probes": {"a": [0, 0], "b": [1, 0]}}
    return {"mesh": HALF, "boundaries": boundaries, **defaults, **changes}


def pipe(inflow=None, **changes):
    return half("axis", {"flow_rate": 1} | (inflow or {}), axisymmetric=True, **changes)


@pytest.mark.parametrize("scheme", ["coupled", "implicit", "pressure_correction"])
def test_half_a_channel_is_poiseuille_flow(scheme):
    run = varvisc.solve(half(time={"step": 0.01, "steps": 80, "scheme": scheme}))
    assert drop(run) == pytest.approx(12, rel=1e-4)
    assert run.flow_rate.sel(patch="mid").values == pytest.approx(0, abs=1e-12)


def test_half_a_tilted_channel_gives_the_whole_one_while_it_develops(tmp_path):
    whole = channel(viscosity=NEWTONIAN, time="steady", probes={"a": [0.2, 0.1], "b": [1, 0.3]})
    whole["mesh"] |= {"size": 0.0625, "cell": "quadrilateral"}
    whole["boundaries"]["inlet"] = {"type": "inflow", "profile": "plug", "flow_rate": 20}
    (tmp_path / "half.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 2, 0.5}; Rotate {{0, 0, 1}, {0, 0, 0}, 0.7} {Surface{1};}\n'
        "Transfinite Curve{1, 3} = 33; Transfinite Curve{2, 4} = 9; Transfinite "
        "Surface{1}; Recombine Surface{1};\n"
    )
    turn = np.array([[np.cos(0.7), np.sin(0.7)], [-np.sin(0.7), np.cos(0.7)]])
    places = {"mid": [1, 0], "wall": [1, 0.5], "inlet": [0, 0.25], "outlet": [2, 0.25]}
    mesh = {
        "file": tmp_path / "half.geo",
        "groups": {n: {"near": list(p @ turn)} for n, p in places.items()},
    }
    probes = {name: list(point @ turn) for name, point in whole["probes"].items()}
    part = varvisc.solve(
        half(inflow={"profile": "plug", "flow_rate": 10}, mesh=mesh, probes=probes)
    )
    whole = varvisc.solve(whole)
    assert part.probe_pressure.values == pytest.approx(whole.probe_pressure.values, rel=1e-3)
    assert part.probe_velocity.values == pytest.approx(whole.probe_velocity.values @ turn, rel=1e-3)


@pytest.mark.parametrize(("form", "order"), [("GL", 2), ("SD", 1)])
def test_fluid_turns_rigidly_inside_a_round_slip_wall(tmp_path, form, order):
    """A pseudo-traction in place of the true stress would brake it, and facets' normals lock it."""
    (tmp_path / "annulus.geo").write_text(ANNULUS)
    groups = {"inner": {"near": [0, 0]}, "outer": {"near": [2, 0]}}
    run = varvisc.solve(
        {
            "mesh": {"file": tmp_path / "annulus.geo", "order": order, "groups": groups},
            "formulation": form,
            "viscosity": NEWTONIAN,
            "boundaries": {"inner": {"type": "velocity", "value": ["-y", "x"]}, "outer": "slip"},
            "time": {"step": 0.5, "steps": 40},
        }
    )
    assert np.abs(run.velocity.values - run.points.values @ [[0, 1], [-1, 0]]).max() < 0.02


def test_a_developed_inflow_has_the_right_gradient_from_the_start():
    case = half(
        inflow={"profile": "developed", "flow_rate": 5},
        viscosity=FLUID,
        mesh=HALF | {"size": 1 / 32},
    )
    pressure = varvisc.sample(
        varvisc.solve(case), [[x, 0.25] for x in (0, 0.25, 1)]
    ).pressure.values
    exact = DevelopedFlow.carrying(10, law_of(FLUID), 0.5, 2).gradient
    assert -np.diff(pressure) / [0.25, 0.75] == pytest.approx(exact, rel=3e-3)


@pytest.mark.xdist_group("axisymmetric")
def test_axisymmetric_poiseuille_flow_is_that_of_the_whole_pipe():
    case = pipe(forces=["wall"])
    case["boundaries"]["outlet"] = {
        "type": "outflow",
        "windkessel": {"proximal": 2, "distal": 5, "capacitance": 1},
    }
    run = varvisc.solve(case)
    assert drop(run) == pytest.approx(128 / np.pi, rel=1e-6)
    assert run.force.values[0, 0] == pytest.approx([64, 0], rel=1e-6)
    assert run.time_averaged_wall_shear.values == pytest.approx(32 / np.pi, rel=1e-6)
    assert run.mean_pressure.sel(patch="outlet").item() == pytest.approx(7)


@pytest.mark.xdist_group("axisymmetric")
def test_a_sphere_in_a_tube():
    run = varvisc.solve(shipped("validation/sphere", radius=0.3))
    ours, published = PUBLISHED["sphere"].measure(run)[0]["Stokes drag over drag"]
    assert ours == pytest.approx(published, rel=0.01)


def test_a_law_feels_the_hoop_strain():
    """A manufactured flow with radial motion, whose force is derived with the 3D shear rate."""
    exact = {"velocity": ["1 + x^2 - y^2", "-x*y"], "pressure": "x"}
    case = pipe(viscosity=FLUID | {"nu_max": 2}, formulation="SD", exact=exact, body_force="exact")
    case["boundaries"] = {"mid": "axis", **dict.fromkeys(("inlet", "wall", "outlet"), "velocity")}
    run = varvisc.solve(case)
    assert run.e_u < 1e-4
    assert varvisc.sample(run, [1, 0]).shear_rate.item() == pytest.approx(np.sqrt(12), rel=1e-3)


def test_womersley_flow_in_a_pipe():
    nu, omega, r = 0.02, 2 * np.pi / 0.8, np.linspace(0, 0.5, 11)
    case = pipe(
        {"profile": "womersley", "flow_rate": "0.1*sin(2*pi*t/0.8)"},
        viscosity={"law": "newtonian", "nu": nu},
        time={"step": 0.01, "end": 2.4},
        mesh=HALF | {"size": 0.025, "aspect": 10},
        probes={f"{x} {n}": [x, y] for x in (0, 1) for n, y in enumerate(r.tolist())},
    )
    run = varvisc.solve(case)
    k = np.sqrt(-1j * omega / nu)  # a Womersley number of 10
    shape = (jv(0, k / 2) - jv(0, k * r)) / (jv(0, k / 2) - 4 * jv(1, k / 2) / k)
    exact = (0.1 / (np.pi / 4) * np.exp(1j * omega * run.time.values[:, None]) * shape).imag
    inlet, inside = np.split(run.probe_velocity.values[..., 0], 2, axis=1)
    assert np.abs(inlet - exact).max() < 1e-3 * exact.max()
    assert np.abs(inside - exact)[-80:].max() < 0.02 * exact.max()


@pytest.mark.parametrize(
    ("case", "message"),
    [
        (half("axis"), "needs 'axisymmetric: true'"),
        (half("no_slip", axisymmetric=True), "lies on the axis"),
        (channel(axisymmetric=True), "y ≥ 0"),
        (
            half(mesh={"geometry": "venturi", "size": 0.2, "groups": {"mid": {"near": [0, -1]}}}),
            "must be flat",
        ),
        (
            half(inflow={"profile": "womersley", "flow_rate": "t"}, time={"step": 1, "end": 9}),
            "a pulse that repeats",
        ),
    ],
)
def test_what_makes_no_sense_is_refused(case, message):
    with pytest.raises(varvisc.InputError, match=message):
        varvisc.check(case)


def test_a_free_outlet_takes_a_thinning_fluid_and_warns_of_a_plug():
    free = {"time": "steady", "boundaries__outlet": {"type": "outflow", "free": True}}
    case = sample_case("fluids/gel.yaml", viscosity__yield_stress=0, **free)
    run = varvisc.solve(case)
    exact = DevelopedFlow.carrying(1, law_of(case["viscosity"]), 0.5, 2).gradient
    assert drop(run) == pytest.approx(exact, rel=0.005)
    assert run.warnings == ""
    assert "how a plug leaves" in varvisc.solve(sample_case("fluids/gel.yaml", **free)).warnings
