"""Turning and slipping walls, periodic cells and shares, against exact or published values."""

import numpy as np
import pytest

import varvisc
from cases import FORMS, INPUTS, NEWTONIAN, channel, command, difference, execute, save, top_speed
from varvisc.errors import InputError

pytestmark = pytest.mark.slow

THINNING = {"law": "power_law", "k": 1, "n": 0.5, "nu_min": 1e-6, "nu_max": 1e4}
PERIODIC = {"inlet": {"type": "periodic", "to": "outlet"}, "wall": "no_slip"}


def couette(**changes):
    return {
        "mesh": {"file": INPUTS / "si/annulus.geo", "order": 2, "size_factor": 0.5},
        "viscosity": THINNING,
        "boundaries": {"inner": {"type": "rotating", "angular_velocity": 2}, "outer": "no_slip"},
        "forces": ["inner", "outer"],
        "time": "steady",
    } | changes


@pytest.mark.parametrize("form", FORMS)
def test_the_torque_of_a_power_law_between_cylinders(form):
    run = varvisc.solve(couette(formulation=form))
    exact = 2 * np.pi * 0.5**2 * (2 * 2 / (0.5 * (1 - 0.5**4))) ** 0.5
    assert run.torque.sel(axis="z")[-1].values == pytest.approx([-exact, exact], rel=2e-3)
    assert run.warnings == ""


def test_a_wall_that_is_not_round_cannot_turn():
    wall = {"type": "rotating", "angular_velocity": 1, "centre": [0.2, 0]}
    with pytest.raises(InputError, match="not round"):
        varvisc.check(couette(boundaries={"inner": wall, "outer": "no_slip"}))


@pytest.mark.parametrize(
    ("wall", "slip", "time"),
    [
        ({"length": 0.1}, 0.2, "steady"),
        ({"velocity": "0.25*stress^2"}, 1, {"step": 0.5, "end": 12}),
    ],
)
def test_slip_adds_a_plug_to_poiseuille_flow(wall, slip, time):
    """The gradient is 4, so the wall's stress is 2."""
    boundaries = {"inlet": {"type": "outflow", "pressure": 8}, "outlet": "outflow"}
    boundaries["wall"] = {"type": "slip", **wall}
    time = time if isinstance(time, str) else time | {"scheme": "implicit"}
    run = varvisc.solve(channel(viscosity=NEWTONIAN, boundaries=boundaries, time=time))
    assert run.flow_rate.sel(patch="outlet")[-1] == pytest.approx(1 / 3 + slip, rel=1e-3)
    assert run.wall_shear_stress[:, 0].values == pytest.approx(2, rel=1e-3)


@pytest.mark.parametrize("time", ["steady", {"end": 3}])
def test_a_periodic_channel_is_driven_by_a_force_or_by_its_flow_rate(time):
    case = channel(viscosity=NEWTONIAN, time=time, boundaries=PERIODIC, forces=["wall"])
    forced = varvisc.solve(case | {"body_force": [12, -10]})
    driven = {"inlet": PERIODIC["inlet"] | {"flow_rate": 1}}
    given = varvisc.solve(case | {"boundaries": PERIODIC | driven})
    for run in (forced, given):
        assert top_speed(run) == pytest.approx(1.5, rel=1e-4)
        assert run.force[-1, 0, 0] == pytest.approx(24, rel=1e-4)
        assert run.warnings == ""


@pytest.mark.ranks
def test_a_square_array_of_cylinders_on_one_rank_and_two(tmp_path):
    """Sangani and Acrivos (1982) give F/μU = 102.90 at a solid fraction of 0.3."""
    case = {
        "mesh": {"file": str(INPUTS / "gmsh/array.geo")},
        "viscosity": NEWTONIAN,
        "inertia": False,
        "body_force": [1, 0],
        "boundaries": {
            "left": {"type": "periodic", "to": "right"},
            "bottom": {"type": "periodic", "to": "top"},
            "cylinder": "no_slip",
        },
        "time": "steady",
    }
    run = varvisc.solve(case)
    assert 1 / run.flow_rate.sel(patch="right").item() == pytest.approx(102.90, rel=5e-3)
    done = execute(command("solve", save(case, tmp_path / "case.yaml"), ranks=2))
    assert done.returncode == 0, done.stderr
    assert difference(varvisc.open_run(tmp_path / "case.nc"), run, "velocity") < 1e-6


def test_boundaries_that_do_not_match_cannot_be_periodic():
    boundaries = {"inlet": {"type": "periodic", "to": "wall"}, "outlet": "no_slip"}
    with pytest.raises(InputError, match="not a shifted copy"):
        varvisc.check(channel(boundaries=boundaries))


@pytest.mark.parametrize("time", ["steady", {"step": 0.01, "end": 0.05}])
@pytest.mark.parametrize("other", ["outflow", {"type": "outflow", "share": 0.7}])
def test_an_outlet_takes_its_share(time, other):
    case = channel(time=time)
    case["mesh"]["groups"] = {"side": {"lower": [0.99, 0.49], "upper": [1.51, 1]}}
    case["boundaries"] |= {"side": {"type": "outflow", "share": 0.3}, "outlet": other}
    case["boundaries"]["outlet"] = case["boundaries"].pop("outlet")
    rates = varvisc.solve(case).flow_rate
    assert rates.sel(patch="side").values == pytest.approx(3, rel=1e-4)


