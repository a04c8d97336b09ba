"""Steady flow: the implicit equations with no time derivative, solved once."""

from varvisc.flow.linear.solver import LinearSolver
from varvisc.flow.schemes.implicit import Implicit
from varvisc.flow.schemes.newton import Fields


class Steady(Implicit):
    guess: Fields | None = None
    """What to try before a start from rest."""

    @property
    def linear(self) -> LinearSolver:
        return self._newton.linear

    def solve(self, from_rest: bool) -> None:
        if not (self.guess and self._newton.converges_from(self.guess)):
            super().solve(from_rest=True)
        self.remaining_change = self._newton.change
