"""The constant part of a body force only adds a pressure. It is kept out of the equations, where
the least error in that pressure would drive a flow."""

import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.flow.space.domain import Domain
from varvisc.meshing.boundary.periodic import twins
from varvisc.tables import formula


class Hydrostatics:
    def __init__(self, case: Case, domain: Domain) -> None:
        self._case, self._domain = case, domain
        self.gravity, self.origin = np.zeros((2, domain.dimension))
        self.rest = case.body_force
        """Of the body force."""
        if not isinstance(case.body_force, list) or case.exact:
            return
        rest = list(case.body_force)
        shifts = twins(case, domain.mesh).shifts  # along these, no pressure can balance a force
        for axis, part in enumerate(rest[: domain.dimension]):
            varies = any(formula.mentions(part, name) for name in (*formula.PLACE, *case.species))
            if not (varies or shifts[:, axis].any()):
                self.gravity[axis], rest[axis] = formula.at_points(part, self.origin, 0), 0.0
        if case.buoyancy:
            rest = [
                g and f"{own} + ({g})*{case.buoyancy}"
                for own, g in zip(rest, case.body_force, strict=True)
            ]
        self.rest = rest if any(rest) else None
        centres = [self.centre(name) for name in case.conditions(Outflow)]
        if centres:
            self.origin = np.mean(centres, axis=0)
        else:  # the pressure keeps its mean of zero
            moments = domain.pressure_weights @ domain.mesh.points[domain.vertices]
            self.origin = domain.total(moments) / domain.volume

    def centre(self, name: str) -> np.ndarray:
        return self._domain.mesh.mean_weights(name) @ self._domain.mesh.points

    def at(self, points: np.ndarray) -> np.ndarray:
        """In the case's units."""
        return self._case.rho * (points - self.origin) @ self.gravity

    def on(self, names: list[str]) -> np.ndarray:
        """Its mean on each of these boundaries."""
        if not self.gravity.any():
            return np.zeros(len(names))
        return np.array([self.at(self.centre(name)) for name in names])
