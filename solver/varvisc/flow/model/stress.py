"""The stress, per unit density. Momentum, forces and wall shear all take it from here."""

from typing import Any

import firedrake as fd
import numpy as np
from ufl.constantvalue import Zero

from varvisc.case.model import Case
from varvisc.flow.parameter import Parameter
from varvisc.flow.scales import typical_shear_rate
from varvisc.flow.space.broken import Broken
from varvisc.flow.space.domain import Domain
from varvisc.physics.formulations import Formulation, symmetric_stress
from varvisc.physics.stretch import Layout
from varvisc.runtime import on_root


class PolymerStress:
    """Summed over the modes, and projected on the polynomials that hold ∇u."""

    def __init__(self, case: Case, domain: Domain) -> None:
        gradient = domain.grad(fd.TestFunction(domain.velocity_space))
        pairs = [
            (i, j)
            for i, j in np.ndindex(gradient.ufl_shape)
            if not isinstance(gradient[i, j], Zero)
        ]
        self.broken, self.layout = Broken(domain), Layout.of(pairs, case.polymer, case.swirl)
        self.field = self.broken.field(len(self.layout.stretch))
        entries, size = (
            dict(zip(self.layout.stretch.pairs, self.field, strict=True)),
            gradient.ufl_shape[0],
        )
        self.tensor = fd.as_matrix(
            [[entries.get((min(i, j), max(i, j)), 0) for j in range(size)] for i in range(size)]
        )

        def typical() -> tuple[float, float, float]:
            points = domain.mesh.points
            rates = np.full(len(points), typical_shear_rate(case, domain.mesh))
            whole, solvent = (law.at(rates, points).mean() for law in (case.fluid, case.viscosity))
            return rates[0], (whole - solvent) / case.rho, solvent / (whole - solvent)

        self.typical_rate, self.typical_nu, self.solvent_ratio = on_root(domain.comm, typical)
        """A shear rate, the polymer's steady viscosity at that, and the solvent's over that."""


class Stress:
    """The true one is `viscous` + `elastic` − pI. Of the first, a form solves for its `implicit`
    part, and the rest is its explicit factor times ν∇ᵀu."""

    def __init__(self, case: Case, domain: Domain, formulation: Formulation) -> None:
        self._case, self._domain, self._formulation = case, domain, formulation
        self.polymer = polymer = PolymerStress(case, domain) if case.polymer else None
        shape = domain.grad(fd.TestFunction(domain.velocity_space)).ufl_shape
        self.elastic = polymer.tensor if polymer else fd.zero(*shape)
        self.elastic_nu = Parameter(polymer.typical_nu) if polymer else 0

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
