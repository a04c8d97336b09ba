"""Steady flow: the implicit equations with no time derivative, solved once from rest."""

from varvisc.flow.schemes.implicit import Implicit


class Steady(Implicit):
    def solve(self, from_rest: bool) -> None:
        super().solve(from_rest=True)
        self.remaining_change = self._newton.change
