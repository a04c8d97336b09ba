"""The viscous stress of any formulation, in the cells and on the boundaries."""

from typing import Any

import firedrake as fd

from varvisc.case.boundaries import Holds, Outflow
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.openings import HELD
from varvisc.flow.model.term import Term
from varvisc.flow.parameter import Parameter

ROUND_OFF = 1e-9


class ViscousStress(Term):
    """⟨S(∇u), ∇w⟩"""

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self.acts_alike = flow.formulation.decoupled and not self.case.axisymmetric

    def form(self, u: Any, w: Any) -> Any:
        return (
            fd.inner(self.flow.stress.implicit(u, self.flow.nu), self.domain.grad(w))
            * self.domain.dx
        )

    def derivative(self, u: Any, w: Any) -> Any:
        if not self.case.viscosity.depends_on_shear:
            return 0
        return self.flow.viscosity.derivative(u, w) * self.domain.dx

    def scalar_form(self, u: Any, w: Any) -> Any:
        """GL's, since on solenoidal fields all forms act alike."""
        return fd.inner(self.flow.nu * fd.grad(u), fd.grad(w)) * self.domain.dx

    def stiffness(self) -> Any:
        flow = self.flow
        if flow.formulation.grad_div and not flow.is_nonlinear:
            return Parameter(self.case.grad_div.gamma or 1) * flow.nu
        return (1 if flow.formulation.decoupled else 2) * flow.nu + flow.stress.grad_div_weight(
            flow.nu
        )


class BoundaryStress(Term):
    """What makes each boundary's natural condition the one that it asks for."""

    is_inside = False

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        outlets = self.case.conditions(Outflow)
        self._free = [name for name, outlet in outlets.items() if outlet.free]
        shares = (
            (-flow.formulation.outlet_factor, [name for name in outlets if name not in self._free]),
            # On a slip wall the true stress has no shear, whichever the form.
            (flow.formulation.explicit_factor, self.case.holding(Holds.NORMAL)),
        )
        self._shares = [(k, names) for k, names in shares if k and self.domain.tags(names)]
        self._turning = [
            name
            for name, outlet in outlets.items()
            if self.case.swirl
            and not (outlet.free or outlet.traction)
            and self._faces_outwards(name)
        ]
        """∇u n is not zero for a rigid rotation. So round the axis these have the true traction."""
        self.acts_alike = not (self._shares or self._free or self._turning)

    def _faces_outwards(self, name: str) -> bool:
        along, outwards = abs(self.domain.mesh.flux_weights(name)).sum(axis=0)
        return bool(outwards > ROUND_OFF * along)

    def _with(self, nu: Any, u: Any, w: Any) -> Any:
        flow, domain = self.flow, self.domain
        form = sum(
            factor * fd.inner(flow.stress.transposed_traction(u, nu), w) * domain.ds(names)
            for factor, names in self._shares
        )
        if self._turning and (
            factor := flow.formulation.explicit_factor + flow.formulation.outlet_factor
        ):
            form += (
                factor * flow.stress.transposed_traction(u, nu)[2] * w[2] * domain.ds(self._turning)
            )
        if self._free:
            gradient = domain.grad(u)
            traction = domain.traction(flow.formulation.stress(nu, gradient) - HELD * nu * gradient)
            form -= fd.inner(traction, w) * domain.ds(self._free)
        return form

    def form(self, u: Any, w: Any) -> Any:
        return self._with(self.flow.facet_nu, u, w)

    def derivative(self, u: Any, w: Any) -> Any:
        if not self.case.viscosity.depends_on_shear:
            return 0
        return self._with(self.flow.viscosity.change_on_facets(u), self.flow.wind, w)
