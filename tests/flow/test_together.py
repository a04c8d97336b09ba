"""Features in combination, on flows whose answers are known."""

import numpy as np
import pytest

import varvisc
from cases import INPUTS, NEWTONIAN, channel
from varvisc.analysis.quantities import quantities
from varvisc.flow.monitors.stability import leading_eigenvalue

pytestmark = pytest.mark.slow

COARSE = {"geometry": "channel", "length": 2, "size": 0.25}
PERIODIC = {"type": "periodic", "to": "outlet"}


def plain(inlet, **changes):
    """A Newtonian fluid between y = 0 and 1."""
    boundaries = {"inlet": {"type": "inflow", **inlet}, "wall": "no_slip", "outlet": "outflow"}
    return channel(**{"mesh": COARSE, "viscosity": NEWTONIAN, "boundaries": boundaries} | changes)


def answer(run, name):
    return quantities(run)[name].value


@pytest.mark.parametrize("time", [{"until": "periodic"}, {"end": 2, "steady_tolerance": 1e-6}])
def test_a_beat_that_ends_flat_keeps_its_averages(time):
    inlet = {"peak": "1 + max(0, sin(2*pi*t))"}
    run = varvisc.solve(plain(inlet, inertia=False, time=time | {"step": 0.025}))
    assert answer(run, "mean_wall_shear") == pytest.approx(4 * (1 + 1 / np.pi), rel=5e-3)


def test_a_period_that_is_rounded_is_counted_once(tmp_path):
    (tmp_path / "q.csv").write_text("0,1\n0.3,2\n0.8571429,1\n")
    inlet = {"flow_rate": {"file": str(tmp_path / "q.csv"), "periodic": True}}
    run = varvisc.solve(plain(inlet, time={"until": "periodic", "period": 0.857143}))
    assert run.time[-1] > 1.99 * 0.857143


def test_a_frame_just_before_the_end(tmp_path):
    case = plain({"peak": "1 - exp(-3*t)"}, time={"end": 1})
    run = varvisc.solve(case | {"output": {"paraview_interval": 0.3333333}}, tmp_path / "a.nc")
    assert run.time[-1] == 1


def test_a_periodic_flow_rate_with_slip_in_rot():
    boundaries = {"inlet": PERIODIC | {"flow_rate": 1}, "wall": {"type": "slip", "length": 0.05}}
    run = varvisc.solve(plain({}, boundaries=boundaries, formulation="ROT", time="steady"))
    assert np.ptp(run.mean_pressure.values) == pytest.approx(2 * 12 / (1 + 6 * 0.05), rel=1e-5)
    assert run.warnings == ""


@pytest.mark.parametrize("is_held", [True, False])
def test_a_share_beside_an_atmosphere_is_met_or_warned_of(monkeypatch, is_held):
    if not is_held:
        monkeypatch.setattr("varvisc.flow.equations.given_rates.STIFFNESS", 1e-3)
    case = {
        "mesh": {"file": str(INPUTS / "si/tee.geo"), "scale": 0.004},
        "density": 1000,
        "viscosity": {"law": "newtonian", "mu": 1e-3},
        "boundaries": {
            "inlet": {"type": "inflow", "flow_rate": 1e-5},
            "down": {"type": "outflow", "share": 0.3},
            "up": {"type": "outflow", "pressure": 101325},
            "wall": "no_slip",
        },
        "time": "steady",
    }
    run = varvisc.solve(case)
    assert (answer(run, "flow_rate.down") == pytest.approx(3e-6, rel=1e-4)) == is_held
    assert ("where the case asks for 3e-06" in run.warnings) != is_held


def heated(case, **temperature):
    return case | {"temperature": {"conductivity": 0.6, "heat_capacity": 4000} | temperature}


