"""Estimated errors against true ones, with default settings."""

import numpy as np
import pytest

import varvisc
from cases import INPUTS, NEWTONIAN, PLAN, channel, law_of
from varvisc.case.model import Case
from varvisc.flow.second_solve import second_solve
from varvisc.meshing.prepare import prepare
from varvisc.physics.developed import DevelopedFlow

pytestmark = pytest.mark.slow


def answer(run, quantity, where, statistic="final"):
    table = varvisc.answers(run)
    rows = table[
        (table[["quantity", "where", "statistic"]] == (quantity, where, statistic)).all(axis=1)
    ]
    return rows.iloc[0]


def assert_near(row, exact):
    true = abs(row["value"] - exact)
    assert true / 3 < row["error"] < 3 * true


@pytest.mark.parametrize(
    ("name", "quantity", "exact", "words"),
    [
        ("paste", "pressure_drop", 608.7, "pressure drop"),
        ("mixer", "mixing_index_dye", 0.0447, "mixing"),
    ],
)
def test_a_large_error_is_estimated_and_warned_of(name, quantity, exact, words):
    run = varvisc.solve(INPUTS / f"estimates/{name}.yaml")
    assert_near(answer(run, quantity, "outlet"), exact)
    assert "too coarse" in run.warnings
    assert words in run.warnings


def test_a_drag_in_a_paste_is_not_judged_by_its_plug():
    drag = answer(varvisc.solve(INPUTS / "estimates/cylinder_in_paste.yaml"), "force", "body")
    assert 0.026 / 3 < drag["error"] / drag["value"] < 0.026 * 3


def test_a_pipe_is_solved_again_on_a_coarser_mesh():
    fluid = {"law": "power_law", "k": 1, "n": 0.3, "nu_min": 1e-6, "nu_max": 1e4}
    mesh = {"geometry": "pipe", "length": 1.5, "size": 0.2}
    case = channel(mesh=mesh, viscosity=fluid, time="steady", inertia=False, error_estimate="auto")
    case["boundaries"]["inlet"] = {"type": "inflow", "flow_rate": 1, "profile": "developed"}
    run = varvisc.solve(case)
    assert run.error_method == "coarser mesh"
    exact = 1.5 * DevelopedFlow.carrying(1, law_of(fluid), 0.5, 3).gradient
    assert_near(answer(run, "pressure_drop", "outlet"), exact)


def test_a_coarser_ball_is_still_one_boundary(tmp_path):
    (script := tmp_path / "shell.geo").write_text(
        'SetFactory("OpenCASCADE"); Sphere(1) = {0, 0, 0, 3}; Sphere(2) = {0, 0, 0, 1};'
        "BooleanDifference{ Volume{1}; Delete; }{ Volume{2}; Delete; }"
    )
    groups = {"ball": {"near": [1, 0, 0]}, "wall": {"near": [3, 0, 0]}}
    mesh = {"file": script, "size": 0.64, "order": 1, "groups": groups}
    case = Case.model_validate(channel(mesh=mesh, boundaries=dict.fromkeys(groups, "no_slip")))
    fine = prepare(case)
    coarse = second_solve(case, fine, None).mesh
    assert len(coarse.cells) < len(fine.cells) / 2
    assert coarse.facet_areas(coarse.facets_of(["ball"])).sum() == pytest.approx(4 * np.pi, rel=0.2)


def test_long_steps_show_in_the_error():
    """A flow that starts between plates, against its Fourier series."""
    case = channel(viscosity=NEWTONIAN, time={"step": 0.05, "end": 0.15}, error_estimate="auto")
    case["boundaries"]["inlet"] = {"type": "outflow", "pressure": 2}
    n = np.arange(1, 99, 2) * np.pi
    run = varvisc.solve(case)
    assert_near(answer(run, "flow_rate", "outlet"), np.sum(8 / n**4 * (1 - np.exp(-0.15 * n**2))))
    assert "shorten the step" in run.warnings


def test_a_drop_behind_a_plug_is_called_endless():
    case = channel(viscosity=NEWTONIAN, time="steady", error_estimate="auto")
    case["boundaries"]["inlet"] = {"type": "inflow", "flow_rate": 1, "profile": "plug"}
    assert "grows with every refinement" in varvisc.solve(case).warnings


def test_the_indicator_stands_in_and_says_so():
    case = channel(viscosity=NEWTONIAN, time="steady", error_estimate=False)
    assert varvisc.solve(case).error_method == "indicator"
    saved = {"file": INPUTS.parent / "stored/channel.msh"}
    run = varvisc.solve(case | {"mesh": saved, "error_estimate": "coarser"})
    assert (run.error_method, "a saved mesh cannot be made coarser" in run.notes) == (
        "indicator",
        True,
    )
    assert answer(run, "pressure_drop", "outlet")["error"] < 1e-6


def test_a_second_solve_that_runs_out_of_memory_loses_nothing(monkeypatch):
    def fail(*_):
        raise varvisc.RunError("the LU factorisation ran out of memory")

    monkeypatch.setattr("varvisc.flow.runner.second_solve", fail)
    run = varvisc.solve(channel(viscosity=NEWTONIAN, time="steady", error_estimate="auto"))
    assert answer(run, "pressure_drop", "outlet")["value"] == pytest.approx(240)
    assert "the second solve failed: the LU" in run.notes


def test_the_papers_studies_solve_once():
    cases = [member.case for study in PLAN.studies.values() for member in study.members.values()]
    assert {case.error_estimate for case in cases} == {"indicator"}
