"""Small versions of the stability study and of the DFG benchmark."""

import numpy as np
import pytest

import varvisc
from cases import shipped
from varvisc.analysis.evidence.shedding import BENCHMARKS


@pytest.mark.parametrize(("convection", "holds"), [("skew_symmetric", True), ("standard", False)])
def test_sd_energy_identity_needs_skew_symmetric_convection(convection, holds):
    case = shipped("stability/energy_identity", convection=convection, tau=0.1)
    case["mesh"]["size"], case["time"]["steps"] = 0.125, 10
    run = varvisc.solve(case)
    losses = (run.second_difference_norm2 + 4 * 0.1 * run.dissipation).values[1:]
    defect = np.abs(np.diff(run.bdf2_energy) + losses) / run.bdf2_energy.values[:-1]
    assert (defect.max() < 1e-12) == holds


def test_dfg_2d1_on_a_coarse_mesh():
    case = shipped("validation/dfg_2d1", formulation="GL")
    case["mesh"] |= {"size": 0.06, "refinement": 12}
    case["time"]["steady_tolerance"] = 1e-7
    run = varvisc.solve(case)
    reference = BENCHMARKS["dfg_2d1"][1]
    drag, lift = 2 * run.force.values[-1, 0] / (0.2**2 * 0.1)
    assert drag == pytest.approx(reference["c_D"], rel=5e-4)
    assert lift == pytest.approx(reference["c_L"], rel=1e-2)
    assert -np.diff(run.probe_pressure[-1])[0] == pytest.approx(reference["dp"], rel=5e-3)
