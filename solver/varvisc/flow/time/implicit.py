"""BDF2 with viscosity, convection and the scalars at the new time."""

from collections import Counter
from functools import cached_property

from varvisc.errors import DivergedError
from varvisc.flow.solve.continuation import Continuation
from varvisc.flow.solve.newton import Newton
from varvisc.flow.solve.problems import FlowProblem
from varvisc.flow.time.scheme import Scheme
from varvisc.storage.checkpoint import SpreadState, State


class Implicit(Scheme):
    @property
    def solves_scalars(self) -> bool:
        return self._equations.case.feels_scalars

    @cached_property
    def flow(self) -> Continuation:
        return Continuation(FlowProblem(self._solver(self._step)))

    @cached_property
    def together(self) -> FlowProblem:
        """The flow, and the scalars if it follows them."""
        if self.solves_scalars:
            return FlowProblem(self._solver(self._step, with_scalars=True))
        return self.flow.problem

    def extrapolate(self) -> None:
        """Nothing."""

    def solve(self, from_rest: bool) -> None:
        if not self.solves_scalars:
            self.flow.solve(from_rest)
        elif from_rest or not Newton(self.together).converges():
            self.flow.solve(from_rest)
            if not (newton := Newton(self.together)).converges():
                raise DivergedError(
                    f"the flow and its scalars did not converge together: {newton.obstacle}. Try "
                    "a smaller step"
                )

    def solve_stokes(self) -> None:
        Continuation(FlowProblem(self._solver(0))).solve_creeping()

    def take_work(self) -> dict[str, int]:
        work: Counter[str] = Counter()
        for problem in {self.flow.problem, self.together}:
            work.update(problem.linear.take_work(), nonlinear_iterations=problem.solves)
            problem.solves = 0
        return work

    def state(self) -> SpreadState:
        return self.together.linear.state()

    def restore(self, state: State) -> None:
        self.together.linear.restore(state, with_factors=False)
