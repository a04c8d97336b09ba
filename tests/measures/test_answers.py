"""Every answer against a flow that the elements hold exactly: a creeping pulse between plates."""

import numpy as np
import pytest

import varvisc
from cases import ROOT, command, execute, save
from varvisc.errors import RunError
from varvisc.flow.runner import _Run
from varvisc.measures.gauges import NORMAL_STRESSES
from varvisc.measures.quantity import QUANTITIES
from varvisc.measures.wording import summary

pytestmark = pytest.mark.slow

MU, RHO, DIFFUSIVITY, RESISTANCE, STEPS = 2.0, 5.0, 0.5, 30.0, 24
RATE, DYE = "(1 + 1.4*sin(2*pi*t))", "2 + x + (y - 0.5)*(1 - x/4)"
PULSE = {
    "mesh": {"geometry": "channel", "length": 2, "size": 0.25},
    "units": "SI",
    "density": RHO,
    "viscosity": {"law": "newtonian", "mu": MU},
    "inertia": False,
    "boundaries": {
        "inlet": {"type": "inflow", "flow_rate": RATE},
        "wall": "no_slip",
        "outlet": {"type": "outflow", "resistance": RESISTANCE},
    },
    "scalars": {
        "dye": {
            "diffusivity": DIFFUSIVITY,
            "initial": DYE,
            "source": f"6*{RATE}*y*(1 - y)*(1 - (y - 0.5)/4)",
            "boundaries": {name: {"value": DYE} for name in ("inlet", "wall", "outlet")},
        }
    },
    "time": {"step": 1 / STEPS, "end": 2},
    "probes": {"a": [0.5, 0.25]},
    "forces": ["wall"],
    "sections": {
        "middle": {"point": [1.1, 0.3], "normal": [1, 0]},
        "slanted": {"point": [1, 0.5], "normal": [-2, 1]},
    },
    "wall_regions": {
        "end": {"point": [1.3, 0.5], "normal": [1, 0]},
        "floor": {"lower": [0.2, 0], "upper": [0.9, 0.4]},
        "patch": {"centre": [1, 1], "radius": 0.3},
    },
    "output": {"average_from": 1, "low_shear": 20, "high_shear": 30},
}


def exact_answers():
    q = 1 + 1.4 * np.sin(2 * np.pi * np.arange(1, STEPS + 1) / STEPS)
    gradient, shear, one = 12 * MU * q, 6 * MU * q, np.ones(STEPS)

    def p(x):
        return RESISTANCE * q + gradient * (2 - x)

    histories = {
        "pressure.inlet": p(0),
        "pressure.middle": p(1.1),
        "pressure.a": p(0.5),
        "pressure.floor": p(0.55),
        "pressure_drop.outlet": 2 * gradient,
        "pressure_drop.slanted": gradient,
        "pressure_ratio.middle": p(1.1) / p(0),
        "flow_rate.inlet": -q,
        "flow_rate.slanted": -q,
        "flow_split.middle": one,
        "force.wall.x": 4 * shear,
        "force.floor.x": 0.7 * shear,
        "force.floor.y": -0.7 * p(0.55),
        "torque.patch.z": 0.6 * (p(1) - shear - gradient * 0.3**2 / 3),
        "velocity.a.x": 9 / 8 * q,
        "power.inlet": 2 * gradient * q,
        "reynolds_number.inlet": 2 * RHO * abs(q) / MU,
        "wall_shear.wall": abs(shear),
        "wall_shear.end": abs(shear),
        "largest_wall_shear.patch": abs(shear),
        "bulk_dye.middle": 3.1 * one,
        "bulk_dye.outlet": 4 * one,
        "mixing_index_dye.middle": 1.1 / 4 * one,
        "flux_dye.middle": 3.1 * q - DIFFUSIVITY,
        "flux_dye.outlet": 4 * q - DIFFUSIVITY,
        "scalar_dye.a": (2.5 - 0.25 * 7 / 8) * one,
    }
    statistics = {"final": lambda v: v[-1], "mean": np.mean, "min": np.min, "max": np.max}
    found = {f"{n}.{s}": f(v) for n, v in histories.items() for s, f in statistics.items()}
    return found | {
        "oscillatory_shear_index.end.mean": (1 - q.mean() / abs(q).mean()) / 2,
        "relative_residence_time.floor.mean": 1 / (6 * MU),
        "low_shear_area.end.mean": 1.4,
        "high_shear_area.end.mean": 0,
        "area.patch.mean": 0.6,
        "dissipation.final": 24 * MU,
    }


