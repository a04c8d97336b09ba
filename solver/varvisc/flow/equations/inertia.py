"""The fluid's acceleration, and the force that is given to it."""

from typing import Any

import firedrake as fd

from varvisc.flow.equations.flow import Flow
from varvisc.flow.equations.term import Term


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


class Centrifugal(Term):
    """r ω², outwards."""

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return flow.case.swirl and flow.case.inertia

    def source(self, w: Any) -> Any:
        radius = fd.SpatialCoordinate(self.domain.geometry)[1]
        return self.flow.inertia * radius * self.flow.expressions.swirl**2 * w[1] * self.domain.dx
