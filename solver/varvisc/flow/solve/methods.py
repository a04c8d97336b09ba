"""Three ways to solve a step's linear system. The case's `petsc_options` override their presets."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from varvisc.errors import DivergedError, InputError, RunError
from varvisc.flow.algebra import Options
from varvisc.flow.solve.condensed import Condensed
from varvisc.flow.solve.patch import LARGEST_SHARE, Patch
from varvisc.flow.solve.preconditioners import (
    Bordered,
    LeastSquaresCommutator,
    PressureConvectionDiffusion,
    VelocityPreconditioner,
)
from varvisc.flow.solve.recycling import Recycler
from varvisc.flow.solve.system import Action, System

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
_PATIENT = {"ksp_gmres_restart": 150, "ksp_max_it": 450}
_MUMPS_LACKS_MEMORY = (-5, -7, -11, -13, -14, -15, -19)
_MUMPS_LACKS_WORKSPACE = (-8, -9, -17, -20)  # the last two are its buffers between ranks
MOST_ROOM = 3000  # per cent
ROUND_OFF = 1e-8  # a user's solver need reduce the true residual no further
MOST_REFINEMENTS = 30  # enough for one that only halves it
EXACT = 1e-10  # what LU reaches in an iteration for each term that its matrix leaves out
USEFUL = 1 / 3  # an inexact Newton step that leaves this much of the residual still converges


class Outcome(NamedTuple):
    iterations: int
    converged: bool
    patched_share: float = 0.0


class _Solver:
    def __init__(self, system: System) -> None:
        self._system, self._stopwatch = system, system.stopwatch

    def _new_ksp(self, preset: Options) -> Any:
        return self._system.petsc.ksp(self._system.comm, preset, self._system.overrides)

    def _iterate(self, ksp: Any, residual: Any, correction: Any, reduction: float) -> Outcome:
        if "ksp_rtol" not in self._system.overrides:
            ksp.setTolerances(rtol=reduction)
        with self._stopwatch("solve"):
            if self._system.overrides:
                return solve_to_the_residual(ksp, residual, correction, reduction)
            ksp.solve(residual, correction)
        # The presets' FGMRES measures the true residual.
        return Outcome(ksp.its, ksp.getConvergedReason() > 0)


def solve_to_the_residual(ksp: Any, residual: Any, correction: Any, reduction: float) -> Outcome:
    """Solve again for what is left, until little enough is: a user's solver may stop anywhere."""
    ksp.solve(residual, correction)
    iterations, left, more = ksp.its, residual.duplicate(), residual.duplicate()
    size = residual.norm()
    target = 2 * max(reduction, ROUND_OFF) * size
    for _ in range(MOST_REFINEMENTS):
        ksp.getOperators()[0].mult(correction, left)
        left.aypx(-1, residual)
        size, before = left.norm(), size
        if size <= target or not size < before or ksp.getConvergedReason() < 0:
            break
        more.zeroEntries()
        ksp.solve(left, more)
        correction.axpy(1, more)
        iterations += ksp.its
    return Outcome(iterations, bool(size <= target))