def test_all_the_work_becomes_heat_where_the_wall_slips():
    case = plain({}, inertia=False, time="steady")
    case["boundaries"] |= {
        "inlet": {"type": "outflow", "pressure": 100},
        "wall": {"type": "slip", "length": 0.2},
    }
    run = varvisc.solve(heated(case, viscous_heating=True, boundaries={"inlet": {"value": 0}}))
    flow_rate = 100 / 2 / 12 * (1 + 6 * 0.2)
    assert run.scalar_flux.sum().item() == pytest.approx(100 * flow_rate, rel=1e-5)


def test_a_stratified_fluid_leaves_as_it_came():
    case = plain({"peak": 0.002}, time="steady", density=1000, body_force=[0, -9.81])
    case["mesh"] = {"geometry": "channel", "length": 0.04, "height": 0.02, "size": 0.002}
    case |= {"viscosity": {"law": "newtonian", "mu": 0.01}, "probes": {"low": [0.04, 0.005]}}
    layers = {name: {"value": "300 + 1000*y"} for name in ("inlet", "wall")}
    run = varvisc.solve(heated(case, expansion=3e-4, reference=300, boundaries=layers))
    assert answer(run, "pressure_drop") == pytest.approx(0.016, rel=1e-2)
    assert run.probe_velocity.values.ravel() == pytest.approx([0.0015, 0], abs=1.5e-5)
    assert run.warnings == ""


def test_a_stepped_flow_has_the_growth_rate_of_the_steady_one(monkeypatch):
    # On so small a mesh the search for oscillations would find this mode too, and hide a fault.
    def slow_modes(equations, newton, swift):
        return leading_eigenvalue(equations, newton, False)

    monkeypatch.setattr("varvisc.flow.settled.leading_eigenvalue", slow_modes)
    case = plain({"peak": 4}, viscosity={"law": "newtonian", "nu": 0.05})
    steady = varvisc.solve(case | {"time": "steady"})
    time = {"step": 0.05, "end": 20, "steady_tolerance": 1e-8}
    stepped = varvisc.solve(case | {"time": time})
    assert stepped.growth_rate.item() == pytest.approx(steady.growth_rate.item(), rel=1e-3)


def test_the_exact_force_of_a_creeping_flow_has_no_inertia():
    exact = {"velocity": ["y^2", "x^2"], "pressure": "x - 1"}
    given = {"type": "velocity", "value": exact["velocity"]}
    sides = dict.fromkeys(("inlet", "wall", "outlet"), given)
    case = plain({}, boundaries=sides, exact=exact, body_force="exact", inertia=False)
    run = varvisc.solve(case | {"time": "steady"})
    assert np.abs(run.velocity.values - run.points.values[:, ::-1] ** 2).max() < 1e-8
    assert np.abs(run.pressure.values - (run.points.values[:, 0] - 1)).max() < 1e-7


def dyed(value, **changes):
    dye = {"diffusivity": 0.05, "boundaries": {"inlet": {"value": value}}}
    return plain({"flow_rate": 1}, scalars={"dye": dye}, **changes)


def test_a_bolus_is_judged_by_its_peak_before_it_comes():
    run = varvisc.solve(dyed("exp(-((t - 2)/0.2)^2)", time={"end": 2}))
    assert run.sizes["time"] < 500
    assert run.warnings == ""


def test_a_step_that_the_inlet_misses_is_warned_of():
    run = varvisc.solve(dyed("0.5 + 0.5*sign(y - 0.501)", time={"end": 0.02, "step": 0.01}))
    assert "the mesh of 'inlet' misses the mean of 'dye'" in run.warnings


@pytest.mark.parametrize("wall_stress", [8, 15])
def test_a_yield_stress_in_a_formula_is_found(wall_stress):
    law = {"law": "formula", "nu": "1 + 10*(1 - exp(-100*shear_rate))/shear_rate"}
    case = plain({}, viscosity=law, inertia=False, time="steady")
    case["boundaries"]["inlet"] = {"type": "outflow", "pressure": 4 * wall_stress}
    assert ("the true fluid is at rest" in varvisc.solve(case).warnings) == (wall_stress < 10)
