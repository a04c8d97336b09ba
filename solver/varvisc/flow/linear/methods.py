"""Three ways to solve a step's linear system. The case's `petsc_options` override their presets."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from varvisc.errors import DivergedError, RunError
from varvisc.flow.algebra import Options, new_ksp
from varvisc.flow.linear.patch import LARGEST_SHARE, Patch
from varvisc.flow.linear.preconditioners import PressureConvectionDiffusion, velocity_solver
from varvisc.flow.linear.recycling import Recycler
from varvisc.flow.linear.system import ForEachComponent, System

_LU = {
    "ksp_type": "fgmres",
    "ksp_max_it": 50,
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


class Outcome(NamedTuple):
    iterations: int
    converged: bool
    patched_share: float = 0.0


class _Solver:
    def __init__(self, system: System) -> None:
        self._system, self._stopwatch = system, system.stopwatch
        self._overrides = system.equations.case.petsc_options

    def _new_ksp(self, preset: Options) -> Any:
        return new_ksp(self._system.comm, {**preset, **self._overrides})

    def _iterate(self, ksp: Any, residual: Any, correction: Any, reduction: float) -> Outcome:
        if "ksp_rtol" not in self._overrides:
            ksp.setTolerances(rtol=reduction)
        with self._stopwatch("solve"):
            ksp.solve(residual, correction)
        return Outcome(ksp.its, ksp.getConvergedReason() > 0)


class FreshLU(_Solver):
    """The paper's way. Only resistances and Windkessels, which LU does not see, need iterations."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.ksp = self._new_ksp(_LU)
        self.ksp.setFromOptions()
        self.diagonal = np.empty(0)
        """Of the velocity block that was last factorised: (node, component)."""
        self.origin: tuple[np.ndarray, float, float] | None = None
        """The u*, time and rate that it was built from."""

    def factorise(self) -> None:
        system, equations, matrix = self._system, self._system.equations, self._system.whole()
        self.ksp.setOperators(system.with_outlets(matrix), matrix)
        with self._stopwatch("factorisation"):
            self.ksp.pc.setUp()
        if (reason := self.ksp.pc.getFailedReason()) == PETSc.PC.FailedReason.FACTOR_OUTMEMORY:
            raise RunError("the LU factorisation ran out of memory")
        if reason:
            raise DivergedError("the linear system is singular")
        wind = equations.extrapolated.dat.data_ro.copy()
        self.diagonal = matrix.getDiagonal().array_r[: wind.size].reshape(wind.shape).copy()
        self.origin = wind, float(equations.time), float(equations.rate)

    def solve(self, residual: Any, correction: Any, reduction: float) -> Outcome:
        self.factorise()
        if self._system.equations.outlets.lumped or self.ksp.pc.getType() != "lu":
            return self._iterate(self.ksp, residual, correction, min(reduction, 1e-10))
        with self._stopwatch("solve"):
            self.ksp.pc.apply(residual, correction)
        return Outcome(1, bool(np.isfinite(correction.norm())))


class KeptLU(_Solver):
    """GMRES, preconditioned by the factors of an earlier step and a patch where they are stale."""

    def __init__(self, system: System, lu: FreshLU, recycler: Recycler, limit: int) -> None:
        super().__init__(system)
        self._lu, self._recycler, self._limit = lu, recycler, limit
        self._local, self._rest = system.new_vector(), system.new_vector()

    @cached_property
    def _parts(self) -> tuple[Any, Any, Patch]:
        matrix = self._system.with_outlets(self._system.blocks())
        ksp = self._new_ksp({"ksp_type": "fgmres", "ksp_max_it": self._limit})
        ksp.setOperators(matrix)
        ksp.setFromOptions()
        ksp.pc.setType("python")
        ksp.pc.setPythonContext(_Apply(self._precondition))
        ksp.setInitialGuessNonzero(ksp.getType() != "preonly")
        return ksp, matrix, Patch(self._system)

    def _precondition(self, x: Any, y: Any) -> None:
        _, matrix, patch = self._parts
        self._local.array[:] = patch.solve(x.array_r)
        matrix.mult(self._local, self._rest)
        self._rest.aypx(-1, x)
        self._lu.ksp.pc.apply(self._rest, y)
        y.axpy(1, self._local)

    def solve(self, residual: Any, correction: Any, reduction: float) -> Outcome:
        self._system.blocks()
        with self._stopwatch("preconditioner"):
            ksp, matrix, patch = self._parts
            patch.update(self._lu.diagonal)
            if patch.changed_share > LARGEST_SHARE:
                return Outcome(0, converged=False)
            correction.array[:] = self._recycler.guess(matrix, residual.array_r)
        return self._iterate(ksp, residual, correction, reduction)._replace(
            patched_share=patch.share
        )


class _Apply:
    def __init__(self, action: Any) -> None:
        self.apply = lambda _, x, y: action(x, y)


class BlockIteration(_Solver):
    """GMRES with a Schur field split. One scalar solver serves every velocity component."""

    @cached_property
    def _parts(self) -> tuple[Any, Any, PressureConvectionDiffusion]:
        system, matrix = self._system, self._system.blocks()
        velocity = velocity_solver(system, {"ksp_type": "preonly"})
        schur = PressureConvectionDiffusion(system)
        ksp = self._new_ksp(_BLOCK)
        ksp.setOperators(system.with_outlets(matrix), matrix)
        ksp.setFromOptions()
        ksp.setUp()
        if ksp.pc.getType() == "fieldsplit":
            each = ForEachComponent(velocity.solve, system.scalar_block(), system.domain.dimension)
            for split, context in zip(ksp.pc.getFieldSplitSubKSP(), (each, schur), strict=True):
                split.pc.setType("python")
                split.pc.setPythonContext(context)
        return ksp, velocity, schur

    def solve(self, residual: Any, correction: Any, reduction: float) -> Outcome:
        self._system.blocks()
        self._system.scalar_block()
        with self._stopwatch("preconditioner"):
            ksp, velocity, schur = self._parts
            schur.update()
            velocity.setUp()
            velocity.pc.setUpOnBlocks()
        return self._iterate(ksp, residual, correction, reduction)
