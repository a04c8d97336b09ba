"""Flows in SI units that a solver can get wrong without a word. Each input has its right value."""

import numpy as np
import pytest

import varvisc
from cases import INPUTS, NEWTONIAN, channel, sample_case, shipped, top_speed
from varvisc.analysis.quantities import quantities

pytestmark = pytest.mark.slow


def si(name, **changes):
    case = sample_case(f"si/{name}.yaml", error_estimate="auto", **changes)
    if "file" in case["mesh"]:
        case["mesh"]["file"] = str(INPUTS / "si" / case["mesh"]["file"])
    return case


def answer(run, name):
    return quantities(run)[name].value


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"body_force": [0, "-9.81*(1 + 20*y)"]},
        {"time": {"end": 1, "scheme": "pressure_correction"}},
        {"boundaries__outlet": {"type": "outflow", "traction": ["1260*9.81*y", 0]}},
    ],
)
def test_gravity_adds_only_a_pressure_to_a_level_channel(changes):
    run = varvisc.solve(si("gravity_outlet", **changes))
    assert answer(run, "pressure_drop") == pytest.approx(7.2, rel=1e-2)
    assert top_speed(run) == pytest.approx(1.5e-3, rel=1e-2)
    low, high = varvisc.sample(run, [[0.03, 0], [0.03, 0.01]]).pressure.values
    weight = 1260 * 9.81 * 0.01 * (1.1 if "body_force" in changes else 1)
    assert low - high == pytest.approx(weight, rel=1e-3)
    assert run.warnings == ""


def test_gravity_drains_a_tilted_slot_and_buoys_what_is_in_it():
    case = si("gravity_outlet", body_force=[0.6, -9.8], forces=["wall"])
    case["boundaries"]["inlet"] = "outflow"
    run = varvisc.solve(case)
    assert answer(run, "flow_rate.outlet") == pytest.approx(1260 * 0.6 * 0.01**3 / 12)
    assert run.force[-1, 0].values == pytest.approx(1260 * 6e-4 * np.array([0.6, -9.8]))
    assert run.warnings == ""


@pytest.mark.parametrize(
    "inlet",
    [{"type": "velocity", "value": [0.01, 0]}, {"type": "inflow", "profile": "plug", "peak": 0.01}],
)
def test_a_uniform_inlet_keeps_its_flow_rate(inlet):
    run = varvisc.solve(si("uniform_inlet", boundaries__inlet=inlet))
    assert run.flow_rate.sel(patch="outlet").item() == pytest.approx(np.pi * 1e-8, rel=1e-9, abs=0)


def test_a_run_does_not_stop_while_a_windkessel_charges():
    run = varvisc.solve(si("windkessel_stops_early", time__step=0.1))
    assert run.outlet_pressure[-1, 0] == pytest.approx(13000, rel=2e-3)
    assert run.stopped_at_steady_state
    assert run.oscillatory_shear_index.max() < 1e-12
    assert run.time_averaged_wall_shear.mean() == pytest.approx(0.016 / np.pi / 8e-3, rel=1e-3)


def test_nor_before_its_data_change():
    case = channel(viscosity=NEWTONIAN, time={"step": 0.1, "end": 9, "steady_tolerance": 1e-6})
    case["boundaries"]["inlet"]["peak"] = "1.5 + sign(t - 4.05)/2"
    run = varvisc.solve(case)
    assert top_speed(run) == pytest.approx(2, rel=1e-4)
    assert run.time[-1] < 9


def test_the_lag_of_a_short_run_is_mended_or_reported():
    run = varvisc.solve(si("lag_in_short_runs"))
    assert run.flow_rate.sel(patch="outlet")[2:].values == pytest.approx(1.6004e-8, rel=0.02, abs=0)
    assert run.warnings == ""
    assert "lags" in varvisc.solve(si("lag_in_short_runs", time__scheme="coupled")).warnings


def test_a_regularisation_that_matters_is_reported_and_a_missing_one_is_chosen():
    assert "regularisation m = 100 lets" in varvisc.solve(si("paste_slow")).warnings
    run = varvisc.solve(si("paste_slow", viscosity__m=None, mesh__layers=8))
    assert answer(run, "pressure_drop") == pytest.approx(608.7, rel=0.01)
    assert "regularisation" not in run.warnings
    radius = run.points[:, 1] / 0.05
    assert not run.yielded[radius < 0.9].any()
    assert run.yielded[radius > 0.999].mean() > 0.9


def test_a_paste_that_is_pushed_too_gently_stays_at_rest():
    case = si(
        "paste_slow", viscosity__m=None, boundaries__inlet={"type": "outflow", "pressure": 400}
    )
    assert "the true fluid is at rest" in varvisc.solve(case).warnings


def test_a_force_that_is_zero_by_symmetry_is_judged_by_the_stresses():
    found = quantities(varvisc.solve(si("couette_bingham")))["force.inner.x"]
    assert abs(found.value) < 0.1 * found.scale


@pytest.mark.parametrize(("reynolds", "is_unstable"), [(50, False), (60, True)])
def test_a_sudden_expansion_loses_its_symmetry(reynolds, is_unstable):
    run = varvisc.solve(si("expansion_unstable", viscosity__nu=1 / reynolds, time="steady"))
    assert (run.growth_rate > 0, "unstable" in run.warnings) == (is_unstable, is_unstable)


def test_stepping_does_not_settle_on_an_unstable_flow_silently():
    run = varvisc.solve(si("expansion_unstable"))
    assert "unstable" in run.warnings


@pytest.mark.parametrize(("peak", "is_unstable"), [(0.3, False), (1.5, True)])
def test_a_cylinder_starts_to_shed(peak, is_unstable):
    case = shipped("validation/dfg_2d1") | {"time": "steady"}
    case["boundaries"]["inlet"]["peak"] = peak
    case["mesh"]["size"] = 0.05
    run = varvisc.solve(case)
    assert (run.growth_rate > 0, "oscillates" in run.warnings) == (is_unstable, is_unstable)


def test_the_growth_rate_of_a_creeping_flow_is_stokes_first_eigenvalue():
    """Of the unit square: 52.3447 (Leriche and Labrosse, 2004)."""
    boundaries = {"inlet": {"type": "velocity", "value": [0, "1e-6*y*(1 - y)"]}}
    case = channel(viscosity=NEWTONIAN, boundaries=boundaries, other_boundaries="no_slip")
    run = varvisc.solve(case | {"mesh": {"geometry": "channel", "size": 0.0625}, "time": "steady"})
    assert run.growth_rate == pytest.approx(-52.3447, rel=1e-3)