def test_a_creeping_flow_follows_its_data_at_once():
    case = channel(viscosity={"law": "newtonian", "nu": 1e-4}, inertia=False)
    case["boundaries"]["inlet"]["peak"] = "1 + 10*t"
    run = varvisc.solve(case)
    drop = run.mean_pressure.sel(patch="inlet")
    assert drop.values == pytest.approx(16e-4 * (1 + 10 * run.time.values))
    assert run.warnings == ""


def about_an_axis(mesh, viscosity, boundaries, **changes):
    sides = {"top": mesh["origin"][1] + mesh["height"], "bottom": mesh["origin"][1]}
    groups = {name: {"near": [mesh["length"] / 2, y]} for name, y in sides.items()}
    return {
        "mesh": {"geometry": "channel", "groups": groups, "cell": "quadrilateral", **mesh},
        "axisymmetric": True,
        "swirl": True,
        "viscosity": viscosity,
        "boundaries": boundaries,
        "time": "steady",
    } | changes


def cylinders(viscosity, **changes):
    mesh = {"length": 0.1, "height": 0.5, "origin": [0, 0.5], "size": 0.0125, "aspect": 4}
    bob = {"type": "rotating", "angular_velocity": 2}
    boundaries = {"bottom": bob, "top": "no_slip", "inlet": "symmetry", "outlet": "symmetry"}
    return about_an_axis(mesh, viscosity, boundaries, forces=["bottom"], **changes)


def test_swirl_between_cylinders():
    run = varvisc.solve(cylinders(THINNING, probes={"a": [0.05, 0.75]}))
    torque = 2 * np.pi * 0.5**2 * (2 * 2 / (0.5 * (1 - 0.5**4))) ** 0.5
    assert run.torque.sel(axis="x")[-1, 0] == pytest.approx(-0.1 * torque, rel=2e-3)
    speed = 0.75 * 2 * (0.75**-4 - 1) / (0.5**-4 - 1)
    assert run.probe_velocity[-1, 0].values == pytest.approx([0, 0, speed], abs=1e-3)
    assert varvisc.sample(run, [0.05, 0.75]).velocity[0, 2] == pytest.approx(speed, rel=2e-3)
    stress = run.wall_shear_stress.sel(direction="theta")
    assert stress.min() == pytest.approx(-torque / (2 * np.pi * 0.25), rel=0.01)
    # The pressure rises outwards by ∫ u²/r.
    r = np.linspace(0.5, 1, 2001)
    rise = np.trapezoid(r * (2 * (r**-4 - 1) / 15) ** 2, r)
    assert np.ptp(run.pressure.values) == pytest.approx(rise, rel=5e-3)
    assert run.warnings == ""


@pytest.mark.parametrize("yield_stress", [0.5, 20])
def test_swirl_of_a_bingham_fluid_whether_or_not_it_all_yields(yield_stress):
    fluid = {"law": "herschel_bulkley", "k": 1, "n": 1, "yield_stress": yield_stress}
    torque = -varvisc.solve(cylinders(fluid)).torque.sel(axis="x").item() / 0.1
    outer = min(1, np.sqrt(torque / (2 * np.pi * yield_stress)))
    rate = torque * (4 - outer**-2) / (4 * np.pi) - yield_stress * np.log(2 * outer)
    assert rate == pytest.approx(2, rel=0.01)


def test_swirl_between_plates():
    mesh = {"length": 0.05, "height": 1, "origin": [0, 0], "size": 0.05, "aspect": 0.5}
    plate = {"type": "rotating", "angular_velocity": 3}
    boundaries = {"inlet": "no_slip", "outlet": plate, "top": "slip", "bottom": "axis"}
    run = varvisc.solve(about_an_axis(mesh, THINNING, boundaries, forces=["inlet"], inertia=False))
    assert run.torque.sel(axis="x").item() == pytest.approx(2 * np.pi * 60**0.5 / 3.5, rel=2e-3)


def test_a_turning_lid_breaks_its_vortex_down():
    """In Escudier's (1984) cylinder, of height 1.5 radii, the flow on the axis reverses from
    Re = 1050 or so."""
    mesh = {"length": 1.5, "height": 1, "origin": [0, 0], "size": 0.05}
    lid = {"type": "rotating", "angular_velocity": 1}
    boundaries = {"top": "no_slip", "inlet": "no_slip", "outlet": lid, "bottom": "axis"}
    for reynolds, reverses in ((900, False), (1300, True)):
        run = varvisc.solve(about_an_axis(mesh, NEWTONIAN | {"nu": 1 / reynolds}, boundaries))
        axial = varvisc.sample(run, np.linspace([0.1, 0], [1.2, 0], 50)).velocity[:, 0]
        assert (axial.min() < 0) == reverses
