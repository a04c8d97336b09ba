"""The paper's scheme: velocity and pressure from one linear system a step."""

import json
import logging
from dataclasses import asdict
from functools import cached_property
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from varvisc.errors import DivergedError, RunError
from varvisc.flow.algebra import new_ksp
from varvisc.flow.equations import Equations
from varvisc.flow.preconditioners import PressureConvectionDiffusion, needs_multigrid, velocity_solver
from varvisc.flow.recycling import Recycler
from varvisc.flow.strategy import Method, Strategy
from varvisc.flow.system import ForEachComponent, System
from varvisc.flow.timing import Stopwatch

log = logging.getLogger(__name__)

# The guess's residual, which is of the size of the time error, is reduced by this factor...
REDUCTION = 1e-4
# ...but always to within these fractions of the typical residual.
LOOSEST, TIGHTEST = 1e-8, 1e-11

_LU = {
    "ksp_type": "fgmres",
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_14": 100,  # room for the pivoting that the zero pressure block needs
}
_BLOCK = {
    "ksp_type": "fgmres",
    "ksp_gmres_restart": 60,
    "ksp_max_it": 300,
    "pc_type": "fieldsplit",
    "pc_fieldsplit_type": "schur",
    "pc_fieldsplit_schur_fact_type": "upper",
    "fieldsplit_0_ksp_type": "preonly",
    "fieldsplit_0_pc_type": "none",
    "fieldsplit_1_ksp_type": "preonly",
    "fieldsplit_1_pc_type": "none",
}


