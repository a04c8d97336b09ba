"""Solve for the scalars alone, in a flow that stays as it is."""

import logging
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from varvisc.errors import DivergedError
from varvisc.flow.algebra import PetscObjects, ilu, on_arrays
from varvisc.flow.model.equations import Equations
from varvisc.flow.solve.blocks import ScalarBlock

log = logging.getLogger(__name__)

STALE = 12  # iterations with old factors, after which new ones are cheaper
# By dimension: the rows from which LU's factors cost more than iterations do.
ITERATIVE_FROM = {2: 500_000, 3: 20_000}
_KEPT_LU = {
    "ksp_type": "fgmres",
    "ksp_rtol": 1e-9,
    "ksp_max_it": STALE,
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_14": 100,
}
ITERATIVE = {
    "ksp_type": "gmres",
    "ksp_pc_side": "right",
    "ksp_rtol": 1e-9,
    "ksp_gmres_restart": 100,
    "ksp_max_it": 1000,
    **ilu(1),
}


class ScalarSolver:
    def __init__(self, equations: Equations, petsc: PetscObjects) -> None:
        assert equations.transport is not None
        self._case, self._petsc, self._transport = equations.case, petsc, equations.transport
        self._block, self._ksp = ScalarBlock(self._transport, equations.is_nonlinear), None
        domain, asked = equations.domain, self._case.linear_solver
        is_large = domain.node_count * len(self._case.species) >= ITERATIVE_FROM[domain.dimension]
        self._iterates = asked == "iterative" or (asked == "auto" and is_large)

    def _attempt(self, residual: np.ndarray, keeps_factors: bool) -> tuple[np.ndarray, Any]:
        matrix = self._block.matrix
        if self._ksp is None:
            self._ksp = self._petsc.ksp(matrix.comm, ITERATIVE if self._iterates else _KEPT_LU)
            self._ksp.setOperators(matrix)
            self._ksp.setFromOptions()
            self._solve = on_arrays(self._ksp.solve, *matrix.createVecs())
        self._ksp.pc.setReusePreconditioner(keeps_factors)
        found = self._transport.constraint.project(self._solve(residual))
        log.debug("scalars: %d iterations", self._ksp.its)
        return found.reshape(residual.shape), self._ksp.getConvergedReason()

    def solve(self, residual: np.ndarray) -> np.ndarray:
        """What to take off them."""
        self._block.update()
        if self._iterates or not self._case.time.is_steady:
            correction, reason = self._attempt(residual, keeps_factors=not self._iterates)
            if reason > 0:
                return correction
        if self._iterates:
            if self._case.linear_solver == "iterative":
                raise DivergedError(
                    "the scalars' solver stalled; 'linear_solver: auto' would use LU"
                )
            log.info("the scalars' iterative solver stalled; falling back to LU")
            self._iterates, self._ksp = False, None
        correction, reason = self._attempt(residual, keeps_factors=False)
        # Round-off is all that new factors leave.
        if reason > 0 or reason == PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT:
            return correction
        raise DivergedError("the equations of the scalars are singular; give them a diffusivity")
