"""Inlets that are driven by pressure, and outlets that assume nothing."""

import numpy as np
import pytest

import varvisc
from cases import INPUTS, NEWTONIAN, ROOT, channel, sample_case, top_speed
from varvisc.analysis.outflow import truncation_errors

pytestmark = pytest.mark.slow

FREE = {"type": "outflow", "free": True}


@pytest.mark.parametrize("backflow", [True, False])
def test_an_inlet_driven_by_pressure_loses_none_of_it_either_way(backflow):
    case = sample_case("fluids/pressure_inlet.yaml", time={"step": 0.5, "end": 100})
    case["boundaries"]["inlet"] |= {"pressure": "0.96*tanh(50 - t)", "backflow": backflow}
    case["boundaries"]["outlet"]["backflow"] = backflow
    run = varvisc.solve(case)
    assert run.flow_rate.sel(patch="outlet", time=[45, 100]).values == pytest.approx(
        [1, -1], rel=2e-3
    )
    assert run.warnings == ""


@pytest.mark.xdist_group("pipes")
def test_a_coarse_pipe_driven_by_pressure():
    run = varvisc.solve(INPUTS / "fluids/driven_pipe.yaml")
    assert 0.24 < top_speed(run) < 0.29
    assert run.relative_change[-1] < 1e-4


@pytest.mark.xdist_group("free")
def test_a_free_outlet_at_the_venturis_throat_beats_sds_own():
    case = channel(formulation="SD", mesh={"geometry": "venturi", "size": 0.07}, time="steady")
    full, errors = varvisc.solve(case), {}
    case["mesh"]["cuts"] = [{"point": [0, 0], "normal": [1, 0]}]
    for name, outlet in (("own", "outflow"), ("free", FREE | {"pressure": 7})):
        case["boundaries"]["outlet"] = outlet
        errors[name] = truncation_errors(run := varvisc.solve(case), full, None)["velocity_error"]
    assert errors["free"] < 0.004 < 0.009 < errors["own"]
    assert run.mean_pressure.sel(patch="outlet").item() == pytest.approx(7, abs=1e-2)


@pytest.mark.xdist_group("free")
def test_two_free_outlets_split_the_flow_as_developed_ones_do():
    mesh = {"file": str(ROOT / "examples/bifurcation/bifurcation.geo"), "size_factor": 2}
    boundaries = {"inlet": {"type": "inflow", "flow_rate": 1}, "wall": "no_slip"}
    runs = [
        varvisc.solve(
            channel(
                mesh=mesh,
                formulation=form,
                time="steady",
                boundaries=boundaries
                | {"upper": outlet | {"pressure": 2}, "lower": outlet | {"resistance": 1}},
            )
        )
        for form, outlet in (("SD", FREE), ("GL", {"type": "outflow"}))
    ]
    assert runs[0].flow_rate.values == pytest.approx(runs[1].flow_rate.values, abs=2e-3)


def test_a_free_outlet_lets_poiseuille_flow_out_of_a_pipe():
    mesh = {"geometry": "pipe", "length": 1, "size": 0.3}
    case = channel(mesh=mesh, formulation="SD", viscosity=NEWTONIAN, time={"step": 1, "steps": 4})
    case["boundaries"] |= {"inlet": {"type": "inflow", "peak": 1}, "outlet": FREE}
    run = varvisc.solve(case)
    assert np.abs(run.velocity[:, 1:]).max() < 0.01
    assert run.mean_pressure.sel(patch=["inlet", "outlet"]).values[-1] == pytest.approx(
        [16, 0], abs=0.1
    )


@pytest.mark.xdist_group("free")
def test_a_free_outlet_in_a_slow_diffuser_grows_no_disturbance():
    case = channel(formulation="SD", mesh={"geometry": "venturi", "size": 0.07}, time="steady")
    full = varvisc.solve(case)
    case["mesh"]["cuts"] = [{"point": [0.7, 0], "normal": [1, 0]}]
    case["boundaries"]["outlet"] = FREE
    assert truncation_errors(varvisc.solve(case), full, None)["velocity_error"] < 0.01


def test_a_flow_that_settles_before_its_window_is_judged_at_its_end():
    case = channel(
        formulation="SD",
        time={"step": 0.05, "end": 60, "steady_tolerance": 1e-4},
        output={"snapshots_from": 50},
    )
    run = varvisc.solve(case)
    errors = truncation_errors(run, run, None)
    assert "judged_from" not in errors
    assert errors["velocity_error"] < 1e-12
