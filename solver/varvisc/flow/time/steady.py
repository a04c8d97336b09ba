"""Steady flow: the implicit equations with no time derivative, solved once."""

from collections.abc import Callable
from functools import cached_property

from varvisc.flow.solve.continuation import feedback_rate, march_to_steady
from varvisc.flow.solve.newton import Newton
from varvisc.flow.solve.problems import Fields
from varvisc.flow.solve.relaxation import relaxes
from varvisc.flow.time.implicit import Implicit

FROM_A_GUESS = 30  # the first damping of a polymer, whose stress at a corner is then far off


class Steady(Implicit):
    guess: Fields | None = None
    """A velocity, a pressure and any polymer's stretch, to try before a start from rest."""
    coarser_flow: Callable[[bool], Fields | None] = staticmethod(lambda _: None)
    """Another, if it is worth its cost. It is told whether the start from rest has failed."""

    def solve(self, from_rest: bool) -> None:
        self._find_the_flow()
        newton = self.flow.newton
        if self.solves_scalars:
            newton, rate = Newton(self.together), feedback_rate(self.flow.problem, self.together)
            march_to_steady(newton, 2 * rate, self._typical_rate)
        self.remaining_change = newton.change

    def _find_the_flow(self) -> None:
        """Continuation on this mesh is the last resort."""
        if not (
            self._converges_from(self.guess or self.coarser_flow(False))
            or self.flow.converges_at_once(from_rest=True)
            or self.flow.settles(self.flow.newton.nearest, is_damped=True)
            or self._converges_from(self.coarser_flow(True))
        ):
            self.flow.solve_by_stages()

    def _converges_from(self, guess: Fields | None) -> bool:
        if not guess:
            return False
        equations, problem = self._equations, self.flow.problem
        rest = problem.fields
        problem.set(guess[:2])
        if equations.polymer:
            equations.polymer.unknown.ease(1)
            equations.polymer.unknown.guess(guess[2])
        equations.constraint.impose(equations.velocity.dat.data, equations.clock.time)
        self._load_the_outlets()
        converges = (
            self.flow.settles(problem.fields, is_damped=False) or self.flow.newton.converges()
        )
        if not converges and equations.polymer:
            converges = relaxes(self.flow.newton, FROM_A_GUESS)
        if not converges:
            problem.set(rest)
        return converges

    def _load_the_outlets(self) -> None:
        """With the pressure that the guess has there. Any other load would make a jet of Newton's
        first, inexact step."""
        equations = self._equations
        openings, domain = equations.openings, equations.domain
        loads = openings.loads()
        for row, name in enumerate(openings.names[: openings.outlet_count]):
            if name not in openings.free:
                loads[row] = domain.total(domain.mean_weights(name) @ equations.p.values)
        if not domain.comm.rank:
            openings.unknown.values = loads[openings.bordering]

    @cached_property
    def _typical_rate(self) -> float:
        return self.flow.problem.system.typical_rate

    def carry(self) -> None:
        if self._scalars.problem.is_linear:
            super().carry()
        else:
            march_to_steady(self._scalars, 0, self._typical_rate)
