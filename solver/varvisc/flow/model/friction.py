"""The shear stress on a wall along which the fluid slips."""

from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Slip
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.term import Term
from varvisc.flow.model.viscosity import tabulator
from varvisc.flow.parameter import Parameter
from varvisc.meshing.boundary.rim import SLOWEST
from varvisc.physics.rheology import SHEAR_RATE_FLOOR


class Friction(Term):
    """∫ β u·w, where β(|u|) |u| is the wall's stress."""

    is_inside = False

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self._walls = {n: c for n, c in self.case.conditions(Slip).items() if c.has_friction}
        self._laws = {}
        """Where it is tabulated: the squares of the wind on the wall, and β and its slope there."""
        for name, wall in self._walls.items():
            if not wall.length or self.case.polymer:
                squares = tabulator(self.domain, fd.dot(flow.wind, flow.wind), [name])
                values = [fd.Function(self.domain.quadrature_space(on_facets=True)) for _ in "βs"]
                self._laws[name] = squares, values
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

    def _coefficients(self, name: str) -> tuple[Any, ...]:
        if name not in self._laws:
            return self._navier(self._walls[name].length or 0)
        return *self._laws[name][1], self._floor

    def follow_wind(self) -> None:
        law, eased_below = self.case.fluid, self.flow.linearisation.floor
        speeds = np.linalg.norm(self.flow.wind.dat.data_ro, axis=1)
        self._floor.assign(floor := SLOWEST * (self.domain.largest(speeds) or 1))
        for name, (squares, tables) in self._laws.items():
            wall = self._walls[name]
            # Where the law is eased, so is the friction: at rest it may be zero, or infinite.
            eased = wall.slip_speed(law.at(eased_below) * eased_below)
            found = wall.friction(np.sqrt(squares() + floor**2 + eased**2), law)
            for table, values in zip(tables, found, strict=True):
                table.dat.data_wo[:] = values / self.case.rho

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
