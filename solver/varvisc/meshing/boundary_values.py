"""A case's velocity conditions, as values at the mesh's nodes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from varvisc.tables import formula
from varvisc.case.boundaries import Inflow, NoSlip, Velocity
from varvisc.case.model import Case
from varvisc.case.signals import function_of_time
from varvisc.errors import InputError
from varvisc.meshing.inlet import unit_inflow
from varvisc.mesh.mesh import Mesh


class BoundaryVelocity:
    def __init__(self, case: Case, mesh: Mesh) -> None:
        inflows, given = case.conditions(Inflow), case.conditions(Velocity)
        self.names = [*inflows, *given, *case.conditions(NoSlip)]
        self.nodes = mesh.nodes_of(self.names)
        self._dimension = mesh.dimension
        self._no_slip = np.searchsorted(self.nodes, mesh.nodes_of(case.conditions(NoSlip)))
        self._parts: list[tuple[np.ndarray, Callable[[float], np.ndarray]]] = []
        for name, inflow in inflows.items():
            nodes = mesh.nodes_of([name])
            try:
                profile = unit_inflow(mesh, name, inflow)[nodes]
            except InputError as error:
                raise InputError(f"boundaries.{name}: {error}") from None
            amplitude = inflow.peak if inflow.flow_rate is None else inflow.flow_rate
            assert amplitude is not None
            self._add(nodes, partial(_scaled, profile, function_of_time(amplitude)))
        for name, condition in given.items():
            nodes = mesh.nodes_of([name])
            value = condition.value or (case.exact.velocity if case.exact else [])
            self._add(nodes, partial(formula.vector_at_points, value, mesh.points[nodes]))

    def _add(self, nodes: np.ndarray, values_at: Callable[[float], np.ndarray]) -> None:
        self._parts.append((np.searchsorted(self.nodes, nodes), values_at))

    def at(self, time: float) -> np.ndarray:
        """The velocity at `nodes`."""
        values = np.zeros((len(self.nodes), self._dimension))
        for rows, values_at in self._parts:
            values[rows] = values_at(time)
        values[self._no_slip] = 0
        return values


def _scaled(profile: np.ndarray, amplitude: Callable[[float], float], time: float) -> np.ndarray:
    return profile * amplitude(time)
