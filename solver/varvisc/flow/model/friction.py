"""The shear stress on a wall along which the fluid slips."""

from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import STRESSES, Slip
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.term import Term
from varvisc.flow.model.viscosity import tabulator
from varvisc.flow.parameter import Parameter
from varvisc.physics.rheology import SHEAR_RATE_FLOOR

SLOWEST = 1e-6  # of the largest speed: a slip law is linear below this


class Friction(Term):
    """∫ β u·w, where β(|u|) |u| is the wall's stress."""

    is_inside = False

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self._walls = {n: c for n, c in self.case.conditions(Slip).items() if c.has_friction}
        self._laws = {}
        """For each `velocity`: its inverse as a table of logarithms, the squares of the wind on
        the wall, and β and its slope there."""
        for name, wall in self._walls.items():
            if not wall.length:
                speeds = wall.slip_speed(STRESSES)
                moves = (speeds > 0) & (speeds < np.inf)
                table = np.log([speeds[moves], STRESSES[moves] / self.case.rho])
                squares = tabulator(self.domain, fd.dot(flow.wind, flow.wind), [name])
                values = [fd.Function(self.domain.quadrature_space(on_facets=True)) for _ in "βs"]
                self._laws[name] = table, squares, values
        self._floor = Parameter(1)

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return any(wall.has_friction for wall in flow.case.conditions(Slip).values())

    def _navier(self, length: float) -> tuple[Any, Any, Any]:
        """β, |u| dβ/d|u|, and the floor under the speed."""
        flow, scale = self.flow, Parameter(length)
        floor = SHEAR_RATE_FLOOR * scale
        rate = fd.sqrt(fd.dot(flow.wind, flow.wind) + floor**2) / scale
        law, slope = (f(rate, flow.time) for f in (flow.expressions.law, flow.expressions.slope))
        return law / scale, slope / scale, floor

    def _coefficients(self, name: str) -> tuple[Any, Any, Any]:
        if length := self._walls[name].length:
            return self._navier(length)
        return *self._laws[name][2], self._floor

    def follow_wind(self) -> None:
        speeds = np.linalg.norm(self.flow.wind.dat.data_ro, axis=1)
        self._floor.assign(floor := SLOWEST * (self.domain.largest(speeds) or 1))
        for table, squares, (friction, slope) in self._laws.values():
            at = np.log(squares() + floor**2) / 2
            above, below = np.interp([at + 0.01, at - 0.01], *table)
            friction.dat.data_wo[:] = np.exp(np.interp(at, *table) - at)
            slope.dat.data_wo[:] = friction.dat.data_ro * ((above - below) / 0.02 - 1)

    def form(self, u: Any, w: Any) -> Any:
        return sum(
            self._coefficients(n)[0] * fd.inner(u, w) * self.domain.ds([n]) for n in self._walls
        )

    def derivative(self, u: Any, w: Any) -> Any:
        wind, total = self.flow.wind, 0
        for name in self._walls:
            _, slope, floor = self._coefficients(name)
            along = fd.dot(wind, u) * fd.dot(wind, w) / (fd.dot(wind, wind) + floor**2)
            total += self.flow.newton_share * slope * along * self.domain.ds([name])
        return total
