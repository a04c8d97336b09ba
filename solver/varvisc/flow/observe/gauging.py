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

    def __call__(self, scalars: np.ndarray, wall_stress: np.ndarray) -> dict[str, np.ndarray]:
        equations, components = self._equations, self._equations.domain.components
        own = np.column_stack([equations.u.levels[0], nodal_pressure(equations), scalars])
        fields = np.zeros((len(self._gauges.nodes), own.shape[1]))
        fields[self._places] = own[self._rows]
        velocity, pressure, scalars = np.hsplit(
            equations.domain.total(fields), [components, components + 1]
        )
        return self._gauges(
            Instant(equations.clock.time, velocity, pressure[:, 0], scalars, wall_stress)
        )
