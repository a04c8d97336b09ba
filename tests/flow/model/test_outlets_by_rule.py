"""Murray's split, and Windkessels that are tuned to a blood pressure."""

import re

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import varvisc
from cases import ROOT, command, execute, save
from varvisc.case.model import load_case
from varvisc.errors import RunError
from varvisc.flow.runner import _Run
from varvisc.meshing.outlets import with_outlets_settled
from varvisc.meshing.prepare import prepare
from varvisc.physics.windkessel import tuned

pytestmark = pytest.mark.slow

MMHG = 133.322387
TUNED = {"type": "outflow", "windkessel": {"systolic": "120 mmHg", "diastolic": "80 mmHg"}}


def fork(others, rate=1e-4, **changes):
    return {
        "mesh": {
            "file": str(ROOT / "examples/bifurcation/bifurcation.geo"),
            "scale": "mm",
            "size_factor": 3,
        },
        "density": 1060,
        "viscosity": {"law": "newtonian", "mu": 1},  # so that the fork's own drop is a tenth
        "boundaries": {"inlet": {"type": "inflow", "flow_rate": rate}, "wall": "no_slip"},
        "other_boundaries": others,
        "time": "steady",
        **changes,
    }


def beating(**changes):
    time = {"until": "periodic", "step": 0.02}
    return fork(TUNED, "3e-4*(1 + 0.9*sin(2*pi*t/0.8))", time=time, **changes)


@pytest.mark.parametrize(("rule", "power"), [("murray", 2), ("area", 1)])
def test_a_rule_divides_the_flow(rule, power):
    run = varvisc.solve(fork({"type": "outflow", "share": rule}))
    upper, lower = run.flow_rate[-1].sel(patch=["upper", "lower"]).values
    assert (upper / lower, upper + lower) == pytest.approx(((4.5 / 3.5) ** power, 1e-4), rel=1e-6)


def test_an_outlet_that_is_cut_askew_keeps_its_share():
    case = fork({"type": "outflow", "share": "murray"})
    case["mesh"]["cuts"] = [{"point": ["18 mm", "9 mm"], "normal": [1, 1], "outlets": ["upper"]}]
    run = varvisc.solve(case)
    upper, lower = run.flow_rate[-1].sel(patch=["upper", "lower"]).values
    assert (upper / lower, run.error_method) == (pytest.approx((4.5 / 3.5) ** 2), "finer mesh")


def test_an_outlet_on_a_plane_of_symmetry_counts_whole(tmp_path):
    (script := tmp_path / "tee.geo").write_text(
        'SetFactory("OpenCASCADE"); Rectangle(1) = {0, 0, 0, 9, 1.5};'
        "Rectangle(2) = {4, 1, 0, 2, 4};"
        "BooleanUnion{ Surface{1}; Delete; }{ Surface{2}; Delete; } Mesh.MeshSizeMax = 1;"
    )
    groups = {"inlet": {"near": [0, 1]}, "mirror": {"near": [4, 0]}}
    groups |= {"side": {"near": [5, 5]}, "main": {"near": [9, 1]}}
    case = fork("no_slip", mesh={"file": str(script), "groups": groups}, error_estimate=False)
    case["boundaries"] = {"inlet": case["boundaries"]["inlet"], "mirror": "symmetry"}
    case["boundaries"] |= {
        name: {"type": "outflow", "share": "murray"} for name in ("main", "side")
    }
    main, side = varvisc.solve(case).flow_rate[-1].sel(patch=["main", "side"]).values
    assert main / side == pytest.approx(3**2 / 2 / 2**2)


def test_the_openings_of_a_surface_need_no_names():
    case = load_case(ROOT / "examples/sac/case.yaml")
    outlets = with_outlets_settled(case, prepare(case))[0].boundaries
    shares = sorted(one.share for one in outlets.values() if one.type == "outflow")
    assert shares[1] / shares[0] == pytest.approx((1.4 / 1.2) ** 3, rel=0.02)
    assert sum(shares) == pytest.approx(1)


def test_a_tuned_circuit_has_its_pressures_when_it_is_integrated():
    def rate(t):
        return 5e-6 * (1 + 2 * np.sin(2 * np.pi * t) ** 9)

    circuit, _ = tuned(rate(np.arange(512) / 512), 1, 0, np.array([1e4, 1.6e4]))
    times = np.linspace(29, 30, 1000)
    charge = solve_ivp(
        lambda t, p: (rate(t) - p / circuit.distal) / circuit.capacitance,
        (0, 30), [1.3e4], t_eval=times, rtol=1e-8,
    ).y[0]  # fmt: skip
    pressure = charge + circuit.proximal * rate(times)
    assert (pressure.min(), pressure.max()) == pytest.approx((1e4, 1.6e4), rel=1e-3)


def assert_tuned(run):
    table = varvisc.answers(run).set_index(["quantity", "where", "statistic"])["value"].sort_index()
    extremes = table["pressure", "inlet"][["min", "max"]] / MMHG
    assert extremes.tolist() == pytest.approx([80, 120], rel=0.01)
    assert table["flow_split", "upper", "mean"] == pytest.approx(
        4.5**2 / (4.5**2 + 3.5**2), rel=3e-3
    )
    whole = (
        table["proximal_resistance", "upper", "mean"] + table["distal_resistance", "upper", "mean"]
    )
    behind = table["pressure", "upper", "mean"] / table["flow_rate", "upper", "mean"]
    assert whole == pytest.approx(behind, rel=5e-3)
    assert table["capacitance", "upper", "mean"] > table["capacitance", "lower", "mean"]


def test_windkessels_are_tuned():
    assert_tuned(varvisc.solve(beating()))


@pytest.mark.ranks
def test_the_tuning_goes_on_after_a_restart_on_two_ranks(tmp_path, monkeypatch):
    path, calls = save(beating(error_estimate=False), tmp_path / "case.yaml"), iter(range(999))
    monkeypatch.setattr(_Run, "_is_terminated", lambda _: next(calls) == 50)
    with pytest.raises(RunError, match="terminated"):
        varvisc.solve(path, tmp_path / "case.nc")
    printed = execute(command("solve", path, ranks=2)).stderr
    assert "continuing from step" in printed
    assert float(re.findall(r"beat \d+ is (\S+) % from repeating", printed)[-1]) < 0.2
    assert_tuned(varvisc.open_run(tmp_path / "case.nc"))


def test_pressures_that_the_domain_does_not_allow_are_warned_of():
    run = varvisc.solve(beating(viscosity={"law": "newtonian", "mu": 20}, error_estimate=False))
    assert "misses its systolic or diastolic pressure" in run.warnings


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (fork(TUNED), "time: periodic"),
        (fork(TUNED, "1e-4*(1 + 0.05*sin(2*pi*t))", time="periodic"), "varies too little"),
        (fork(TUNED, "1e-4*sin(2*pi*t)", time="periodic"), "mean is above zero"),
        (
            fork({"type": "outflow", "windkessel": {"systolic": 1, "diastolic": 2}}),
            "the first above",
        ),
        (fork({"type": "outflow", "share": "murrey"}), "did you mean 'murray'"),
        (
            fork({"type": "outflow", "share": "area"})
            | {"boundaries": {"inlet": {"type": "inflow", "flow_rate": 1}}},
            "not a flat opening",
        ),
    ],
)
def test_a_rule_that_cannot_hold_is_refused(case, cause):
    with pytest.raises(varvisc.InputError, match=cause):
        varvisc.check(case)
