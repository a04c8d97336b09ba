"""The equations of the scalars, as one field with a component for each.

They are stabilised along the streamlines (Brooks and Hughes, 1982). A discrete velocity is
solenoidal only against linear functions, so u·∇c would lose ∫ (c − Ic) ∇·u, with I the linear
interpolant. That term is put back: a scalar is then conserved, and a constant stays one.
"""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from scipy import sparse

from varvisc.case.scalars import TEMPERATURE, Species
from varvisc.flow.algebra import change_of, from_scipy, product, vector_assembler
from varvisc.flow.clock import combine
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.friction import Friction
from varvisc.flow.model.unknown import Scalars
from varvisc.flow.parameter import Parameter
from varvisc.flow.space.constraints import Constraint
from varvisc.meshing.boundary.scalar_values import ScalarValues
from varvisc.tables.formula import at_points, mentions

SAMPLED_TIMES, SAMPLED_NODES = 400, 40


class Transport:
    def __init__(self, flow: Flow, friction: Friction | None) -> None:
        case, domain = flow.case, flow.domain
        self._flow, self._domain, self.species = flow, domain, [*case.species.values()]
        self.field = flow.expressions.scalars
        space = self.field.function_space()
        self._rate, self._step_rate = Parameter(0), Parameter(0)
        self._history, self._previous, self._excess = (fd.Function(space) for _ in range(3))
        """∂ₜc ≈ rate·c + history; the level before; and c − Ic."""
        self._trial, self.test = fd.TrialFunction(space), fd.TestFunction(space)
        self.capacities = fd.as_vector([Parameter(one.capacity) for one in self.species])

        self.given = [
            (index, name, ScalarValues(case, domain.mesh, name, exchange.value))
            for index, species in enumerate(self.species)
            for name, exchange in species.boundaries.items()
            if exchange.value is not None
        ]
        nodes = [
            domain.mesh.nodes_of(name for i, name, _ in self.given if i == index)
            for index in range(len(self.species))
        ]
        self.constraint = Constraint(case, domain, nodes)
        self._owned = [self.constraint.places_among(values.nodes) for *_, values in self.given]
        points = domain.mesh.points[domain.nodes]
        start = np.column_stack([at_points(species.initial, points, 0) for species in self.species])
        _put(self.field, start)
        self.unknown = Scalars(domain, self.field, self._values_to_come(start))

        self._heats = bool(case.temperature and case.temperature.viscous_heating)
        self.form = sum(self._inside(*pair) for pair in enumerate(self.species))
        self.form += sum(self.exchanged(name) for name in case.patches)
        self._friction = friction if self._heats else None
        self.form -= self.friction_heat()
        self._excess_of = product(self.excess_matrix)
        self.whole_residual = vector_assembler(self.form)
        """With the rows of the given values."""

    def production(self, index: int) -> Any:
        """The source, less what is stored."""
        flow, c = self._flow, self.field[index]
        of_the_flow = {
            "viscosity": Parameter(flow.case.rho) * flow.nu,
            "shear_rate": self._domain.kinematics.shear_rate(flow.velocity),
        }
        source = flow.expressions.scalar(self.species[index].source, flow.time, **of_the_flow)
        if flow.case.polymer and self._heats and index == self._heat_index:
            work = fd.inner(flow.stress.elastic, self._domain.grad(flow.velocity))
            source += Parameter(flow.case.rho) * work
        return source - self.capacities[index] * (self._rate * c + self._history[index])

    def _inside(self, index: int, species: Species) -> Any:
        domain, u, c, v = self._domain, self._flow.velocity, self.field[index], self.test[index]
        capacity, conductivity = self.capacities[index], Parameter(species.conductivity)
        balance = capacity * domain.kinematics.convection(c, u) - self.production(index)
        sweeping = domain.sweeping_rate(u, conductivity / capacity)
        tau = 1 / fd.sqrt(sweeping + self._step_rate**2 + 1e-100)
        integrand = (balance + capacity * domain.div(u) * self._excess[index]) * v
        if species.conductivity:
            integrand += conductivity * fd.dot(fd.grad(c), fd.grad(v))
            balance -= conductivity * (fd.div(fd.grad(c)) + domain.kinematics.spreading(c))
        return (integrand + tau * balance * domain.kinematics.convection(v, u)) * domain.dx

    @property
    def _heat_index(self) -> int:
        return [*self._flow.case.species].index(TEMPERATURE)

    @cached_property
    def _heating_test(self) -> Any:
        return Parameter(self._flow.case.rho) * self.test[self._heat_index] * self._flow.velocity

    def friction_heat(self) -> Any:
        """Where the fluid slips, the wall's stress times that speed. It arises in the fluid."""
        return self._friction.form(self._flow.velocity, self._heating_test) if self._friction else 0

    def exchanged(self, name: str) -> Any:
        """What leaves through a boundary that gives no value, beyond what the flow carries."""
        flow, total = self._flow, 0
        is_outlet = flow.case.patches[name].type == "outflow"
        for index, species in enumerate(self.species if self._domain.tags([name]) else ()):
            c, exchange = self.field[index], species.boundaries.get(name)
            if exchange and exchange.flux is not None:
                flux = -flow.expressions.scalar(exchange.flux, flow.time)
            elif exchange and exchange.outside is not None:
                outside = flow.expressions.scalar(exchange.outside, flow.time)
                flux = Parameter(exchange.transfer) * (c - outside)
            elif not exchange and is_outlet and not flow.case.time.is_steady:
                # What flows back in is what has just left, or else nothing would bound it.
                entering = -fd.min_value(fd.dot(flow.velocity, self._domain.normal), 0)
                flux = self.capacities[index] * entering * (c - self._previous[index])
            else:
                continue
            total += flux * self.test[index] * self._domain.ds([name])
        return total

    def jacobian(self) -> Any:
        """At a fixed flow and a fixed c − Ic."""
        flow, form = self._flow, fd.derivative(self.form, self.field, self._trial)
        if not (flow.is_nonlinear and flow.case.feels_scalars):
            return form
        return form + change_of(self.form, flow.nu, flow.viscosity.change_with_scalars(self._trial))

    def change_with_excess(self) -> Any:
        return change_of(self.form, self._excess, self._trial)

    def change_with_velocity(self, u: Any) -> Any:
        flow, form = self._flow, change_of(self.form, self._flow.velocity, u)
        if flow.case.viscosity.depends_on_shear:
            form += change_of(self.form, flow.nu, flow.viscosity.change_with_strain(u))
        return form - self._friction.derivative(u, self._heating_test) if self._friction else form

    def storage(self) -> Any:
        """The form that multiplies ∂ₜc."""
        return change_of(self.form, self._history, self._trial)

    @cached_property
    def excess_matrix(self) -> Any:
        """From c to c − Ic."""
        domain, mesh, count = self._domain, self._domain.mesh, len(self.species)
        rows = np.zeros(len(mesh.points), dtype=int)
        rows[domain.known_nodes] = domain.node_rows
        linear, own = mesh.vertices_to_nodes[domain.nodes].tocoo(), np.arange(len(domain.nodes))
        places = np.r_[own, linear.row], rows[np.r_[domain.nodes, linear.col]]
        values = np.r_[np.ones(len(own)), -linear.data]
        excess = sparse.csr_array((values, places), (len(own), domain.node_count))
        excess = sparse.kron(excess, sparse.eye_array(count), format="csr")
        return from_scipy(excess, ((excess.shape[0], None),) * 2, domain.geometry.comm, count)

    def _values_to_come(self, start: np.ndarray) -> np.ndarray:
        """(sample, scalar): the start, and what the boundaries will be given in time."""
        samples, levels = [start], self._flow.schedule.levels
        for index, name, given in self.given:
            text, nodes = self.species[index].boundaries[name].value or 0, given.nodes
            if len(nodes) and mentions(text, "t"):
                places = self._domain.mesh.points[nodes[:: len(nodes) // SAMPLED_NODES + 1]]
                times = levels[:: len(levels) // SAMPLED_TIMES + 1]
                values = np.concatenate([at_points(text, places, time) for time in times])
                values = values[np.isfinite(values)]
                samples.append(np.tile(start[0], (len(values), 1)))
                samples[-1][:, index] = values
        return np.vstack(samples)

    def begin_step(self) -> None:
        """Where two boundaries meet, the one that is listed first holds."""
        clock, levels = self._flow.clock, self.unknown.levels
        self._step_rate.assign(clock.derivative[0])
        _put(self._previous, levels[0])
        values = self.constraint.project(combine(clock.extrapolation, levels))
        for (index, _, given), (rows, places) in zip(
            self.given[::-1], self._owned[::-1], strict=True
        ):
            values[rows, index] = given.at(clock.time)[places]
        self.unknown.values = values
        self.follow(0)

    def follow(self, damping: float) -> None:
        """The scalars have changed, or the step in pseudo-time."""
        weights = self._flow.clock.derivative + damping * np.array([1, -1, 0])
        self._rate.assign(weights[0])
        _put(self._history, combine(weights[1:], self.unknown.levels))
        _put(self._excess, self._excess_of(self.unknown.values))

    def residual(self) -> np.ndarray:
        return self.constraint.project(self.whole_residual()).reshape(-1, len(self.species))


def _put(function: Any, values: np.ndarray) -> None:
    function.dat.data_wo[:] = values.reshape(function.dat.data_ro.shape)
