"""Steady flow: the implicit equations with no time derivative, solved once."""

from varvisc.flow.schemes.coupling import Coupling
from varvisc.flow.schemes.implicit import Implicit
from varvisc.flow.schemes.newton import Fields
from varvisc.flow.schemes.scalars import Scalars


class Steady(Implicit):
    guess: Fields | None = None
    """What to try before a start from rest."""
    coupling: Coupling | None = None

    def carry(self, scalars: Scalars) -> None:
        if scalars.transport.swirl is not None:
            scalars.turn(from_rest=True)
            self.newton.solve(from_rest=False)
        self.coupling = Coupling(self._equations, self.newton, scalars, self._petsc)
        self.coupling.solve()

    def solve(self, from_rest: bool) -> None:
        if not (self.guess and self.newton.converges_from(self.guess)):
            super().solve(from_rest=True)
        self.remaining_change = self.newton.change
