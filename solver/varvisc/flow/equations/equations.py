"""One IMEX step as weak forms, for any formulation. Knows nothing of solvers or files."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.tables import formula
from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.flow.algebra import constant_matrix, product, transposed_product, vector_assembler
from varvisc.flow.domain import Domain
from varvisc.flow.equations.expressions import Expressions
from varvisc.physics.formulations import FORMULATIONS, laplacian_stress
from varvisc.flow.equations.outlets import Outlets
from varvisc.flow.parameter import Parameter
from varvisc.meshing.boundary_values import BoundaryVelocity


class Equations:
    """The stepper sets the Functions and Constants; the forms then describe that step."""

    def __init__(self, case: Case, domain: Domain) -> None:
        self.case, self.domain = case, domain
        self.formulation = FORMULATIONS[case.formulation]
        self.expressions = Expressions(case, domain.geometry)
        self.outlets = Outlets(case, domain)
        self.boundary_velocity = BoundaryVelocity(case, domain.mesh)
        self.fixed_rows, self.fixed_places = domain.owns(self.boundary_velocity.nodes)
        self.pressure_floats = not self.outlets.names and not case.imposes_pressure

        self.velocity = fd.Function(domain.velocity_space)
        self.pressure = fd.Function(domain.pressure_space)
        self.time = Parameter(0)
        self.extrapolated = fd.Function(domain.velocity_space)
        """u*."""
        self.rate = Parameter(0)
        self.history = fd.Function(domain.velocity_space)
        """∂ₜu ≈ rate·u + history."""
        self.inertia = Parameter(1)
        """0 drops convection, for a Stokes problem."""
        self.explicit = np.zeros((len(domain.nodes), domain.dimension))
        """The extrapolated ∇ν term, assembled."""
        self.facet_nu = self.nu = self.expressions.viscosity(self.extrapolated, self.time)
        """ν*. In cells it is tabulated once a step: a law's powers cost more than a matrix."""
        if case.viscosity.varies:
            self.nu = fd.Function(domain.quadrature_space)
            test = fd.TestFunction(domain.quadrature_space)
            self._weights = vector_assembler(test * domain.dx)()
            self._weighted_nu = vector_assembler(self.facet_nu * test * domain.dx)

    def update_viscosity(self) -> None:
        if self.case.viscosity.varies:
            self.nu.dat.data_wo[:] = self._weighted_nu() / self._weights

    def transport(self, u: Any) -> Any:
        """rate·u + u*·∇u, plus ½(∇·u*)u in the skew-symmetric form."""
        convection = fd.dot(fd.grad(u), self.extrapolated)
        if self.case.convection == "skew_symmetric":
            convection += fd.div(self.extrapolated) * u / 2
        return self.rate * u + self.inertia * convection

    def stress(self, u: Any, nu: Any) -> Any:
        """The formulation's S, with γν(∇·u)I where it needs grad-div stabilisation."""
        stress = self.formulation.stress(nu, fd.grad(u))
        if self.formulation.grad_div:
            weight = Parameter(self.case.grad_div.gamma) * (nu if self.case.grad_div.scaled else 1)
            stress += weight * fd.div(u) * fd.Identity(self.domain.dimension)
        return stress

    def natural_traction(self, u: Any, p: Any, nu: Any) -> Any:
        """(S − O) n − p n."""
        stress = self.stress(u, nu)
        if self.formulation.outlet_stress:
            stress -= self.formulation.outlet_stress(nu, fd.grad(u))
        return (stress - p * fd.Identity(self.domain.dimension)) * self.domain.normal

    def interior(self, u: Any, w: Any) -> Any:
        return fd.inner(self.transport(u), w) + fd.inner(self.stress(u, self.nu), fd.grad(w))

    def backflow(self, u: Any, w: Any) -> Any:
        """−½β ∫ min(u*·n, 0) u·w, which takes out the energy that re-entering fluid brings."""
        entering = self.inertia * fd.min_value(fd.dot(self.extrapolated, self.domain.normal), 0)
        return sum(
            -Parameter(outlet.backflow / 2) * entering * fd.inner(u, w) * self.domain.ds([name])
            for name, outlet in self.case.conditions(Outflow).items()
            if outlet.backflow
        )

    def momentum(self, u: Any, w: Any) -> Any:
        """The velocity block."""
        form = self.interior(u, w) * self.domain.dx + self.backflow(u, w)
        if self.formulation.outlet_stress and self.outlets.names:
            traction = (
                self.formulation.outlet_stress(self.facet_nu, fd.grad(u)) * self.domain.normal
            )
            form -= fd.inner(traction, w) * self.domain.ds(self.outlets.names)
        return form

    def scalar_momentum(self) -> Any:
        """GL's block for one component, which also preconditions the other forms well."""
        space = self.domain.component_space
        u, w = fd.TrialFunction(space), fd.TestFunction(space)
        viscous = fd.inner(laplacian_stress(self.nu, fd.grad(u)), fd.grad(w))
        return (self.transport(u) * w + viscous) * self.domain.dx + self.backflow(u, w)

    def known_acceleration(self) -> Any:
        """The old time levels' share of ∂ₜu, less the body force."""
        force = self.case.body_force
        if force is None:
            return self.history
        if isinstance(force, list):
            return self.history - self.expressions.vector(force, self.time)
        return self.history - self.expressions.manufactured_force(self.time)

    def _outlet_tractions(self, w: Any) -> Any:
        form = 0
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
        u, p = self.expressions.exact(self.time)
        return self.natural_traction(u, p, self.expressions.viscosity(u, self.time))

    def fixed_velocity(self, space: Any) -> list[Any]:
        """Homogeneous conditions, for a correction to a velocity that has its boundary values."""
        tags = self.domain.tags(self.boundary_velocity.names)
        return [fd.DirichletBC(space, 0, tags)] if tags else []

    @cached_property
    def divergence_matrix(self) -> Any:
        """⟨∇·u, q⟩, with no boundary conditions."""
        u, q = (
            fd.TrialFunction(self.domain.velocity_space),
            fd.TestFunction(self.domain.pressure_space),
        )
        return constant_matrix(fd.div(u) * q * self.domain.dx)

    @cached_property
    def _residual_parts(self) -> tuple[Any, Any, Any]:
        w = fd.TestFunction(self.domain.velocity_space)
        known = fd.inner(self.known_acceleration(), w) * self.domain.dx
        form = self.momentum(self.velocity, w) + known - self._outlet_tractions(w)
        matrix = self.divergence_matrix
        return vector_assembler(form), transposed_product(matrix), product(matrix)

    def momentum_residual(self) -> np.ndarray:
        assemble, pressure_term, _ = self._residual_parts
        loads = self.outlets.load(self.velocity.dat.data_ro) - pressure_term(
            self.pressure.dat.data_ro
        )
        residual = assemble() - self.explicit + loads.reshape(self.explicit.shape)
        residual[self.fixed_rows] = 0
        return residual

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

    def impose_exact_pressure(self) -> np.ndarray:
        """Set the pressure on the whole boundary, and return the rows concerned."""
        assert self.case.exact is not None
        mesh, vertices = self.domain.mesh, self.domain.vertices
        rows = np.flatnonzero(np.isin(vertices, mesh.facets))
        values = formula.at_points(
            self.case.exact.pressure, mesh.points[vertices[rows]], float(self.time)
        )
        self.pressure.dat.data[rows] = values / self.case.rho
        return rows
