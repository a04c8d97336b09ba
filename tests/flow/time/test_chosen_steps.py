"""Steps and ends that varvisc chooses, against exact solutions."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import varvisc
from cases import INPUTS, channel, difference, sample_case
from varvisc.case.model import Case
from varvisc.case.schedule import Schedule
from varvisc.errors import InputError, RunError
from varvisc.flow import runner
from varvisc.flow.observe.checks.stepping import Amplified

pytestmark = pytest.mark.slow

STRIP = {"geometry": "channel", "length": 2, "origin": [0, -0.5], "size": 0.0625, "aspect": 16}
WAVES = np.pi * np.arange(1, 400, 2)


def driven(pressure, nu=0.1, **changes):
    ends = {"inlet": {"type": "outflow", "pressure": pressure}, "outlet": "outflow"}
    fluid = {"law": "newtonian", "nu": nu}
    return channel(mesh=STRIP, viscosity=fluid, boundaries=ends | {"wall": "no_slip"}) | changes


def flow_rates(run):
    return run.flow_rate.sel(patch="outlet").values


def ramp_response(times, nu=0.1):
    """The flow rate between plates under the gradient t."""
    rate, times = nu * WAVES**2, np.clip(times, 0, None)[:, None]
    return (times / rate + np.expm1(-rate * times) / rate**2) @ (8 / WAVES**2)


@pytest.mark.parametrize("scheme", ["auto", "implicit", "pressure_correction"])
def test_a_pulse_with_kinks(scheme, tmp_path):
    (table := tmp_path / "pulse.csv").write_text("t,p\n0,0\n0.13,2.6\n0.39,0\n2,0\n")
    pressure = str(table) if scheme == "auto" else "max(0, min(20*t, 3.9 - 10*t))"
    time = {"end": 2} if scheme == "auto" else {"end": 2, "scheme": scheme, "tolerance": 1e-5}
    case = driven(pressure, time=time, output={"paraview_interval": 0.5})
    run = varvisc.solve(case, tmp_path / "run.nc")
    t = run.time.values
    exact = 10 * ramp_response(t) - 15 * ramp_response(t - 0.13) + 5 * ramp_response(t - 0.39)
    assert np.abs(flow_rates(run) - exact).max() < 2e-3 * exact.max()
    assert all(np.abs(t - moment).min() < 1e-8 for moment in (0.13, 0.39, 0.5, 1, 1.5, 2))
    assert len(list(tmp_path.glob("run.paraview/step-*"))) == 4
    # The wall takes the impulse that the fluid has not kept.
    average = (0.39 * 1.3 / 2 - exact[-1]) / 2 / 2
    assert run.time_averaged_wall_shear.mean() == pytest.approx(average, rel=3e-3)
    assert run.warnings == ""


def test_a_brief_late_pulse_is_not_stepped_over():
    run = varvisc.solve(driven("exp(-((t - 7.3)/0.01)^2)", nu=1e-2, time={"end": 10}))
    assert flow_rates(run).max() == pytest.approx(0.01 * np.sqrt(np.pi) / 2, rel=0.05)


def test_a_bingham_flow_stops_as_a_sharp_one_does():
    """Against the same flow on a fine line of cells, with a nearly sharp law."""
    fluid = {"law": "herschel_bulkley", "k": 1, "n": 1, "yield_stress": 2}
    case = driven("20*(1 - sign(t - 1e-9))/2", viscosity=fluid, initial="stokes")
    case["time"] = {"end": 0.2, "tolerance": 1e-4}
    run = varvisc.solve(case | {"mesh": STRIP | {"size": 0.05, "aspect": 20}})
    edges = np.linspace(0, 0.5, 101)
    y = (edges[1:] + edges[:-1]) / 2

    def acceleration(_, u):
        rate = np.diff(np.r_[u[0], u, -u[-1]]) / edges[1]
        return np.diff(rate + 2 * np.tanh(1e4 * rate)) / edges[1]

    start = 5 * (0.3**2 - (y - 0.2).clip(0) ** 2)
    options = {"rtol": 1e-6, "atol": 1e-9, "lband": 1, "uband": 1}
    sharp = solve_ivp(acceleration, (0, 0.2), start, "LSODA", run.time.values, **options)
    assert np.abs(flow_rates(run) - sharp.y.mean(axis=0)).max() < 0.01 * start.mean()
    assert run.warnings == ""


def pipe(**changes):
    file = str(INPUTS / "si/pipe.geo")
    return sample_case("si/windkessel_not_periodic.yaml", mesh__file=file, **changes)


def test_three_beats_into_an_empty_windkessel_are_not_periodic():
    assert "not periodic" in varvisc.solve(pipe()).warnings


@pytest.mark.parametrize("time", ["periodic", {"until": "periodic", "step": 0.01}])
def test_a_periodic_run_needs_few_beats(time):
    run = varvisc.solve(pipe(time=time))
    assert run.time[-1] <= 4
    assert run.outlet_pressure[-1, 0] == pytest.approx(11737, rel=5e-3)
    assert run.time_averaged_wall_shear.mean() == pytest.approx(0.45, rel=5e-3)
    assert run.warnings == ""


def test_two_windkessels_share_the_mean_flow_by_their_resistances():
    models = [(4e6, 4e7, 5e-8), (6e6, 9e7, 1e-8)]
    keys = ("proximal", "distal", "capacitance")
    left, right = (
        {"type": "outflow", "windkessel": dict(zip(keys, m, strict=True))} for m in models
    )
    groups = {"feed": {"lower": [0.0079, -1], "upper": [0.0121, 1e-9]}}
    run = varvisc.solve(
        {
            "mesh": {
                "geometry": "channel",
                "length": 20,
                "height": 4,
                "size": 1,
                "scale": 1e-3,
                "groups": groups,
            },
            "density": 1060,
            "viscosity": {"law": "newtonian", "mu": 0.004},
            "boundaries": {
                "feed": {"type": "inflow", "flow_rate": "1e-4*(1 + sin(2*pi*t/0.8))"},
                "inlet": left,
                "outlet": right,
                "wall": "no_slip",
            },
            "time": {"until": "periodic", "step": 0.008},
        }
    )
    assert run.time[-1] < 3.21
    mean = run.outlet_pressure[-100:].mean("time").values
    assert mean == pytest.approx(1e-4 / (1 / 4.4e7 + 1 / 9.6e7), rel=5e-3)


@pytest.mark.parametrize("scheme", ["auto", "pressure_correction"])
def test_a_restarted_run_repeats_an_unbroken_one(scheme, tmp_path, monkeypatch):
    case = pipe(time={"until": "periodic", "tolerance": 1e-3, "scheme": scheme})
    unbroken, after_step = varvisc.solve(case), runner._Run._after_step

    def interrupt(self, simulation):
        if simulation.clock.step % 45 == 0:
            self._terminated.set()
        after_step(self, simulation)

    monkeypatch.setattr(runner._Run, "_after_step", interrupt)
    for _ in range((unbroken.sizes["time"] - 1) // 45):
        with pytest.raises(RunError, match="terminated"):
            varvisc.solve(case, tmp_path / "run.nc")
    resumed = varvisc.solve(case, tmp_path / "run.nc")
    for name in ("time", "velocity", "outlet_pressure", "time_averaged_wall_shear"):
        assert difference(resumed, unbroken, name) < 1e-7, name


@pytest.mark.parametrize(
    ("time", "cause"),
    [
        ("periodic", "needs data that repeat"),
        ({"until": "periodic", "period": 1, "step": 0.3}, "not a multiple"),
        ({"steps": 3}, "needs a 'step'"),
        ({"end": 1, "step": 0.1, "tolerance": 1e-3}, "for chosen steps"),
    ],
)
def test_times_that_cannot_be_kept_are_refused(time, cause):
    with pytest.raises(InputError, match=cause):
        varvisc.check(channel(time=time))


@pytest.mark.parametrize(
    ("pressure", "pace", "warns"), [("t", 30, True), ("t", 2, False), (1, 30, False)]
)
def test_an_instability_under_changing_data_is_warned_of(pressure, pace, warns):
    """From a history like DFG 2D-3's, which takes minutes to run: the steps shrink tenfold, and
    the flow changes `pace` times as fast as a ramp."""
    case = Case.model_validate(driven(pressure, time={"end": 1}))
    sizes = np.repeat([0.01, 0.001], [50, 500])
    check = Amplified.__new__(Amplified)
    check.case, check.flow = case, SimpleNamespace(schedule=Schedule(case))
    check.history = {"time": sizes.cumsum(), "relative_change": pace * sizes}
    assert ("give 'step: 1e-03'" in (check.fault(is_last=True) or "")) == warns
