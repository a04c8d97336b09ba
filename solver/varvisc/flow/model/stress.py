"""The stress, per unit density. Momentum, forces and wall shear all take it from here."""

from typing import Any

import firedrake as fd

from varvisc.case.model import Case
from varvisc.flow.parameter import Parameter
from varvisc.flow.space.domain import Domain
from varvisc.physics.formulations import Formulation, symmetric_stress


class Stress:
    """The true one is `viscous` − pI. A form solves for its `implicit` part, and the rest is its
    explicit factor times ν∇ᵀu."""

    def __init__(self, case: Case, domain: Domain, formulation: Formulation) -> None:
        self._case, self._domain, self._formulation = case, domain, formulation

    def viscous(self, u: Any, nu: Any) -> Any:
        """2ν∇ˢu"""
        return symmetric_stress(nu, self._domain.grad(u))

    def grad_div_weight(self, nu: Any) -> Any:
        """γν, where the formulation needs it."""
        if not self._formulation.grad_div:
            return 0
        return Parameter(self._case.grad_div.gamma) * (nu if self._case.grad_div.scaled else 1)

    def implicit(self, u: Any, nu: Any) -> Any:
        """The formulation's S, with its γν(∇·u)I."""
        stress = self._formulation.stress(nu, self._domain.grad(u))
        if not self._formulation.grad_div:
            return stress
        identity = fd.Identity(stress.ufl_shape[0])
        return stress + self.grad_div_weight(nu) * self._domain.div(u) * identity

    def traction(self, u: Any, p: Any, nu: Any) -> Any:
        """Sn − pn"""
        return self._domain.traction(self.implicit(u, nu)) - p * self._domain.normal

    def transposed_traction(self, u: Any, nu: Any) -> Any:
        """ν∇ᵀu n, by which the forms' natural tractions differ."""
        return self._domain.traction(nu * self._domain.grad(u).T)
