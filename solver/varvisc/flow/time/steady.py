"""Steady flow: the implicit equations with no time derivative, solved once."""

from functools import cached_property

from varvisc.flow.solve.continuation import feedback_rate, march_to_steady
from varvisc.flow.solve.newton import Newton
from varvisc.flow.solve.problems import Fields
from varvisc.flow.time.implicit import Implicit


class Steady(Implicit):
    guess: Fields | None = None
    """A velocity and a pressure, to try before a start from rest."""

    def solve(self, from_rest: bool) -> None:
        if not self._converges_from_the_guess():
            self.flow.solve(from_rest=True)
        newton = self.flow.newton
        if self.solves_scalars:
            newton, rate = Newton(self.together), feedback_rate(self.flow.problem, self.together)
            march_to_steady(newton, 2 * rate, self._typical_rate)
        self.remaining_change = newton.change

    def _converges_from_the_guess(self) -> bool:
        if not self.guess:
            return False
        equations, problem = self._equations, self.flow.problem
        rest = problem.fields
        problem.set(self.guess)
        equations.constraint.impose(equations.velocity.dat.data, equations.clock.time)
        if not (converges := self.flow.newton.converges()):
            problem.set(rest)
        return converges

    @cached_property
    def _typical_rate(self) -> float:
        return self.flow.problem.system.typical_rate

    def carry(self) -> None:
        if self._scalars.problem.is_linear:
            super().carry()
        else:
            march_to_steady(self._scalars, 0, self._typical_rate)
