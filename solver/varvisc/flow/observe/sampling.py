"""Fields at a few points of each cell, with NumPy, which is cheap and compiles no kernel.

Arrays end in (point, cell), where NumPy's loops are fast.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from FIAT import create_quadrature, ufc_cell

from varvisc.flow.space.kinematics import gradient, strain
from varvisc.mesh.mesh import CELLS_AT_ONCE, Mesh, inverse_of


class Sample:
    """Of some of a mesh's cells."""

    def __init__(self, mesh: Mesh, chosen: slice, is_curved: bool) -> None:
        rule = create_quadrature(ufc_cell(mesh.element.name), 4 if mesh.dimension == 2 else 3)
        self.chosen, self._cells, self._is_axisymmetric = (
            chosen,
            mesh.cells[chosen],
            mesh.axisymmetric,
        )
        self._shape = mesh.element.shape(rule.get_points())
        self._slopes = mesh.element.shape_gradient(rule.get_points())
        slopes = self._slopes[:1] if mesh.element.simplex and not is_curved else self._slopes
        tangents = slopes.transpose(2, 0, 1)[:, None] @ mesh.points.T[:, self._cells.T]
        self._inverse, determinants = inverse_of(tangents)
        self.volumes = determinants * rule.get_weights()[:, None]
        """In the mesh's own dimension."""
        self.weights = self.volumes * mesh.ring(self._shape, self._cells).T
        self.positions = self.values(mesh.points)

    def values(self, nodal: np.ndarray) -> np.ndarray:
        """From (node, component)."""
        return self._shape @ nodal.T[:, self._cells.T]

    def slopes(self, nodal: np.ndarray) -> np.ndarray:
        """(component, axis, point, cell)"""
        local = self._slopes.transpose(2, 0, 1)[:, None] @ nodal.T[:, self._cells.T]
        terms = [along[:, None] * rows for along, rows in zip(local, self._inverse, strict=True)]
        return sum(terms[1:], terms[0])

    def strain(self, velocity: np.ndarray, slopes: np.ndarray) -> tuple[np.ndarray, Any]:
        """The entries of √2 ∇ˢu, and ∇·u."""
        rows = gradient(slopes, velocity / self.positions[1] if self._is_axisymmetric else None)
        return np.array(strain(rows, len(velocity))), sum(row[i] for i, row in enumerate(rows))

    def where(self, time: float, scalars: dict[str, np.ndarray]) -> tuple[Any, ...]:
        """The arguments of a law after the shear rate, from the scalars at the nodes."""
        local = {name: self.values(nodal[:, None])[0] for name, nodal in scalars.items()}
        return self.positions.T, time, local


def samples(mesh: Mesh, is_curved: bool) -> Iterator[Sample]:
    """A rank's own cells, in its own numbering, cannot tell whether they are curved."""
    for first in range(0, len(mesh.cells), CELLS_AT_ONCE):
        yield Sample(mesh, slice(first, first + CELLS_AT_ONCE), is_curved)
