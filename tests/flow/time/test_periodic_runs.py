"""How a run until periodic starts, and when it ends."""

import pytest

import varvisc
from cases import ONCE

PERIOD, SPEED, GAP, MU = 0.8, 0.1, 1e-3, 0.004


def pulsing_gap(**changes):
    """Blood between plates, which it flushes twenty times a beat."""
    rate = f"{SPEED * GAP}*(1 + 0.8*sin(2*pi*t/{PERIOD}))"
    return ONCE | {
        "mesh": {"geometry": "channel", "length": 4, "size": 0.25, "scale": GAP},
        "density": 1060,
        "viscosity": {"law": "newtonian", "mu": MU},
        "boundaries": {
            "inlet": {"type": "inflow", "flow_rate": rate, "profile": "womersley"},
            "wall": "no_slip",
            "outlet": "outflow",
        },
        "time": "periodic",
        **changes,
    }


def mean_of(run, quantity):
    rows = varvisc.answers(run).query(f"quantity == '{quantity}' and statistic == 'mean'")
    return rows.iloc[0]


def test_a_flow_that_soon_forgets_its_start_needs_only_part_of_a_period_to_lead_in(tmp_path):
    run = varvisc.solve(pulsing_gap(output={"paraview_interval": 0.3}), tmp_path / "run.nc")
    assert run.time[0] > PERIOD / 2
    assert [run.averaged_from, run.time[-1]] == pytest.approx([PERIOD, 2 * PERIOD])
    # The flow is linear, so its means are those of Poiseuille's.
    assert mean_of(run, "pressure_drop").value == pytest.approx(48 * MU * SPEED / GAP, rel=1e-3)
    assert run.periodic_error < 2e-3
    assert run.warnings == ""


def test_a_flow_with_a_rhythm_of_its_own_stops_once_its_averages_settle():
    """Vortices are shed at a frequency that has nothing to do with the pulse's."""
    sizes = {"length": 0.9, "height": 0.41, "size": 0.08, "refinement": 4}
    case = ONCE | {
        "mesh": {"geometry": "cylinder", "centre": [0.2, 0.2], "diameter": 0.1, **sizes},
        "viscosity": {"law": "newtonian", "nu": 1e-3},
        "boundaries": {
            "inlet": {"type": "inflow", "peak": "1.5*(1 + 0.02*sin(2*pi*t/0.83))"},
            "wall": "no_slip",
            "cylinder": "no_slip",
            "outlet": "outflow",
        },
        "time": {"until": "periodic", "step": 0.01},
    }
    run = varvisc.solve(case)
    periods = (run.time[-1] - run.averaged_from) / 0.83
    assert "the flow does not repeat" in run.warnings
    assert "have settled" in run.warnings
    assert periods >= 3 and run.time[-1] < 40 * 0.83
    assert run.averaging_error <= 0.01 < run.periodic_error
    shear = run.place_wall_shear.sel(place="cylinder", time=slice(run.averaged_from + 0.005, None))
    rows = varvisc.answers(run).set_index(["quantity", "where", "statistic"]).sort_index()
    assert rows["value"]["wall_shear", "cylinder", "mean"] == pytest.approx(
        shear.values.mean(), rel=1e-3
    )


def test_a_slow_transient_is_not_taken_for_a_rhythm():
    """A pressure starts blood in a wide gap, which takes hundreds of these periods."""
    case = pulsing_gap(time={"until": "periodic", "step": 0.002})
    case["mesh"] |= {"size": 0.5, "scale": 10 * GAP}
    case["boundaries"]["inlet"] = {"type": "outflow", "pressure": "0.1*(1 + sin(2*pi*t/0.01))"}
    run = varvisc.solve(case)
    assert "not periodic after 40 periods" in run.warnings
    assert "averaging_error" not in run


def test_a_reversing_flow_that_pressure_drives_has_poiseuilles_mean():
    case = pulsing_gap(time={"until": "periodic", "step": PERIOD / 20})
    case["mesh"] |= {"size": 0.25, "aspect": 8, "scale": 3 * GAP}
    case["boundaries"]["inlet"] = {"type": "outflow", "pressure": f"2 + 20*sin(2*pi*t/{PERIOD})"}
    rate = mean_of(varvisc.solve(case), "flow_rate").value
    assert abs(rate) == pytest.approx(2 * (3 * GAP) ** 2 / (48 * MU), rel=2e-3)