def by_name(run, column="value"):
    table = varvisc.answers(run)
    parts = table[["quantity", "where", "component", "statistic"]].to_numpy()
    return dict(zip((".".join(filter(None, row)) for row in parts), table[column], strict=True))


def assert_exact(run):
    found, exact = by_name(run), exact_answers()
    assert {name: found[name] for name in exact} == pytest.approx(exact, rel=1e-5, abs=1e-6)


def test_each_answer_of_a_pulse():
    run = varvisc.solve(PULSE)
    assert_exact(run)
    assert (run.warnings, run.error_method) == ("", "finer mesh")
    assert by_name(run, "unit")["power.inlet.mean"] == "W/m"
    assert by_name(run, "error")["pressure_drop.outlet.mean"] < 1e-4
    assert "pressure drop from inlet to outlet: 48.000 ± 0.001 Pa (from -19.2 to 115.2)" in summary(
        run
    )
    assert float(run.phase_time) == pytest.approx(1.25)
    assert float(run.phase_velocity.max()) == pytest.approx(1.5 * 2.4)


def test_no_quantity_is_left_untested():
    elsewhere = {"pressure_gradient", "proximal_resistance", "distal_resistance", "capacitance"}
    tested = {name.partition(".")[0].removesuffix("_dye") for name in exact_answers()}
    of_a_polymer = {"weissenberg_number", "wake_stress", *NORMAL_STRESSES}  # in test_polymer.py
    assert set(QUANTITIES) == tested | elsewhere | of_a_polymer


def interrupt(case, path, monkeypatch, step):
    """As a signal would, after that step."""
    calls = iter(range(1, 10**6))
    with monkeypatch.context() as patched, pytest.raises(RunError, match="terminated"):
        patched.setattr(_Run, "_is_terminated", lambda _: next(calls) == step)
        varvisc.solve(case, path)


@pytest.mark.parametrize("step", [STEPS + 9, 2 * STEPS + 5], ids=["in a beat", "in the estimate"])
def test_across_a_restart(tmp_path, monkeypatch, step):
    interrupt(PULSE, tmp_path / "run.nc", monkeypatch, step)
    run = varvisc.solve(PULSE | {"report": {"units": ["mmHg"]}}, tmp_path / "run.nc")
    assert not list(tmp_path.glob("*rejected*"))
    assert_exact(tmp_path / "run.nc")
    assert (run.error_method, float(run.phase_time)) == ("finer mesh", pytest.approx(1.25))
    assert f"{48 / 133.322:.5f} ± 0.00001 mmHg" in summary(run)


@pytest.mark.ranks
def test_on_two_ranks_after_a_restart(tmp_path, monkeypatch):
    path = save(PULSE, tmp_path / "case.yaml")
    interrupt(path, tmp_path / "case.nc", monkeypatch, STEPS + 9)
    done = execute(command("solve", path, "--cores", 2))
    assert "continuing from step" in done.stderr
    run = varvisc.open_run(tmp_path / "case.nc")
    assert_exact(run)
    assert (run.error_method, run.ranks) == ("finer mesh", 2)
    assert float(run.phase_velocity.max()) == pytest.approx(1.5 * 2.4)


