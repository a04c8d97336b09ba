"""The fluid's acceleration, and the force that is given to it."""

from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.flow.equations.flow import Flow
from varvisc.flow.equations.term import Term
from varvisc.flow.parameter import Parameter


class Inertia(Term):
    """∂ₜu + wind·∇u, plus ½(∇·wind)u in the skew-symmetric form."""

    def form(self, u: Any, w: Any) -> Any:
        flow = self.flow
        convection = fd.dot(fd.grad(u), flow.wind)
        if self.case.convection == "skew_symmetric":
            convection += self.domain.div(flow.wind) * u / 2
        return fd.inner(flow.rate * u + flow.inertia * convection, w) * self.domain.dx

    def source(self, w: Any) -> Any:
        return -fd.inner(self.flow.history, w) * self.domain.dx


class BodyForce(Term):
    """f per unit mass, less its constant part."""

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return flow.hydrostatics.rest is not None

    def source(self, w: Any) -> Any:
        given, expressions, time = (
            self.flow.hydrostatics.rest,
            self.flow.expressions,
            self.flow.time,
        )
        if isinstance(given, list):
            return fd.inner(expressions.vector(given, time), w) * self.domain.dx
        return fd.inner(expressions.manufactured_force(time), w) * self.domain.dx


class OutletHead(Term):
    """Across an outlet the pressure rises as f does work, from its value at the centroid."""

    is_inside = False

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return isinstance(flow.hydrostatics.rest, list) and not flow.case.exact

    def source(self, w: Any) -> Any:
        return sum(
            -self._work(name) * fd.dot(self.domain.normal, w) * self.domain.ds([name])
            for name, outlet in self.case.conditions(Outflow).items()
            if not (outlet.free or outlet.traction)
        )

    def _work(self, name: str) -> Any:
        flow, (nodes, weights) = self.flow, np.polynomial.legendre.leggauss(3)
        force, centre = flow.hydrostatics.rest, Parameter(flow.hydrostatics.centre(name))
        assert isinstance(force, list)
        path = fd.SpatialCoordinate(self.domain.geometry) - centre
        return sum(
            weight * fd.dot(flow.expressions.vector(force, flow.time, centre + share * path), path)
            for share, weight in zip(
                (nodes / 2 + 0.5).tolist(), (weights / 2).tolist(), strict=True
            )
        )


class Centrifugal(Term):
    """r ω², outwards."""

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return flow.case.swirl and flow.case.inertia

    def source(self, w: Any) -> Any:
        radius = fd.SpatialCoordinate(self.domain.geometry)[1]
        return self.flow.inertia * radius * self.flow.expressions.swirl**2 * w[1] * self.domain.dx
