"""The gauges of a case's places, fed from all ranks."""

import numpy as np

from varvisc.flow.model.equations import Equations
from varvisc.flow.observe.fields import nodal_pressure
from varvisc.measures.gauges import Gauges, Instant
from varvisc.runtime import on_root


class Gauging:
    def __init__(self, equations: Equations) -> None:
        self._equations, domain = equations, equations.domain
        self._gauges = on_root(domain.comm, lambda: Gauges(equations.case, domain.mesh))
        _, self._rows, self._places = np.intersect1d(
            domain.numbers(), self._gauges.nodes, assume_unique=True, return_indices=True
        )

    def _gathered(self, own: np.ndarray) -> np.ndarray:
        field = np.zeros((len(self._gauges.nodes), *own.shape[1:]))
        field[self._places] = own[self._rows]
        return np.asarray(self._equations.domain.total(field))

    def __call__(
        self, scalars: np.ndarray, wall_stress: np.ndarray, polymer: dict[str, np.ndarray]
    ) -> dict[str, np.ndarray]:
        equations, components = self._equations, self._equations.domain.components
        own = np.column_stack([equations.u.levels[0], nodal_pressure(equations), scalars])
        velocity, pressure, scalars = np.hsplit(self._gathered(own), [components, components + 1])
        polymer = {name: self._gathered(field) for name, field in polymer.items()}
        return self._gauges(
            Instant(equations.clock.time, velocity, pressure[:, 0], scalars, wall_stress, polymer)
        )
