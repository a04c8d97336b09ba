"""The fluid's acceleration, and the force that is given to it."""

from typing import Any

import firedrake as fd

from varvisc.flow.model.flow import Flow
from varvisc.flow.model.term import Term


class Inertia(Term):
    """∂ₜu + wind·∇u, plus ½(∇·wind)u in the skew-symmetric form."""

    def form(self, u: Any, w: Any) -> Any:
        flow = self.flow
        convection = self.domain.kinematics.convection(u, flow.wind)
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
        flow, given = self.flow, self.flow.hydrostatics.rest
        if isinstance(given, list):
            return fd.inner(flow.expressions.vector(given, flow.time), w) * self.domain.dx
        return fd.inner(self._manufactured(), w) * self.domain.dx

    def _manufactured(self) -> Any:
        """f = ∂ₜu + u·∇u − ∇·(2ν∇ˢu) + ∇p, whichever form is being solved."""
        flow, kinematics, t = self.flow, self.domain.kinematics, fd.variable(self.flow.time)
        u, p = flow.expressions.exact(t)
        stress = flow.stress.viscous(u, flow.expressions.viscosity(u, t))
        force = kinematics.padded(fd.grad(p)) - kinematics.div_of_stress(stress)
        return force + fd.diff(u, t) + kinematics.convection(u, u) if self.case.inertia else force
