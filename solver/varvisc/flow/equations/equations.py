"""One step's equations: the sum of the terms that a case needs, the pressure, and continuity."""

from functools import cached_property
from typing import Any, TypeVar

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.flow.algebra import constant_matrix, product, transposed_product, vector_assembler
from varvisc.flow.clock import combine
from varvisc.flow.constraints import Constraints
from varvisc.flow.domain import Domain
from varvisc.flow.equations.flow import Flow
from varvisc.flow.equations.outlets import Outlets
from varvisc.flow.equations.registry import TERMS
from varvisc.flow.equations.term import Term
from varvisc.tables import formula

T = TypeVar("T", bound=Term)


class Equations(Flow):
    def __init__(self, case: Case, domain: Domain, nonlinear: bool, stabilised: bool) -> None:
        super().__init__(case, domain, nonlinear, stabilised)
        self.constraints = Constraints(case, domain)
        self.terms = [kind(self) for kind in TERMS if kind.is_needed(self)]
        self.outlets = self.term(Outlets)
        self.pressure_floats = not case.conditions(Outflow) and not case.imposes_pressure
        self.decoupled = all(term.acts_alike for term in self.terms) and not self.constraints.slips
        """Whether `scalar_momentum` is exactly the block of every component."""

    def term(self, kind: type[T]) -> T:
        return next(term for term in self.terms if isinstance(term, kind))

    def begin_step(self) -> None:
        """For the clock's newest time."""
        clock = self.clock
        self.time.assign(clock.time)
        derivative = clock.derivative * self.case.inertia
        self.rate.assign(derivative[0])
        self.history.dat.data_wo[:] = combine(derivative[1:], self.velocities)
        for term in self.terms:
            term.begin_step()

    def follow(self, wind: np.ndarray, **linearisation: Any) -> None:
        self.wind.dat.data_wo[:] = wind
        self.viscosity.update(**linearisation)
        for term in self.terms:
            term.follow_wind()

    def end_step(self) -> None:
        self.velocities = [self.velocity.dat.data_ro.copy(), *self.velocities[:-1]]
        self.pressures = [self.pressure.dat.data_ro.copy(), *self.pressures[:-1]]
        for term in self.terms:
            term.end_step()

    def velocity_block(self, u: Any, w: Any) -> Any:
        block = sum(term.form(u, w) for term in self.terms)
        return block + sum(term.derivative(u, w) for term in self.terms if self.is_nonlinear)

    def scalar_momentum(self) -> Any:
        space = self.domain.component_space
        u, w = fd.TrialFunction(space), fd.TestFunction(space)
        return sum(term.scalar_form(u, w) for term in self.terms)

    def gradient_stiffness(self) -> Any:
        return sum(term.stiffness() for term in self.terms)

    def flow_rate_loads(self) -> np.ndarray | None:
        """For each outlet, how the residual changes with its flow rate; None if not at all."""
        found = [pair for term in self.terms for pair in term.flow_rate_loads().items()]
        loads = np.zeros_like(self.outlets.flux_weights)
        for name, load in found:
            loads[self.outlets.names.index(name)] += load
        return loads if found else None

    def residual_form(self, terms: list[Term]) -> Any:
        w = fd.TestFunction(self.domain.velocity_space)
        return sum(term.form(self.velocity, w) - term.source(w) for term in terms)

    @cached_property
    def divergence_matrix(self) -> Any:
        """⟨∇·u, q⟩, with no boundary conditions."""
        domain = self.domain
        u, q = fd.TrialFunction(domain.velocity_space), fd.TestFunction(domain.pressure_space)
        return constant_matrix(domain.div(u) * q * domain.dx)

    @cached_property
    def _residual_parts(self) -> tuple[Any, Any, Any]:
        form, matrix = self.residual_form(self.terms), self.divergence_matrix
        return vector_assembler(form), transposed_product(matrix), product(matrix)

    def momentum_residual(self) -> np.ndarray:
        assemble, pressure_term, _ = self._residual_parts
        residual = assemble() + sum(term.load() for term in self.terms)
        residual -= pressure_term(self.pressure.dat.data_ro).reshape(residual.shape)
        self.constraints.project(residual)
        return residual

    def residuals(self) -> tuple[np.ndarray, np.ndarray]:
        """Of momentum and of continuity."""
        continuity = self.continuity_residual()
        if self.case.imposes_pressure:
            continuity[self._impose_exact_pressure(self.pressure.dat.data)] = 0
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

    def remove_null_space(self) -> None:
        """Shift the pressure to the nodal mean of the last one, with the new boundary values."""
        self._impose_exact_pressure(guess := self.pressures[0].copy())
        change = self.domain.total((self.pressure.dat.data_ro - guess).sum())
        self.pressure.dat.data[:] -= change / self.domain.total(len(guess))

    def _impose_exact_pressure(self, pressure: np.ndarray) -> np.ndarray:
        """Set a pressure on the whole boundary, and return the rows concerned."""
        assert self.case.exact is not None
        mesh, vertices = self.domain.mesh, self.domain.vertices
        rows = np.flatnonzero(np.isin(vertices, mesh.facets))
        values = formula.at_points(
            self.case.exact.pressure, mesh.points[vertices[rows]], float(self.time)
        )
        pressure[rows] = values / self.case.rho
        return rows
