"""However a steady flow is found, it is the one that Newton's method finds from rest."""

import pytest

import varvisc
from cases import INPUTS, NEWTONIAN, channel, difference
from varvisc.errors import DivergedError
from varvisc.flow import runner, second_solve

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("newton")]


def tee(size_factor=1, **changes):
    windkessel = {"proximal": 10, "distal": 90, "capacitance": 1}
    return channel(
        mesh={"file": str(INPUTS / "si/tee.geo"), "size_factor": size_factor},
        boundaries={
            "inlet": {"type": "inflow", "flow_rate": 30},
            "wall": "no_slip",
            "up": {"type": "outflow", "share": 0.25},
            "down": {"type": "outflow", "windkessel": windkessel},
        },
        sections={"upper": {"point": [1.5, 2], "normal": [0, 1]}},
        time="steady",
        error_estimate="coarser",
        **changes,
    )


def calls_of(monkeypatch, owner, name):
    calls, function = [], getattr(owner, name)

    def counted(*arguments, **keywords):
        calls.append(name)
        return function(*arguments, **keywords)

    monkeypatch.setattr(owner, name, counted)
    return calls


@pytest.fixture(scope="module")
def from_rest():
    return varvisc.solve(tee())


@pytest.fixture
def any_size(monkeypatch, from_rest):
    monkeypatch.setattr("varvisc.flow.coarse_start.WORTHWHILE_FROM", 0)


@pytest.mark.usefixtures("any_size")
def test_one_coarser_mesh_and_solve_give_the_start_and_the_errors(monkeypatch, from_rest):
    meshes = calls_of(monkeypatch, second_solve, "full_mesh")
    solves = calls_of(monkeypatch, runner._Run, "_solve_aside")
    run = varvisc.solve(tee())
    assert len(meshes) == len(solves) == 1
    assert run.nonlinear_iterations < from_rest.nonlinear_iterations
    assert run.mean_pressure.sel(patch="down").item() == pytest.approx(100 * 22.5, rel=0.01)
    assert difference(run, from_rest, "pressure") < 1e-7
    assert difference(run.fillna(0), from_rest.fillna(0), "answer_error") < 1e-4


@pytest.mark.usefixtures("any_size")
def test_it_starts_from_rest_if_the_coarser_mesh_has_no_flow(monkeypatch, from_rest):
    def fail(*_, **__):
        raise DivergedError("no steady flow was found")

    monkeypatch.setattr(runner._Run, "_solve_aside", fail)
    assert difference(varvisc.solve(tee()), from_rest, "pressure") < 1e-7


@pytest.mark.usefixtures("any_size")
def test_a_mesh_is_made_for_the_start_alone_only_if_rest_fails(monkeypatch, from_rest):
    from varvisc.flow.solve.continuation import Continuation

    case = tee() | {"error_estimate": "indicator"}
    meshes = calls_of(monkeypatch, second_solve, "full_mesh")
    varvisc.solve(case)
    assert not meshes
    at_once = Continuation.converges_at_once
    monkeypatch.setattr(
        Continuation, "converges_at_once", lambda self, from_rest: meshes and at_once(self, True)
    )
    assert difference(varvisc.solve(case), from_rest, "pressure") < 1e-7
    assert len(meshes) == 1


def test_steps_in_pseudo_time_lead_on_from_where_newtons_method_is_lost(monkeypatch):
    from varvisc.flow.solve.continuation import Continuation
    from varvisc.flow.solve.newton import Newton

    mesh = {"geometry": "pipe", "length": 1.5, "size": 0.3}
    case = channel(mesh=mesh, viscosity=NEWTONIAN, time="steady")
    case["boundaries"]["inlet"] = {"type": "inflow", "flow_rate": 200, "profile": "plug"}
    direct, iterate = varvisc.solve(case), Newton._iterate
    monkeypatch.setattr(Newton, "_iterate", lambda *given: given[-1] and iterate(*given))
    monkeypatch.delattr(Continuation, "solve_by_stages")
    assert difference(varvisc.solve(case), direct, "velocity") < 1e-5
