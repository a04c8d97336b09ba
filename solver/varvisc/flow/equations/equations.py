"""One step as weak forms, for any formulation. Knows nothing of solvers or files."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Holds, Outflow
from varvisc.case.model import Case
from varvisc.flow.algebra import constant_matrix, product, transposed_product, vector_assembler
from varvisc.flow.constraints import Constraints
from varvisc.flow.domain import Domain
from varvisc.flow.equations import terms
from varvisc.flow.equations.entering import EnteringFlow
from varvisc.flow.equations.expressions import Expressions
from varvisc.flow.equations.outlets import HELD, Outlets
from varvisc.flow.equations.viscosity import LaggedViscosity
from varvisc.flow.equations.viscosity_gradient import ViscosityGradientTerm
from varvisc.flow.parameter import Parameter
from varvisc.physics.formulations import FORMULATIONS, Formulation, laplacian_stress
from varvisc.tables import formula


class Equations:
    """Linear in the new velocity, as in the paper: convection and the law use `wind`.

    A scheme sets the Functions and Parameters; the forms then describe that step.
    """

    is_nonlinear = False

    def __init__(self, case: Case, domain: Domain, stabilised: bool) -> None:
        self.case, self.domain = case, domain
        self.formulation = self._formulation()
        self.expressions = Expressions(case, domain)
        self.constraints = Constraints(case, domain)
        self.outlets = Outlets(case, domain)
        self.pressure_floats = not self.outlets.names and not case.imposes_pressure

        self.velocity = fd.Function(domain.velocity_space)
        self.pressure = fd.Function(domain.pressure_space)
        self.time = Parameter(0)
        self.wind = fd.Function(domain.velocity_space)
        """u*."""
        self.rate = Parameter(0)
        self.history = fd.Function(domain.velocity_space)
        """∂ₜu ≈ rate·u + history."""
        self.inertia = Parameter(1)
        """The factor on convection; 0 for a Stokes problem."""
        self.explicit = np.zeros((len(domain.nodes), domain.dimension))
        """The extrapolated ∇ν term, assembled."""
        self.facet_nu = self.expressions.viscosity(self.wind, self.time)
        self.viscosity = self._viscosity()
        self.nu = self.viscosity.nu
        """ν*, on facets and in cells."""
        self.gradient_term = None
        if (factor := self.formulation.explicit_factor) and case.viscosity.varies:
            self.gradient_term = ViscosityGradientTerm(
                domain, self.expressions, factor, case.gradient_method
            )
        self.entering = EnteringFlow(case, domain, self.wind, self.inertia)
        self.stabilised = stabilised
        self.stabilisation: Any = 0
        if stabilised:
            spacing = domain.by_cell(domain.node_spacing)
            self.stabilisation = terms.stabilisation(self.inertia * self.wind, spacing, self.nu)
        self.decoupled = self.formulation.decoupled and not (
            stabilised or self.constraints.slips or self.outlets.free or case.axisymmetric
        )
        """Whether `scalar_momentum` is exactly the block of every component."""

    def _formulation(self) -> Formulation:
        return FORMULATIONS[self.case.formulation]

    def _viscosity(self) -> Any:
        return LaggedViscosity(self.domain, self.facet_nu, self.case.viscosity.varies)

    def follow_wind(self) -> None:
        """To be called once `wind` and `time` are set."""
        self.viscosity.update()
        self.entering.update()

    def transport(self, u: Any) -> Any:
        skew = self.case.convection == "skew_symmetric"
        return self.rate * u + self.inertia * terms.convection(self.domain, u, self.wind, skew)

    def grad_div_weight(self, nu: Any) -> Any:
        """γν, where the formulation needs it."""
        settings = self.case.grad_div
        return (
            Parameter(settings.gamma) * (nu if settings.scaled else 1)
            if self.formulation.grad_div
            else 0
        )

    def stress(self, u: Any, nu: Any) -> Any:
        """The formulation's S, with its γν(∇·u)I."""
        stress = self.formulation.stress(nu, self.domain.grad(u))
        if self.formulation.grad_div:
            stress += (
                self.grad_div_weight(nu) * self.domain.div(u) * fd.Identity(stress.ufl_shape[0])
            )
        return stress

    def interior(self, u: Any, w: Any) -> Any:
        domain = self.domain
        form = fd.inner(self.transport(u), w) + fd.inner(self.stress(u, self.nu), domain.grad(w))
        return (
            form + self.stabilisation * domain.div(u) * domain.div(w) if self.stabilised else form
        )

    def boundary_stress(self, u: Any, w: Any, nu: Any) -> Any:
        """What makes each boundary's natural condition the one that it asks for."""
        domain, outlets, form = self.domain, self.outlets, 0
        plain = [name for name in outlets.names if name not in outlets.free]
        # On a slip wall the true stress has no shear, whichever the form.
        for factor, names in (
            (-self.formulation.outlet_factor, plain),
            (self.formulation.explicit_factor, self.case.holding(Holds.NORMAL)),
        ):
            if factor and domain.tags(names):
                form += (
                    factor
                    * fd.inner(terms.transposed_traction(domain, u, nu), w)
                    * domain.ds(names)
                )
        if outlets.free:
            gradient = domain.grad(u)
            traction = domain.traction(self.formulation.stress(nu, gradient) - HELD * nu * gradient)
            form -= fd.inner(traction, w) * domain.ds(outlets.free)
        return form

    def boundary_power(self) -> float:
        """What those terms feed into the flow."""
        form = self.boundary_stress(self.velocity, self.velocity, self.facet_nu)
        return -float(fd.assemble(form)) if form != 0 else 0.0

    def momentum(self, u: Any, w: Any) -> Any:
        return (
            self.interior(u, w) * self.domain.dx
            + self.boundary_stress(u, w, self.facet_nu)
            + self.entering.form(u, w)
        )

    def velocity_block(self, u: Any, w: Any) -> Any:
        return self.momentum(u, w)

    def scalar_momentum(self) -> Any:
        """GL's block for one component, which also preconditions the other forms well."""
        space = self.domain.component_space
        u, w = fd.TrialFunction(space), fd.TestFunction(space)
        viscous = fd.inner(laplacian_stress(self.nu, fd.grad(u)), fd.grad(w))
        return (self.transport(u) * w + viscous) * self.domain.dx + self.entering.form(u, w)

    def gradient_stiffness(self) -> Any:
        """On solenoidal fields all forms act alike, but on a gradient they act as this times −Δ."""
        if self.formulation.grad_div and not self.is_nonlinear:
            return Parameter(self.case.grad_div.gamma or 1) * self.nu + self.stabilisation
        factor = 1 if self.formulation.decoupled else 2
        return factor * self.nu + self.grad_div_weight(self.nu) + self.stabilisation

    def flow_rate_loads(self) -> np.ndarray | None:
        """For each outlet, how the residual changes with its flow rate."""
        return self.outlets.load_slopes() if self.outlets.lumped else None

    def known_acceleration(self) -> Any:
        """The old time levels' share of ∂ₜu, less the body force."""
        force = self.case.body_force
        if force is None:
            return self.history
        if isinstance(force, list):
            return self.history - self.expressions.vector(force, self.time)
        return self.history - self.expressions.manufactured_force(self.time)

    def _outlet_tractions(self, w: Any) -> Any:
        form = self.entering.load(w)
        for name, outlet in self.case.conditions(Outflow).items():
            if isinstance(outlet.traction, list):
                traction = self.expressions.traction(outlet.traction, self.time)
            elif outlet.traction == "exact":
                traction = self._exact_traction()
            else:
                continue
            form += fd.inner(traction, w) * self.domain.ds([name])
        return form

    def _exact_traction(self) -> Any:
        domain, (u, p) = self.domain, self.expressions.exact(self.time)
        nu = self.expressions.viscosity(u, self.time)
        kept = self.formulation.outlet_factor * terms.transposed_traction(domain, u, nu)
        return domain.traction(self.stress(u, nu)) - kept - p * domain.normal

    @cached_property
    def divergence_matrix(self) -> Any:
        """⟨∇·u, q⟩, with no boundary conditions."""
        domain = self.domain
        u, q = fd.TrialFunction(domain.velocity_space), fd.TestFunction(domain.pressure_space)
        return constant_matrix(domain.div(u) * q * domain.dx)

    @cached_property
    def free_pressure_matrix(self) -> Any:
        """What free outlets add to −⟨p, ∇·w⟩, or None."""
        return self.outlets.free_pressure_matrix() if self.outlets.free else None

    @cached_property
    def _residual_parts(self) -> tuple[Any, Any, Any]:
        w = fd.TestFunction(self.domain.velocity_space)
        known = fd.inner(self.known_acceleration(), w) * self.domain.dx
        form = self.momentum(self.velocity, w) + known - self._outlet_tractions(w)
        matrix = self.divergence_matrix
        return vector_assembler(form), transposed_product(matrix), product(matrix)

    def momentum_residual(self) -> np.ndarray:
        assemble, pressure_term, _ = self._residual_parts
        pressure = self.pressure.dat.data_ro
        loads = self.outlets.load(self.velocity.dat.data_ro) - pressure_term(pressure)
        if self.outlets.free:
            loads += product(self.free_pressure_matrix)(pressure)
        residual = assemble() - self.explicit + loads.reshape(self.explicit.shape)
        self.constraints.project(residual)
        return residual

    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        """Of momentum and of continuity."""
        held = (
            self._impose_exact_pressure() if self.case.imposes_pressure else np.zeros(0, dtype=int)
        )
        continuity = self.continuity_residual()
        continuity[held] = 0
        return self.momentum_residual(), continuity

    def correct(self, velocity: np.ndarray, pressure: np.ndarray) -> None:
        self.velocity.dat.data[:] -= velocity
        self.pressure.dat.data[:] -= pressure
        self.centre_pressure()

    def continuity_residual(self) -> np.ndarray:
        residual = self._residual_parts[2](self.velocity.dat.data_ro)
        if self.pressure_floats:
            # Interpolated boundary data leak a little; spread that evenly, as a multiplier would.
            leak = self.domain.total(residual.sum())
            residual -= leak / self.domain.volume * self.domain.pressure_weights
        return residual

    def centre_pressure(self) -> None:
        """With no outlet, fix the pressure's free constant by a zero mean."""
        if self.pressure_floats:
            integral = self.domain.total(self.domain.pressure_weights @ self.pressure.dat.data_ro)
            self.pressure.dat.data[:] -= integral / self.domain.volume

    def _impose_exact_pressure(self) -> np.ndarray:
        """Set the pressure on the whole boundary, and return the rows concerned."""
        assert self.case.exact is not None
        mesh, vertices = self.domain.mesh, self.domain.vertices
        rows = np.flatnonzero(np.isin(vertices, mesh.facets))
        values = formula.at_points(
            self.case.exact.pressure, mesh.points[vertices[rows]], float(self.time)
        )
        self.pressure.dat.data[rows] = values / self.case.rho
        return rows
