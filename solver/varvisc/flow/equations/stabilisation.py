"""What keeps convection smooth where the mesh does not resolve it."""

from typing import Any

import firedrake as fd

from varvisc.flow.equations.flow import Flow
from varvisc.flow.equations.term import Term

# The cell Péclet number |u|h/2ν from which convection is stabilised; fully from twice this.
STABILISED_FROM = 10.0


class GradDiv(Term):
    """γ⟨∇·u, ∇·w⟩, with γ = |wind| h/2."""

    acts_alike = False

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        wind, spacing = flow.inertia * flow.wind, self.domain.by_cell(self.domain.node_spacing)
        weight = fd.sqrt(fd.dot(wind, wind) + 1e-100) * spacing / 2  # differentiable at rest
        ramp = fd.min_value(fd.max_value(weight / (STABILISED_FROM * flow.nu) - 1, 0), 1)
        self._weight = ramp * weight

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return flow.stabilised

    def form(self, u: Any, w: Any) -> Any:
        return self._weight * self.domain.div(u) * self.domain.div(w) * self.domain.dx

    def stiffness(self) -> Any:
        return self._weight
