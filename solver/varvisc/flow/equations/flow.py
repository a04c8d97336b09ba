"""The fields that all terms share, and their time levels."""

from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.case.scalars import SWIRL
from varvisc.case.schedule import Schedule
from varvisc.flow.clock import Clock
from varvisc.flow.domain import Domain
from varvisc.flow.equations.expressions import Expressions
from varvisc.flow.equations.hydrostatics import Hydrostatics
from varvisc.flow.equations.viscosity import ImplicitViscosity, LaggedViscosity
from varvisc.flow.parameter import Parameter
from varvisc.physics.formulations import FORMULATIONS


class Flow:
    """Convection and the law use `wind`. In the paper's scheme that is extrapolated. In a
    nonlinear one it is the velocity itself, and each form is SD with an outlet term."""

    def __init__(self, case: Case, domain: Domain, nonlinear: bool, stabilised: bool) -> None:
        self.case, self.domain, self.clock = case, domain, Clock()
        self.schedule, self.hydrostatics = Schedule(case), Hydrostatics(case, domain)
        self.is_nonlinear, self.stabilised = nonlinear, stabilised
        formulation = FORMULATIONS[case.formulation]
        self.formulation = formulation.implicit() if nonlinear else formulation
        self.catches_up = False
        """Whether a step is repeated with its own result for the wind, if that was far off."""
        self.is_repeating = False
        self.expressions = Expressions(case, domain)

        self.velocity = fd.Function(domain.velocity_space)
        self.pressure = fd.Function(domain.pressure_space)
        """Per unit density, and above the `datum` and the hydrostatic pressure."""
        # An outlet with a share takes its level from the others.
        initial = [o.initial_pressure for o in case.conditions(Outflow).values() if not o.share]
        self.datum = float(np.mean(initial)) if initial and not case.exact else 0.0
        """Kept out of the solution, where an atmosphere would drown a small drop."""
        self.velocities = [np.zeros((len(domain.nodes), domain.dimension))] * 3
        self.pressures = [np.zeros(len(domain.vertices))] * 2
        """Both at the levels that have been solved for, newest first."""
        self.time = Parameter(0)
        self.wind = fd.Function(domain.velocity_space)
        self.rate = Parameter(0)
        self.history = fd.Function(domain.velocity_space)
        """∂ₜu ≈ rate·u + history."""
        self.inertia = Parameter(int(case.inertia))
        """The factor on convection; 0 for a Stokes problem."""
        self.tangency = Parameter(1)
        """The factor on convection's derivative: 1 for Newton's method, and 0 for Picard's."""
        kind = ImplicitViscosity if nonlinear else LaggedViscosity
        self.viscosity: Any = kind(case, domain, self.expressions, self.wind, self.time)
        self.nu, self.facet_nu = self.viscosity.nu, self.viscosity.on_facets

    def true_pressure(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """In the case's units."""
        return self.case.rho * values + self.datum + self.hydrostatics.at(points)

    def whole_velocity(self) -> np.ndarray:
        """At the nodes that this rank owns, with any swirl as its third component."""
        velocity, nodes = self.velocity.dat.data_ro.copy(), self.domain.nodes
        if not self.case.swirl:
            return velocity
        omega = self.expressions.named(self.expressions.nodal_scalars())[SWIRL][: len(nodes)]
        return np.column_stack([velocity, omega * self.domain.mesh.points[nodes, 1]])

    def head(self) -> Any:
        """The hydrostatic pressure per unit density."""
        gravity, origin = self.hydrostatics.gravity, self.hydrostatics.origin
        if not gravity.any():
            return 0
        place = fd.SpatialCoordinate(self.domain.geometry)
        return fd.dot(Parameter(gravity), place - Parameter(origin))

    def grad_div_weight(self, nu: Any) -> Any:
        """γν, where the formulation needs it."""
        if not self.formulation.grad_div:
            return 0
        return Parameter(self.case.grad_div.gamma) * (nu if self.case.grad_div.scaled else 1)

    def stress(self, u: Any, nu: Any) -> Any:
        """The formulation's S, with its γν(∇·u)I."""
        stress = self.formulation.stress(nu, self.domain.grad(u))
        if not self.formulation.grad_div:
            return stress
        return stress + self.grad_div_weight(nu) * self.domain.div(u) * fd.Identity(
            len(stress[0, :])
        )

    def transposed_traction(self, u: Any, nu: Any) -> Any:
        """ν∇ᵀu n, by which the forms' natural tractions differ."""
        return self.domain.traction(nu * self.domain.grad(u).T)
