"""BDF2 with viscosity and convection at the new time."""

from functools import cached_property

from varvisc.flow.schemes.newton import Newton
from varvisc.flow.schemes.scheme import Scheme
from varvisc.storage.checkpoint import SpreadState, State


class Implicit(Scheme):
    @cached_property
    def newton(self) -> Newton:
        return Newton(self._equations, self._solver(self._equations.schedule.typical_step))

    def extrapolate(self) -> None:
        """Nothing."""

    def solve(self, from_rest: bool) -> None:
        self.newton.solve(from_rest)

    def solve_stokes(self) -> None:
        Newton(self._equations, self._solver(0)).solve(from_rest=True)

    def take_work(self) -> dict[str, int]:
        solves, self.newton.solves = self.newton.solves, 0
        return self.newton.linear.take_work() | {"nonlinear_iterations": solves}

    def state(self) -> SpreadState:
        return self.newton.linear.state()

    def restore(self, state: State) -> None:
        self.newton.linear.restore(state, with_factors=False)
