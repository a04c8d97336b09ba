"""What every scheme offers the stepper."""

from typing import ClassVar

from varvisc.flow.algebra import PetscObjects
from varvisc.flow.clock import combine
from varvisc.flow.equations.equations import Equations
from varvisc.flow.linear.solver import LinearSolver
from varvisc.flow.linear.system import System
from varvisc.flow.schemes.scalars import Scalars
from varvisc.flow.timing import Stopwatch
from varvisc.storage.checkpoint import SpreadState, State


class Scheme:
    extrapolates_pressure: ClassVar[bool] = True
    remaining_change: float | None = None
    """What to report as the relative change, where there is no earlier time to compare with."""

    def __init__(self, equations: Equations, stopwatch: Stopwatch, petsc: PetscObjects) -> None:
        self._equations, self._stopwatch, self._petsc = equations, stopwatch, petsc
        self._domain = equations.domain

    def _system(self, step: float) -> System:
        return System(self._equations, step, self._stopwatch, self._petsc)

    def _solver(self, step: float) -> LinearSolver:
        return LinearSolver(self._system(step))

    def extrapolate(self) -> None:
        """Set what the step takes from the old levels, and does not solve for."""
        equations = self._equations
        equations.follow(combine(equations.clock.extrapolation, equations.velocities))

    def solve(self, from_rest: bool) -> None:
        """Correct the equations' velocity and pressure, which hold a guess."""
        raise NotImplementedError

    def new_scalars(self) -> Scalars | None:
        return Scalars(self._equations, self._petsc) if self._equations.case.species else None

    def carry(self, scalars: Scalars) -> None:
        """Once the flow is solved."""
        scalars.solve()

    def end_step(self) -> None:
        """The step that was last solved is kept."""

    def solve_stokes(self) -> None:
        """The same for steady flow with no inertia."""
        raise NotImplementedError

    def take_work(self) -> dict[str, int]:
        """The `linear_iterations`, `factorisations` and `nonlinear_iterations` since last asked."""
        raise NotImplementedError

    def state(self) -> SpreadState:
        return {}

    def restore(self, state: State) -> None:
        """Take up what `state` saved."""
