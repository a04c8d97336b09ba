"""What keeps convection smooth where the mesh does not resolve it."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.flow.algebra import vector_assembler
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.term import Term
from varvisc.flow.model.viscosity import tabulator

# The cell Péclet number |u|h/2ν from which convection is stabilised; fully from twice this.
STABILISED_FROM = 10.0


class Stabilisation(Term):
    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self._wind = wind = flow.inertia * flow.wind
        across = self.domain.kinematics.in_plane(wind)
        speed = fd.sqrt(fd.dot(across, across) + 1e-100)  # differentiable at rest
        self._upwinding = speed * self.domain.by_cell(self.domain.node_spacing) / 2
        peclet = self._upwinding / (flow.nu + flow.stress.elastic_nu)
        self._ramp = fd.min_value(fd.max_value(peclet / STABILISED_FROM - 1, 0), 1)


class GradDiv(Stabilisation):
    """γ⟨∇·u, ∇·w⟩, with γ = |wind| h/2. Newton's matrix couples the components anyway."""

    acts_alike = False

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return flow.stabilised and flow.case.inertia and flow.is_nonlinear

    def form(self, u: Any, w: Any) -> Any:
        return self.stiffness() * self.domain.div(u) * self.domain.div(w) * self.domain.dx

    def stiffness(self) -> Any:
        return self._ramp * self._upwinding


class Streamline(Stabilisation):
    """τ⟨a·∇u − Π(a·∇a), a·∇w⟩, with a the wind and Π the lumped projection on P1.

    It damps only what the linear functions cannot hold, and keeps GL's scalar block. A closer
    projection, or a third of this τ, lets a pulse in a bent vessel blow up.
    """

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self._tau = fd.Function(self.domain.quadrature_space())
        linear = fd.VectorFunctionSpace(self.domain.geometry, "CG", 1, dim=self.domain.components)
        self._smooth = fd.Function(linear)

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return flow.stabilised and flow.case.inertia and not flow.is_nonlinear

    @cached_property
    def _assemblers(self) -> tuple[Any, Any]:
        """Of τ, and of Π."""
        domain, a = self.domain, self._wind
        rate = domain.sweeping_rate(a, self.flow.nu)
        moments = fd.inner(self._along(a), fd.TestFunction(self._smooth.function_space()))
        return tabulator(domain, self._ramp / fd.sqrt(rate)), vector_assembler(moments * domain.dx)

    def _may_act(self) -> bool:
        flow, domain = self.flow, self.domain
        across = flow.wind.dat.data_ro_with_halos[:, : domain.dimension]
        speeds = np.sqrt(np.vecdot(across, across))[domain.own_mesh.cells.T]
        upwinding = speeds.max(axis=0) * domain.node_spacing / 2
        return domain.largest(upwinding / flow.viscosity.least()) > STABILISED_FROM

    def follow_wind(self) -> None:
        if not self._may_act():
            self._tau.dat.data_wo[:] = 0
            return
        tau, moments = self._assemblers
        self._tau.dat.data_wo[:] = tau()
        self._smooth.dat.data_wo[:] = moments() / self.domain.pressure_weights[:, None]

    def _along(self, u: Any) -> Any:
        return self.domain.kinematics.convection(u, self._wind)

    def form(self, u: Any, w: Any) -> Any:
        return self._tau * fd.inner(self._along(u), self._along(w)) * self.domain.dx

    def source(self, w: Any) -> Any:
        return self._tau * fd.inner(self._smooth, self._along(w)) * self.domain.dx
