import gc
import logging

import pytest

import varvisc
from cases import FLUID, FORMS, channel, difference
from varvisc.flow.solve.strategy import Method, Strategy
from varvisc.flow.solve.system import System
from varvisc.storage.netcdf import mesh_from_dataset

VENTURI = {"geometry": "venturi", "size": 0.1}


@pytest.mark.parametrize("form", FORMS)
def test_all_solvers_give_the_same_flow(form):
    case = channel(
        mesh=VENTURI, formulation=form, time={"step": 0.01, "steps": 20, "scheme": "coupled"}
    )
    direct, auto, iterative = (
        varvisc.solve({**case, "linear_solver": name}) for name in ("direct", "auto", "iterative")
    )
    for name in ("velocity", "pressure"):
        assert difference(auto, direct, name) < 1e-6
        assert difference(iterative, direct, name) < 1e-5
    assert direct.factorisations.sum() == 20
    assert auto.factorisations[-6:].sum() <= 2
    assert iterative.factorisations.sum() == 0


@pytest.mark.parametrize("solver", ["auto", "iterative"])
def test_a_closed_cavity_has_a_pressure_of_zero_mean(solver):
    lid = {"type": "velocity", "value": [0, "1 - 16*y^4"]}
    case = channel(boundaries={"inlet": lid, "wall": "no_slip", "outlet": "no_slip"})
    direct = varvisc.solve({**case, "linear_solver": "direct"})
    assert difference(varvisc.solve({**case, "linear_solver": solver}), direct, "pressure") < 1e-6
    mesh = mesh_from_dataset(direct)
    shape, weights = mesh.cell_quadrature()
    assert (direct.pressure.values[mesh.cells] @ shape.T * weights).sum() == pytest.approx(
        0, abs=1e-9
    )


def test_iterations_stay_flat_under_refinement():
    def iterations(size):
        mesh = {"geometry": "venturi", "size": size}
        case = channel(mesh=mesh, linear_solver="iterative", time={"step": 0.01, "steps": 3})
        return int(varvisc.solve(case).linear_iterations.sum())

    assert iterations(0.025) < 1.25 * iterations(0.1)


def test_a_stalled_solver_falls_back_to_lu(caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("varvisc"), "propagate", True)
    monkeypatch.setattr("varvisc.flow.solve.strategy.ONLY_BLOCK_FROM", {2: 0})
    case = channel(mesh=VENTURI, petsc_options={"ksp_max_it": 1, "ksp_typo": 1})
    direct = varvisc.solve({**case, "linear_solver": "direct"})
    assert difference(varvisc.solve(case), direct, "velocity") < 1e-6
    assert "falling back to LU" in caplog.text
    assert "petsc_options.ksp_typo had no effect" in caplog.text
    with pytest.raises(varvisc.RunError, match=r"step 1 .* stalled"):
        varvisc.solve({**case, "linear_solver": "iterative"})


def test_auto_wastes_little_when_only_fresh_factors_work():
    strategy, wasted = Strategy(50_000, 2, multigrid=False), 0
    for _ in range(300):
        method = strategy.choose(residual=0.1)
        if method is not Method.FRESH_LU:
            strategy.record(method, strategy.factorisation_cost, False, 0)
            wasted += 1
        strategy.record(Method.FRESH_LU, 1, True, 0)
    assert wasted <= 6


@pytest.mark.parametrize(("lifetime", "last"), [(2, Method.BLOCK), (30, Method.KEPT_LU)])
def test_auto_leaves_only_factors_that_do_not_last(lifetime, last):
    strategy = Strategy(50_000, 2, multigrid=False)
    for step in range(100):
        method = strategy.choose(residual=0.1)
        fails = method is Method.KEPT_LU and step % lifetime == 0
        strategy.record(method, 2, not fails, 0)
        if fails:
            strategy.record(Method.FRESH_LU, 1, True, 0)
    assert method is last


def test_cases_that_differ_only_in_numbers_share_their_kernels(monkeypatch):
    def case(k):
        data = channel(
            mesh={"geometry": "channel", "size": 0.25 / k},
            formulation="ROT",
            grad_div={"gamma": k},
            viscosity={**FLUID, "n": 0.3 * k, "a": k},
            body_force=[f"{k}*sin(x) + {3 - k}*sin(y)", k - 1],  # the factors change their order
            time={"step": 0.01 * k, "steps": 2, "scheme": "coupled"},
            linear_solver="direct",
        )
        data["boundaries"]["inlet"]["peak"] = k
        return data

    from pyop2.global_kernel import GlobalKernel

    keys, call = [], GlobalKernel.__call__
    monkeypatch.setattr(
        GlobalKernel, "__call__", lambda self, *a: (keys[-1].add(self.cache_key), call(self, *a))[1]
    )
    for k in (1, 2):
        keys.append(set())
        varvisc.solve(case(k))
    assert keys[0] == keys[1] != set()


@pytest.mark.parametrize("form", ["GL", "SD"])
@pytest.mark.parametrize(
    "options",
    [
        {"ksp_type": "preonly", "pc_type": "lu"},
        {"ksp_type": "preonly"},
        {"-ksp_rtol": 0.1},
        {"ksp_monitor": True, "ksp_view": False},
    ],
    ids=str,
)
def test_an_override_gives_the_right_answer(form, options):
    case = channel(mesh=VENTURI, formulation=form)
    case["boundaries"]["outlet"] = {"type": "outflow", "resistance": 30}
    run = varvisc.solve({**case, "petsc_options": options})
    assert difference(run, varvisc.solve({**case, "linear_solver": "direct"}), "pressure") < 1e-6
    assert run.warnings == ""


@pytest.mark.parametrize(
    "options", [{"pc_type": "hypre"}, {"pc_type": "jacobi"}, {"ksp_type": "?"}], ids=str
)
def test_an_override_that_cannot_work_is_refused(options):
    with pytest.raises(varvisc.InputError, match="petsc_options"):
        varvisc.solve(channel(petsc_options=options))


def test_pressure_correction_warns_of_options_that_it_does_not_take():
    time = {"step": 0.01, "steps": 3, "scheme": "pressure_correction"}
    run = varvisc.solve(
        channel(time=time, petsc_options={"ksp_rtol": 1e-9, "velocity_ksp_max_it": 99})
    )
    assert "petsc_options.ksp_rtol had no effect" in run.warnings
    assert "velocity_" not in run.warnings


def test_solving_again_and_again_frees_each_system():
    def systems():
        gc.collect()
        return sum(isinstance(thing, System) for thing in gc.get_objects())

    before = systems()
    for solver in ("auto", "iterative"):
        varvisc.solve(channel(mesh=VENTURI, linear_solver=solver))
    assert systems() <= before
