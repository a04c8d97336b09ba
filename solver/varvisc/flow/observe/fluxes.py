"""What leaves through each boundary, of each scalar that the results list."""

from itertools import product
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Periodic
from varvisc.flow.algebra import vector_assembler
from varvisc.flow.model.equations import Equations
from varvisc.flow.model.transport import Transport
from varvisc.flow.observe.forces import Force
from varvisc.flow.parameter import Parameter


class ScalarFluxes:
    """Where a value is given, or periodic, what diffuses is the residual."""

    def __init__(self, equations: Equations, transport: Transport) -> None:
        self._case, self._domain, self._transport = equations.case, equations.domain, transport
        domain, field, count = self._domain, transport.field, len(transport.species)
        carried = fd.elem_mult(transport.capacities, field) * fd.dot(
            equations.velocity, domain.normal
        )
        conductivities = fd.as_vector([Parameter(one.conductivity) for one in transport.species])
        slopes = fd.grad(field) * domain.kinematics.in_plane(domain.normal)
        self._moments: dict[str, list[Any]] = {}
        """For each boundary: what is carried or exchanged, and what gradients conduct."""
        for name in (name for name in self._case.patches if domain.tags([name])):
            fluxes = carried, -fd.elem_mult(conductivities, slopes)
            forms = [fd.inner(flux, transport.test) * domain.ds([name]) for flux in fluxes]
            forms[0] += transport.exchanged(name)
            self._moments[name] = [*map(vector_assembler, forms)]
        self._shape = len(domain.nodes), count
        held = [(index, name) for index, name, _ in transport.given]
        held += product(range(count), self._case.conditions(Periodic))
        self._given = [
            (index, name, domain.owns(domain.mesh.nodes_of([name]))[0])
            for index, name in held
            if name in self._moments
        ]
        self._sharing = np.zeros(self._shape)
        """How many boundaries give each value."""
        for index, _, rows in self._given:
            self._sharing[rows, index] += 1

    def __call__(self) -> np.ndarray:
        """(boundary, scalar), outwards."""
        fluxes = {name: np.zeros(self._shape[1]) for name in self._case.patches}
        unexplained = -self._transport.whole_residual().reshape(self._shape)
        for name, (carried, _) in self._moments.items():
            fluxes[name] += carried().reshape(self._shape).sum(axis=0)
        for index, name, _ in self._given:
            conducted = self._moments[name][1]().reshape(self._shape)[:, index]
            fluxes[name][index] += conducted.sum()
            unexplained[:, index] -= conducted
        for index, name, rows in self._given:
            fluxes[name][index] += np.sum(unexplained[rows, index] / self._sharing[rows, index])
        return self._domain.total(np.array([*fluxes.values()]))


class AngularMomentumFluxes:
    """About the axis: the torque on each boundary, and what the flow carries through it."""

    def __init__(self, equations: Equations) -> None:
        self._domain, u, names = equations.domain, equations.velocity, equations.case.patches
        domain, radius = self._domain, fd.SpatialCoordinate(self._domain.geometry)[1]
        carried = Parameter(equations.case.rho) * radius * u[2] * fd.dot(u, domain.normal)
        carried *= fd.TestFunction(domain.pressure_space)
        self._forces = [Force(equations, name) for name in names]
        self._carried = {
            row: vector_assembler(carried * domain.ds([name]))
            for row, (name, condition) in enumerate(names.items())
            if domain.tags([name]) and not condition.is_closed
        }

    def __call__(self, defects: np.ndarray) -> np.ndarray:
        fluxes = np.array([force(defects)[3] for force in self._forces])
        for row, moments in self._carried.items():
            fluxes[row] += self._domain.total(moments().sum())
        return fluxes