class FreshLU(_Solver):
    """The paper's way. Only what its matrix leaves out needs iterations."""

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self.ksp = self._new_ksp(_LU)
        self.ksp.setFromOptions()
        self._operator = system.operator(lambda: self.ksp.getOperators()[1])
        self.diagonal = np.empty(0)
        """Of the velocity block that was last factorised: (node, component)."""
        self.origin: tuple[np.ndarray, np.ndarray] | None = None
        """The wind that it was built from, and the time, the rate and the openings' slopes."""

    def factorise(self) -> None:
        system, equations, matrix = self._system, self._system.equations, self._system.whole()
        self.ksp.setOperators(matrix if system.is_sparse else self._operator, matrix)
        with self._stopwatch("factorisation"):
            self.ksp.pc.setUp()
            self._make_room_for_pivots(matrix)
        if reason := system.comm.allreduce(abs(self.ksp.pc.getFailedReason())):
            raise self._failure(reason)
        wind = equations.wind.dat.data_ro.copy()
        self.diagonal = matrix.getDiagonal().array_r[: wind.size].reshape(wind.shape).copy()
        clock = float(equations.time), equations.step_rate
        self.origin = wind, np.r_[clock, equations.openings.slope]

    @property
    def _mumps(self) -> Any:
        pc = self.ksp.pc
        return (
            pc.getFactorMatrix()
            if pc.getType() == "lu" and pc.getFactorSolverType() == "mumps"
            else None
        )

    def _make_room_for_pivots(self, matrix: Any) -> None:
        """MUMPS guesses its workspace from the sparsity, and strong convection needs more."""
        while (mumps := self._mumps) and mumps.getMumpsInfog(1) in _MUMPS_LACKS_WORKSPACE:
            if (room := mumps.getMumpsIcntl(14)) > MOST_ROOM or mumps.getMumpsIcntl(23):
                return
            mumps.setMumpsIcntl(14, 3 * room + 100)
            self.ksp.pc.setFailedReason(0)
            matrix.stateIncrease()
            self.ksp.pc.setUp()

    def _failure(self, reason: int) -> Exception:
        code = self._mumps.getMumpsInfog(1) if self._mumps else 0
        if code in _MUMPS_LACKS_WORKSPACE and self._mumps.getMumpsIcntl(14) > MOST_ROOM:
            return DivergedError("the linear system is too nearly singular to factorise")
        is_full = code in (*_MUMPS_LACKS_MEMORY, *_MUMPS_LACKS_WORKSPACE)
        if is_full or reason == PETSc.PC.FailedReason.FACTOR_OUTMEMORY:
            return RunError(
                f"the LU factorisation ran out of memory (MUMPS error {code}); give the job more, "
                "or use 'linear_solver: iterative'"
            )
        if not self._mumps:
            return InputError("petsc_options: this preconditioner fails on the zero pressure block")
        return DivergedError("the linear system is singular")

    def solve(self, residual: Any, correction: Any, reduction: float) -> Outcome:
        self.factorise()
        return self.solve_again(residual, correction, reduction)

    def solve_again(self, residual: Any, correction: Any, reduction: float) -> Outcome:
        if self._system.overrides or not self._system.is_sparse:
            exact = self.ksp.pc.getType() == "lu"
            aim = min(reduction, EXACT if exact else 1)
            outcome = self._iterate(self.ksp, residual, correction, aim)
            # Round-off may stop it short of that, yet past what was asked.
            is_enough = not self._system.overrides and self.ksp.norm <= reduction * residual.norm()
            return outcome._replace(converged=outcome.converged or is_enough)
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
        matrix = self._system.operator(lambda: self._system.nest)
        ksp = self._new_ksp({"ksp_type": "fgmres", "ksp_max_it": self._limit})
        ksp.setOperators(matrix)
        ksp.setFromOptions()
        ksp.pc.setType("python")
        ksp.pc.setPythonContext(Action(self._precondition))
        ksp.setInitialGuessNonzero(ksp.getType() != "preonly")
        return ksp, matrix, Patch(self._system)

    def _precondition(self, x: Any, y: Any) -> None:
        _, matrix, patch = self._parts
        if not patch.share:
            self._lu.ksp.pc.apply(x, y)
            return
        self._local.array[:] = patch.solve(x.array_r)
        matrix.mult(self._local, self._rest)
        self._rest.aypx(-1, x)
        self._lu.ksp.pc.apply(self._rest, y)
        y.axpy(1, self._local)

    def solve(self, residual: Any, correction: Any, reduction: float) -> Outcome:
        self._system.velocity_block()
        with self._stopwatch("preconditioner"):
            ksp, matrix, patch = self._parts
            if not self._system.polymer:  # a patch knows only the velocity and the pressure
                patch.update(self._lu.diagonal)
            if patch.changed_share > LARGEST_SHARE:
                return Outcome(0, converged=False)
            correction.array[:] = self._recycler.guess(matrix, residual.array_r)
        return self._iterate(ksp, residual, correction, reduction)._replace(
            patched_share=patch.share
        )


class BlockIteration(_Solver):
    """GMRES with a Schur field split, or with the polymer condensed."""

    def __init__(self, system: System, recycler: Recycler) -> None:
        super().__init__(system)
        self._recycler, self._version = recycler, -1

    @cached_property
    def _parts(self) -> tuple[Any, list[Any]]:
        system, operator = self._system, self._system.operator(lambda: self._system.nest)
        if system.polymer:
            return self._around(Condensed(system, system.polymer), _BLOCK | _PATIENT, operator, [])
        schur = LeastSquaresCommutator if system.is_convective else PressureConvectionDiffusion
        parts: list[Any] = [VelocityPreconditioner(system), schur(system)]
        options = _BLOCK | _PATIENT if system.equations.is_nonlinear else _BLOCK
        ksp, is_bordered = self._new_ksp(options), bool(system.unknowns[2:])
        ksp.setOperators(system.saddle_point if is_bordered else operator, system.saddle_point)
        ksp.setFromOptions()
        ksp.pc.setUp()
        for split, context in zip(ksp.pc.getFieldSplitSubKSP(), parts, strict=True):
            split.pc.setType("python")
            split.pc.setPythonContext(context)
        if is_bordered:
            return self._around(Bordered(system, ksp.pc), options, operator, parts)
        ksp.setInitialGuessNonzero(ksp.getType() != "preonly")
        return ksp, parts

    def _around(
        self, preconditioner: Any, options: Options, operator: Any, parts: list[Any]
    ) -> tuple[Any, list[Any]]:
        system, ksp = self._system, self._new_ksp(options)
        ksp.setFromOptions()
        ksp.setPC(system.petsc.keep(PETSc.PC().createPython(preconditioner, system.comm)))
        ksp.setOperators(operator)
        ksp.setInitialGuessNonzero(ksp.getType() != "preonly")
        return ksp, [*parts, preconditioner]

    def solve(self, residual: Any, correction: Any, reduction: float) -> Outcome:
        self._system.velocity_block()
        with self._stopwatch("preconditioner"):
            ksp, parts = self._parts
            if self._version != self._system.version:
                for part in parts:
                    part.update()
            self._version = self._system.version
            correction.array[:] = self._recycler.guess(ksp.getOperators()[0], residual.array_r)
        outcome = self._iterate(ksp, residual, correction, reduction)
        # Newton's next step makes up for an inexact one.
        useful = self._system.equations.is_nonlinear and not self._system.overrides
        return (
            outcome._replace(converged=True)
            if useful and ksp.norm < USEFUL * residual.norm()
            else outcome
        )