def test_a_periodic_pipe():
    case = {
        "mesh": {"geometry": "channel", "length": "4 mm", "height": "2 mm", "size": "0.5 mm"},
        "axisymmetric": True,
        "density": 1000,
        "viscosity": {"law": "newtonian", "mu": "4 mPa s"},
        "boundaries": {
            "inlet": {"type": "periodic", "to": "outlet", "flow_rate": "1 mL/s"},
            "axis": "axis",
            "wall": "no_slip",
        },
        "time": "steady",
        "sections": {"a": {"point": ["1 mm", 0], "normal": [1, 0]}},
    }
    case["mesh"]["groups"] = {"axis": {"near": ["2 mm", 0]}}
    found, gradient = by_name(varvisc.solve(case)), 8 * 4e-3 * 1e-6 / np.pi / 2e-3**4
    assert found["pressure_gradient.inlet.final"] == pytest.approx(gradient, rel=1e-5)
    assert found["power.inlet.final"] == pytest.approx(gradient * 4e-9, rel=1e-5)
    assert found["flow_rate.a.final"] == pytest.approx(1e-6, rel=1e-5)
    assert found["reynolds_number.inlet.final"] == pytest.approx(4e-3 / np.pi / 4e-3 / 4e-3)


def test_a_mean_over_part_of_a_beat_starts_between_two_steps():
    case = PULSE | {"time": {"step": 0.025, "end": 0.5}, "output": {"average_from": 0.11}}
    found = by_name(varvisc.solve(case | {"error_estimate": False}))
    mean = 1 + 1.4 * (np.cos(0.22 * np.pi) + 1) / (2 * np.pi * 0.39)
    assert found["flow_rate.outlet.mean"] == pytest.approx(mean, rel=2e-3)


def test_a_force_that_varies_does_work_and_gives_no_ratio():
    case = {key: PULSE[key] for key in ("mesh", "density", "viscosity", "inertia")}
    case["boundaries"] = {"inlet": "outflow", "outlet": "outflow", "wall": "no_slip"}
    case |= {"body_force": ["2 + sin(2*pi*t)", 0], "time": {"step": 0.125, "until": "periodic"}}
    found = by_name(varvisc.solve(case))
    assert found["power.inlet.mean"] == pytest.approx(2 * RHO**2 * 4.5 / (12 * MU), rel=1e-5)
    assert "pressure_ratio.outlet.mean" not in found


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_run_has_answers(version):
    run = varvisc.open_run(ROOT / f"tests/stored/run-{version}.nc")
    found = by_name(run)
    assert found["flow_rate.outlet.max"] == float(run.flow_rate.sel(patch="outlet").max())
    assert found["largest_wall_shear.wall.mean"] == pytest.approx(
        run.time_averaged_wall_shear.max()
    )
    along = run.points.values[:, 0]
    ends = [run.pressure.values[along == x].mean() for x in (along.min(), along.max())]
    assert found["pressure_drop.outlet.final"] == pytest.approx(ends[0] - ends[1], rel=0.02)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"sections": {"b": {"point": [3, 0], "normal": [1, 0]}}},
            "sections.b: .* not in the fluid",
        ),
        ({"sections": {"a": {"point": [1, 0], "normal": [1, 0]}}}, "has that name"),
        ({"sections": {"b": {"point": [1, 0, 0], "normal": [1, 0, 0]}}}, "needs 2 coordinates"),
        ({"wall_regions": {"b": {"centre": [1, 0.5], "radius": 0.1}}}, "no part of a wall"),
        ({"wall_regions": {"b": {"centre": [1, 0.5]}}}, "'centre' and 'radius'"),
        ({"report": {"answers": ["presure_drop"]}}, "did you mean 'pressure_drop'"),
        ({"report": {"answers": ["bulk_dye.exit"]}}, "names no place"),
        ({"report": {"units": {"pressure": "mL/min"}}}, "wrong dimension"),
    ],
)
def test_what_cannot_be_answered_is_refused(changes, cause):
    with pytest.raises(varvisc.InputError, match=cause):
        varvisc.check(PULSE | changes)
