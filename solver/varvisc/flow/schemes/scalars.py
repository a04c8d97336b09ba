"""Carry the scalars over a step. The flow has been solved with their extrapolated values."""

from typing import Any

import numpy as np

from varvisc.errors import DivergedError
from varvisc.flow.algebra import PetscObjects, on_arrays
from varvisc.flow.clock import combine
from varvisc.flow.equations.equations import Equations
from varvisc.flow.equations.transport import Transport
from varvisc.storage.checkpoint import SpreadState, State
from varvisc.tables.formula import mentions

TOLERANCE, MOST_ITERATIONS = 1e-8, 20  # of Newton's method, for a source that is not linear
TURNED, MOST_TURNS = (
    1e-7,
    100,
)  # the same for the swirl, which a yield stress makes as hard as a flow
STALE = 12  # iterations with old factors, after which new ones are cheaper
_KEPT_LU = {
    "ksp_type": "fgmres",
    "ksp_rtol": 1e-9,
    "ksp_max_it": STALE,
    "pc_type": "lu",
    "pc_factor_mat_solver_type": "mumps",
    "mat_mumps_icntl_14": 100,
}


class Scalars:
    def __init__(self, equations: Equations, petsc: PetscObjects) -> None:
        self._equations, self._domain, self._clock = equations, equations.domain, equations.clock
        self.transport = transport = Transport(equations)
        self.levels = [transport.start()] * 3
        """Newest first."""
        transport.set(self.levels[0])
        self._ksp, self._matrix = petsc.ksp(self._domain.geometry.comm, _KEPT_LU), None
        names = equations.case.species
        self._is_linear = not any(mentions(s.source, n) for s in transport.species for n in names)
        self.extremes = self.extremes_of(self.levels[0])
        """The least and the largest of each, so far."""
        self._to_come = self.extremes_of(transport.values_to_come())

    def extremes_of(self, values: np.ndarray) -> np.ndarray:
        own = [-values.min(axis=0, initial=np.inf), values.max(axis=0, initial=-np.inf)]
        return np.max(self._domain.comm.allgather(own), axis=0) * [[-1], [1]]

    def scales(self) -> np.ndarray:
        """What a change in each is measured against: its range, with that of its boundary values
        over the whole run, unless that is round-off."""
        both = np.vstack([self.extremes, self._to_come, self.extremes_of(self.transport.values)])
        scales = np.maximum(np.ptp(both, axis=0), 1e-4 * np.abs(both).max(axis=0))
        return np.where(scales > 0, scales, 1)

    def size(self, change: np.ndarray) -> float:
        """Relative, as a root mean square."""
        return self._domain.norm(change / self.scales()) / np.sqrt(self._domain.node_count)

    def linearise(self, damping: float = 0) -> None:
        is_first = self._matrix is None
        self._matrix = matrix = self.transport.matrix(damping, self._matrix)
        self._ksp.setOperators(matrix)
        if is_first:
            self._ksp.setFromOptions()
            self._solve = on_arrays(self._ksp.solve, *matrix.createVecs())
        self._ksp.pc.setReusePreconditioner(
            not is_first and not self._equations.case.time.is_steady
        )

    def inverse(self, residual: np.ndarray) -> np.ndarray:
        for _ in range(2):
            result = self._solve(residual)
            if self._ksp.getConvergedReason() > 0:
                return self.transport.project(result)
            self._ksp.pc.setReusePreconditioner(False)
        if self._ksp.getConvergedReason() == self._ksp.ConvergedReason.DIVERGED_MAX_IT:
            return self.transport.project(result)  # round-off is all that new factors leave
        raise DivergedError("the equations of the scalars are singular; give them a diffusivity")

    def begin_step(self) -> None:
        clock, transport = self._clock, self.transport
        transport.rate.assign(clock.derivative[0])
        transport.put(transport.history, combine(clock.derivative[1:], self.levels))
        transport.put(transport.previous, self.levels[0])
        values = transport.with_boundary_values(combine(clock.extrapolation, self.levels))
        if transport.swirl is not None and not clock.size:  # a steady flow is first found with none
            values[:, transport.swirl] = 0
        transport.set(values)

    def _iterate(self, only: int | None = None) -> float:
        transport = self.transport
        self.linearise()
        change = self.inverse(transport.residual())
        if only is not None:
            change *= np.arange(change.shape[1]) == only
        transport.put(transport.field, transport.values - change)
        return self.size(change)

    def solve(self) -> None:
        if self.transport.swirl is not None:
            self.turn(from_rest=self._clock.step == 1)
        for _ in range(MOST_ITERATIONS):
            if not np.isfinite(size := self._iterate()):
                break
            if self._is_linear or size <= TOLERANCE**0.5:
                return
        raise DivergedError("the scalars' sources could not be followed; use a smaller step")

    def turn(self, from_rest: bool) -> None:
        """The swirl alone, by the same method as the flow, since it shears the fluid too."""
        equations, transport = self._equations, self.transport
        velocity, viscosity = equations.velocity.dat.data_ro, equations.viscosity
        values = transport.with_boundary_values(transport.values)
        if from_rest:  # with one viscosity everywhere
            transport.set(np.where(np.arange(values.shape[1]) == transport.swirl, 0, values))
            viscosity.forget(aligned=False)
            equations.follow(velocity)
            transport.set(values)
            self._iterate(transport.swirl)
        viscosity.forget(aligned=not from_rest)
        for count in range(MOST_TURNS):
            equations.follow(velocity, stepped=count > 0)
            if (
                self._iterate(transport.swirl) <= TURNED
                or not equations.case.viscosity.depends_on_shear
            ):
                equations.follow(velocity, stepped=True)
                return
        raise DivergedError("the swirl did not converge; try a milder regularisation")

    def end_step(self) -> None:
        self.levels = [self.transport.values, *self.levels[:-1]]
        both = np.vstack([self.extremes, self.extremes_of(self.levels[0])])
        self.extremes = np.array([both.min(axis=0), both.max(axis=0)])

    def state(self) -> SpreadState:
        return {
            "scalar_levels": self._domain.rows(np.stack(self.levels, axis=1)),
            "extremes": self.extremes,
        }

    def restore(self, state: State) -> None:
        levels: Any = self._domain.scatter(state["scalar_levels"])
        self.levels, self.extremes = (
            [level.copy() for level in levels.swapaxes(0, 1)],
            state["extremes"],
        )
        self.transport.set(self.levels[0])
