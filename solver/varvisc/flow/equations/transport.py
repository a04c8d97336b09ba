"""The equations of the scalars, as one field with a component for each.

They are stabilised along the streamlines (Brooks and Hughes, 1982). A discrete velocity is
solenoidal only against linear functions, so u·∇c would lose ∫ (c − Ic) ∇·u, with I the linear
interpolant. That term is put back: a scalar is then conserved, and a constant stays one.
"""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from varvisc.case.scalars import SWIRL, TEMPERATURE, Species
from varvisc.flow.algebra import MatrixAssembler, vector_assembler
from varvisc.flow.equations.equations import Equations
from varvisc.flow.equations.friction import Friction
from varvisc.flow.parameter import Parameter
from varvisc.tables.formula import at_points, mentions

SAMPLED_TIMES, SAMPLED_NODES = 400, 40


class Transport:
    def __init__(self, flow: Equations) -> None:
        self._flow, self._domain, self.species = flow, flow.domain, [*flow.case.species.values()]
        self.field = flow.expressions.scalars
        space = self.field.function_space()
        self.rate, self.history, self.previous = (
            Parameter(0),
            fd.Function(space),
            fd.Function(space),
        )
        """∂ₜc ≈ rate·c + history."""
        self._excess, self._test = fd.Function(space), fd.TestFunction(space)
        self.shape = len(self._domain.nodes), len(self.species)
        self.swirl = [*flow.case.species].index(SWIRL) if flow.case.swirl else None
        """Its place among the scalars."""
        self._radius = fd.SpatialCoordinate(self._domain.geometry)[1]
        self._given = [
            (index, name, self._rows(index, name), exchange.value)
            for index, species in enumerate(self.species)
            for name, exchange in species.boundaries.items()
            if exchange.value is not None
        ]
        self._sharing = np.zeros(self.shape)
        """How many boundaries give each value."""
        for index, _, rows, _ in self._given:
            self._sharing[rows, index] += 1
        form = sum(self._inside(*pair) for pair in enumerate(self.species))
        form += sum(self._exchanged(name) for name in flow.case.patches)
        form -= self._friction_heat()
        self._residual = vector_assembler(form)
        trial = fd.TrialFunction(space)
        derivative = fd.derivative(form, self.field, trial)
        if self.swirl is not None and flow.case.viscosity.depends_on_shear:
            thinning = flow.viscosity.derivative(trial[self.swirl], self._test[self.swirl], True)
            derivative += Parameter(flow.case.rho) * thinning * self._domain.dx
        self._jacobian = MatrixAssembler(derivative, [])
        stored = (self._capacity(i) * self.field[i] * self._test[i] for i in range(self.shape[1]))
        self._storage = MatrixAssembler(
            fd.derivative(sum(stored) * self._domain.dx, self.field), []
        )

    def _rows(self, index: int, name: str) -> np.ndarray:
        """Where a boundary gives the value. On the axis, a velocity says nothing of ω."""
        mesh = self._domain.mesh
        nodes = mesh.nodes_of([name])
        return self._domain.owns(nodes[(mesh.points[nodes, 1] > 0) | (index != self.swirl)])[0]

    def _capacity(self, index: int) -> Any:
        return Parameter(self.species[index].capacity) * (
            self._radius**2 if index == self.swirl else 1
        )

    def _conductivity(self, index: int) -> Any:
        """On a boundary."""
        if index == self.swirl:
            return self._capacity(index) * self._flow.facet_nu
        return Parameter(self.species[index].conductivity)

    def _turning(self, index: int) -> Any:
        """The balance of angular momentum, ρ D(r²ω)/Dt = ∇·(μ r² ∇ω)."""
        flow, omega, v, u = self._flow, self.field[index], self._test[index], self._flow.velocity
        rate = self.rate * omega + self.history[index] + fd.dot(u, fd.grad(omega))
        rate += 2 * u[1] * omega / self._radius
        balance = int(flow.case.inertia) * rate * v + flow.nu * fd.dot(fd.grad(omega), fd.grad(v))
        return self._capacity(index) * balance * self._domain.dx

    def _inside(self, index: int, species: Species) -> Any:
        if index == self.swirl:
            return self._turning(index)
        flow, domain, u = self._flow, self._domain, self._flow.velocity
        c, v = self.field[index], self._test[index]
        capacity, conductivity = Parameter(species.capacity), Parameter(species.conductivity)
        of_the_flow = {
            "viscosity": Parameter(flow.case.rho) * flow.nu,
            "shear_rate": flow.expressions.shear_rate(u),
        }
        source = flow.expressions.scalar(species.source, flow.time, **of_the_flow)
        balance = capacity * (self.rate * c + self.history[index] + fd.dot(u, fd.grad(c))) - source
        tau = 1 / fd.sqrt(domain.sweeping_rate(u, conductivity / capacity) + self.rate**2 + 1e-100)
        integrand = (balance + capacity * domain.div(u) * self._excess[index]) * v
        if species.conductivity:
            integrand += conductivity * fd.dot(fd.grad(c), fd.grad(v))
            balance -= conductivity * domain.div(fd.grad(c))
        return (integrand + tau * balance * fd.dot(u, fd.grad(v))) * domain.dx

    def _friction_heat(self) -> Any:
        """Where the fluid slips, the wall's stress times that speed. It arises in the fluid."""
        flow, heat = self._flow, self._flow.case.temperature
        if not (heat and heat.viscous_heating and Friction.is_needed(flow)):
            return 0
        test = Parameter(flow.case.rho) * self._test[[*flow.case.species].index(TEMPERATURE)]
        return flow.term(Friction).form(flow.velocity, test * flow.velocity)

    def _exchanged(self, name: str) -> Any:
        """What leaves through a boundary that gives no value, beyond what the flow carries."""
        flow, total = self._flow, 0
        for index, species in enumerate(self.species if self._domain.tags([name]) else ()):
            c, exchange = self.field[index], species.boundaries.get(name)
            if exchange and exchange.flux is not None:
                flux = -flow.expressions.scalar(exchange.flux, flow.time)
            elif exchange and exchange.outside is not None:
                outside = flow.expressions.scalar(exchange.outside, flow.time)
                flux = Parameter(exchange.transfer) * (c - outside)
            elif (
                not exchange
                and flow.case.patches[name].type == "outflow"
                and not flow.case.time.is_steady
            ):
                # What flows back in is what has just left, or else nothing would bound it.
                entering = -fd.min_value(fd.dot(flow.velocity, self._domain.normal), 0)
                flux = self._capacity(index) * entering * (c - self.previous[index])
            else:
                continue
            total += flux * self._test[index] * self._domain.ds([name])
        return total

    @property
    def values(self) -> np.ndarray:
        return self.field.dat.data_ro.reshape(self.shape).copy()

    def put(self, function: Any, values: np.ndarray) -> None:
        function.dat.data_wo[:] = values.reshape(function.dat.data_ro.shape)

    def set(self, values: np.ndarray) -> None:
        domain, mesh = self._domain, self._domain.mesh
        self.put(self.field, values)
        known = np.zeros((len(mesh.points), self.shape[1]))
        known[domain.known_nodes] = self._flow.expressions.nodal_scalars()
        linear = mesh.vertices_to_nodes @ known[: mesh.vertex_count]
        self.put(self._excess, (known - linear)[domain.nodes])

    def start(self) -> np.ndarray:
        points = self._domain.mesh.points[self._domain.nodes]
        return np.column_stack([at_points(species.initial, points, 0) for species in self.species])

    def values_to_come(self) -> np.ndarray:
        """(sample, scalar): the start, and what this rank's boundaries will be given in time."""
        samples, levels = [start := self.start()], self._flow.schedule.levels
        points = self._domain.mesh.points[self._domain.nodes]
        for index, _, rows, text in self._given:
            if len(rows) and mentions(text, "t"):
                places = points[rows[:: len(rows) // SAMPLED_NODES + 1]]
                times = levels[:: len(levels) // SAMPLED_TIMES + 1]
                values = np.concatenate([at_points(text, places, time) for time in times])
                values = values[np.isfinite(values)]
                samples.append(np.tile(start[0], (len(values), 1)))
                samples[-1][:, index] = values
        return np.vstack(samples)

    def with_boundary_values(self, values: np.ndarray) -> np.ndarray:
        """Where two boundaries meet, the one that is listed first holds."""
        values, points = values.copy(), self._domain.mesh.points[self._domain.nodes]
        self._flow.constraints.ties.average(values)
        for index, _, rows, text in reversed(self._given):
            values[rows, index] = at_points(text, points[rows], self._flow.clock.time)
        return values

    def project(self, values: np.ndarray) -> np.ndarray:
        """Without all that the conditions give."""
        self._flow.constraints.ties.average(values := values.reshape(self.shape).copy())
        return np.where(self._sharing, 0, values)

    def residual(self) -> np.ndarray:
        return self.project(self._residual())

    @cached_property
    def storage(self) -> Any:
        """The mass matrix, times each capacity."""
        return self._storage.assemble()

    def matrix(self, damping: float, into: Any) -> Any:
        """The residual's derivative at a fixed flow, plus so much of `storage`."""
        jacobian, ties = self._jacobian.assemble(), self._flow.constraints.ties
        if into is None:
            into = jacobian.copy()
            into.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        else:
            into.zeroEntries()
            into.axpy(1, jacobian, PETSc.Mat.Structure.SUBSET)
        if damping:
            into.axpy(damping, self.storage, PETSc.Mat.Structure.SUBSET)
        ties.hold(into, self.shape[1])
        rows = np.flatnonzero(self._sharing) + into.getOwnershipRange()[0]
        into.zeroRows(
            rows.astype(PETSc.IntType), abs(into.getDiagonal().array_r).max(initial=0) or 1
        )
        return into

    @cached_property
    def _boundary_moments(self) -> dict[str, tuple[Any, Any]]:
        """For each boundary: what is carried or exchanged, and what gradients conduct."""
        domain, found = self._domain, {}
        through, parts = fd.dot(self._flow.velocity, domain.normal), range(self.shape[1])
        carried = fd.as_vector([self._capacity(i) * self.field[i] * through for i in parts])
        slopes = fd.grad(self.field) * domain.normal
        conducted = fd.as_vector([-self._conductivity(i) * slopes[i] for i in parts])
        for name in (name for name in self._flow.case.patches if domain.tags([name])):
            forms = [fd.inner(f, self._test) * domain.ds([name]) for f in (carried, conducted)]
            found[name] = (
                vector_assembler(forms[0] + self._exchanged(name)),
                vector_assembler(forms[1]),
            )
        return found

    def fluxes(self) -> np.ndarray:
        """(boundary, scalar), outwards. Where a value is given, what diffuses is the residual."""
        names, moments = list(self._flow.case.patches), self._boundary_moments
        fluxes, unexplained = (
            np.zeros((len(names), self.shape[1])),
            -self._residual().reshape(self.shape),
        )
        self._flow.constraints.ties.average(unexplained)
        for name, (carried, conducted) in moments.items():
            fluxes[names.index(name)] = carried().reshape(self.shape).sum(axis=0)
            if self._flow.case.patches[name].type == "periodic":
                fluxes[names.index(name)] += conducted().reshape(self.shape).sum(axis=0)
        given = [part for part in self._given if part[1] in moments]
        for index, name, _, _ in given:
            conducted = moments[name][1]().reshape(self.shape)[:, index]
            fluxes[names.index(name), index] += conducted.sum()
            unexplained[:, index] -= conducted
        for index, name, rows, _ in given:
            fluxes[names.index(name), index] += np.sum(
                unexplained[rows, index] / self._sharing[rows, index]
            )
        return self._domain.total(fluxes)