class Coupled:
    def __init__(self, equations: Equations, stopwatch: Stopwatch) -> None:
        self._equations, self._stopwatch = equations, stopwatch
        self._case, self._domain = case, domain = equations.case, equations.domain
        self._system = System(equations, stopwatch)
        self._residual, self._correction = self._system.new_vector(), self._system.new_vector()
        self._strategy = Strategy(domain.mesh.unknowns, domain.dimension, needs_multigrid(self._system))
        self._fixed_method = {"direct": Method.FRESH_LU, "iterative": Method.BLOCK}.get(
            "direct" if case.imposes_pressure else case.linear_solver
        )
        self._recycler = Recycler(self._system)
        self._factorised_at: tuple[np.ndarray, float, float] | None = None
        self.iterations = self.factorisations = 0

    def solve(self) -> None:
        equations, split = self._equations, len(self._system.free)
        self._system.begin_step()
        with self._stopwatch("assembly"):
            continuity = self._system.continuity_scale * self._continuity_residual()
            self._residual.array[:] = np.r_[equations.momentum_residual().ravel(), continuity]
        norm = self._residual.norm()
        if not np.isfinite(norm):
            raise DivergedError("the residual is no longer finite")
        typical = max(self._system.typical_residual(), norm)
        target = float(np.clip(REDUCTION * norm, TIGHTEST * typical, LOOSEST * typical))
        if norm == 0 or (norm <= target and not self._always_factorises):
            return

        method = self._fixed_method or self._strategy.choose(norm / typical)
        if not self._attempt(method, target / norm):
            if method is Method.BLOCK:
                if self._fixed_method:
                    raise DivergedError(self._stall() + "; 'linear_solver: auto' falls back to LU")
                log.warning("%s; falling back to LU", self._stall())
            if method is Method.FRESH_LU or not self._attempt(Method.FRESH_LU, target / norm):
                raise self._lu_failure()
        correction = self._correction.array_r
        if not self._always_factorises:
            self._recycler.remember(correction)
        equations.velocity.dat.data[:] -= (self._system.free * correction[:split]).reshape(
            -1, self._domain.dimension
        )
        equations.pressure.dat.data[:] -= correction[split:]
        equations.centre_pressure()

    @property
    def _always_factorises(self) -> bool:
        return self._fixed_method is Method.FRESH_LU or self._strategy.is_tiny

    def _continuity_residual(self) -> np.ndarray:
        if not self._case.imposes_pressure:
            return self._equations.continuity_residual()
        rows = self._equations.impose_exact_pressure()
        residual = self._equations.continuity_residual()
        residual[rows] = 0
        return residual

    def _attempt(self, method: Method, reduction: float) -> bool:
        system = self._system
        if method is Method.FRESH_LU:
            self._factorise()
            self.factorisations += 1
            ksp = self._lu
        elif method is Method.KEPT_LU:
            ksp = self._lu
            ksp.setOperators(system.with_outlets(system.blocks()), ksp.getOperators()[1])
        else:
            ksp = self._prepare_block()
        if "ksp_rtol" not in self._case.petsc_options:
            ksp.setTolerances(rtol=reduction)
        with self._stopwatch("solve"):
            if method is Method.FRESH_LU and not self._equations.outlets.lumped:
                ksp.pc.apply(self._residual, self._correction)
                iterations, converged = 1, bool(np.isfinite(self._correction.norm()))
            else:
                guess = self._recycler.guess(ksp.getOperators()[0], self._residual.array_r)
                self._correction.array[:] = guess
                ksp.setInitialGuessNonzero(ksp.getType() != "preonly")
                ksp.solve(self._residual, self._correction)
                iterations, converged = ksp.its, ksp.getConvergedReason() > 0
        self.iterations += iterations
        self._strategy.record(method, iterations, converged)
        log.debug("%s: %d iterations for a reduction by %.0e", method.name, iterations, reduction)
        return converged

    @cached_property
    def _lu(self) -> Any:
        # Past this many iterations, new factors are cheaper. Each lumped outlet needs one more.
        limit = self._strategy.factorisation_cost + len(self._equations.outlets.names)
        ksp = new_ksp(self._system.comm, {**_LU, "ksp_max_it": limit, **self._case.petsc_options})
        ksp.setFromOptions()
        return ksp

    def _factorise(self) -> None:
        equations, matrix = self._equations, self._system.whole()
        self._lu.setOperators(self._system.with_outlets(matrix), matrix)
        with self._stopwatch("factorisation"):
            self._lu.pc.setReusePreconditioner(False)
            self._lu.pc.setUp()
            self._lu.pc.setReusePreconditioner(True)
        if self._lu.pc.getFailedReason():
            raise self._lu_failure()
        wind = equations.extrapolated.dat.data_ro.copy()
        self._factorised_at = wind, float(equations.time), float(equations.rate)

    @cached_property
    def _block(self) -> tuple[Any, Any, PressureConvectionDiffusion]:
        system, matrix = self._system, self._system.blocks()
        velocity = velocity_solver(system, {"ksp_type": "preonly"})
        schur = PressureConvectionDiffusion(system)
        ksp = new_ksp(system.comm, {**_BLOCK, **self._case.petsc_options})
        ksp.setOperators(system.with_outlets(matrix), matrix)
        ksp.setFromOptions()
        ksp.setUp()
        if ksp.pc.getType() == "fieldsplit":
            each = ForEachComponent(velocity.solve, system.scalar_block(), self._domain.dimension)
            for split, context in zip(ksp.pc.getFieldSplitSubKSP(), (each, schur), strict=True):
                split.pc.setType("python")
                split.pc.setPythonContext(context)
        return ksp, velocity, schur

    def _prepare_block(self) -> Any:
        self._system.blocks()
        self._system.scalar_block()
        with self._stopwatch("preconditioner"):
            ksp, velocity, schur = self._block
            schur.update()
            velocity.setUp()
            velocity.pc.setUpOnBlocks()
        return ksp

    def _stall(self) -> str:
        return f"the iterative solver stalled after {self._block[0].its} iterations"

    def _lu_failure(self) -> RunError:
        if self._lu.pc.getFailedReason() == PETSc.PC.FailedReason.FACTOR_OUTMEMORY:
            return RunError("the LU factorisation ran out of memory")
        return DivergedError("the linear system is singular, or LU could not solve it")

    def state(self) -> dict[str, np.ndarray]:
        """With the choices made so far and the factors' origin, a resumed run repeats the digits."""
        state = {"strategy": np.array(json.dumps(asdict(self._strategy)))}
        state |= self._recycler.state()
        if self._factorised_at and not self._strategy.use_block:
            wind, *clock = self._factorised_at
            state |= {"lu_wind": self._domain.gather(wind), "lu_clock": np.array(clock)}
        return state

    def restore(self, state: dict[str, np.ndarray]) -> None:
        equations = self._equations
        self._strategy = Strategy(**json.loads(str(state["strategy"])))
        self._recycler.restore(state)
        if "lu_wind" in state:
            equations.extrapolated.dat.data_wo[:] = state["lu_wind"][self._domain.nodes]
            equations.time.assign(state["lu_clock"][0])
            equations.rate.assign(state["lu_clock"][1])
            equations.update_viscosity()
            self._factorise()
