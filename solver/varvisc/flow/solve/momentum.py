"""Solve the velocity block alone, for a splitting scheme."""

from functools import cached_property
from typing import Any

import numpy as np

from varvisc.flow.solve.methods import solve_to_the_residual
from varvisc.flow.solve.preconditioners import VelocityPreconditioner, velocity_solver
from varvisc.flow.solve.solver import explained
from varvisc.flow.solve.system import System

REDUCTION = 1e-7
_KRYLOV = {"ksp_type": "gmres", "ksp_pc_side": "right", "ksp_rtol": REDUCTION, "ksp_max_it": 500}


class MomentumSolver:
    def __init__(self, system: System) -> None:
        self._system, self.iterations = system, 0
        self._preconditioner: VelocityPreconditioner | None = None

    @cached_property
    def _ksp(self) -> Any:
        system, block = self._system, self._system.velocity_block()
        if system.equations.decoupled:
            return velocity_solver(system, _KRYLOV, block)
        self._preconditioner = VelocityPreconditioner(system)
        ksp = system.petsc.ksp(system.comm, _KRYLOV | {"pc_type": "python"})
        ksp.setOperators(block)
        ksp.setFromOptions()
        ksp.pc.setPythonContext(self._preconditioner)
        return ksp

    def solve(self, residual: np.ndarray) -> np.ndarray | None:
        """What to take off the velocity, or None if the solver fails."""
        system = self._system
        system.renew()
        given, found = system.velocity_block().createVecs()
        parts = residual.T if system.equations.decoupled else residual.reshape(1, -1)
        correction = np.empty_like(parts)
        with system.stopwatch("solve"), explained(system.overrides):
            ksp = self._ksp
            if self._preconditioner:
                self._preconditioner.update()
            for part, result in zip(parts, correction, strict=True):
                given.array[:] = part
                outcome = solve_to_the_residual(ksp, given, found, REDUCTION)
                self.iterations += outcome.iterations
                if not outcome.converged:
                    return None
                result[:] = found.array_r
        return system.constraint.project(correction.T.reshape(residual.shape))
