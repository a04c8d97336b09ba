"""The fields that all terms share, and their time levels."""

from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.case.schedule import Schedule
from varvisc.flow.clock import Clock
from varvisc.flow.model.expressions import Expressions
from varvisc.flow.model.hydrostatics import Hydrostatics
from varvisc.flow.model.linearisation import PLAIN
from varvisc.flow.model.stress import Stress
from varvisc.flow.model.unknown import Unknown
from varvisc.flow.model.viscosity import ImplicitViscosity, LaggedViscosity
from varvisc.flow.parameter import Parameter
from varvisc.flow.space.domain import Domain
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
        self.expressions, self.stress = (
            Expressions(case, domain),
            Stress(case, domain, self.formulation),
        )
        self.linearisation = PLAIN
        """That which the wind was last set with."""

        self.velocity = fd.Function(domain.velocity_space)
        self.pressure = fd.Function(domain.pressure_space)
        """Per unit density, and above the `datum` and the hydrostatic pressure."""
        self.u = Unknown("velocities", domain, self.velocity, domain.numbers(), 3)
        self.p = Unknown("pressures", domain, self.pressure, domain.numbers(domain.vertices), 2)
        # An outlet with a share takes its level from the others.
        initial = [o.initial_pressure for o in case.conditions(Outflow).values() if not o.is_held]
        self.datum = float(np.mean(initial)) if initial and not case.exact else 0.0
        """Kept out of the solution, where an atmosphere would drown a small drop."""
        self.time = Parameter(0)
        self.wind = fd.Function(domain.velocity_space)
        self.rate = Parameter(0)
        self.history = fd.Function(domain.velocity_space)
        """∂ₜu ≈ rate·u + history."""
        self.inertia = Parameter(int(case.inertia))
        """The factor on convection; 0 for a Stokes problem."""
        self.newton_share = Parameter(1)
        """The factor on convection's derivative: 1 for Newton's method, and 0 for Picard's."""
        kind = ImplicitViscosity if nonlinear else LaggedViscosity
        self.viscosity: Any = kind(case, domain, self.expressions, self.wind, self.time)
        self.nu, self.facet_nu = self.viscosity.nu, self.viscosity.on_facets

    def true_pressure(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """In the case's units."""
        return self.case.rho * values + self.datum + self.hydrostatics.at(points)

    def head(self) -> Any:
        """The hydrostatic pressure per unit density."""
        gravity, origin = self.hydrostatics.gravity, self.hydrostatics.origin
        if not gravity.any():
            return 0
        place = fd.SpatialCoordinate(self.domain.geometry)
        return fd.dot(Parameter(gravity), place - Parameter(origin))
