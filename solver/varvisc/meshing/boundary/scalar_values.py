"""The value that a boundary gives to a scalar, at its nodes."""

import numpy as np

from varvisc.case.model import Case
from varvisc.mesh.mesh import Mesh
from varvisc.tables.formula import at_points, mentions

SAMPLES = {1: 400, 2: 30}  # along a facet's edge, by its dimension
# Of the value's range. The nodes of a facet that resolves the value miss its mean by less.
UNRESOLVED = 2e-3


class ScalarValues:
    """Nodal values miss a step between the nodes, and an inlet would then let in too much or too
    little. So there they are moved, within the range of the data, until they have its mean."""

    def __init__(self, case: Case, mesh: Mesh, name: str, value: str | float) -> None:
        facets, self._value = mesh.facets_of([name]), value
        self.nodes, local = np.unique(mesh.facets[facets], return_inverse=True)
        self._points = mesh.points[self.nodes]
        varies = any(mentions(value, axis) for axis in "xyz")
        self._may_step = varies and len(facets) > 0 and not case.patches[name].is_closed
        if not self._may_step:
            return
        self._local, element = local.reshape(len(facets), -1), mesh.element.facet
        self._shape = element.shape(element.lattice(SAMPLES[element.dimension]))
        self._samples = self._shape @ self._points[self._local]
        shape, normals = mesh.facet_quadrature(facets)
        moments = np.linalg.norm(normals, axis=-1) @ shape
        self._areas = moments.sum(axis=1)
        self._weights = np.bincount(self._local.ravel(), moments.ravel()).clip(0)[self._local]

    def at(self, time: float) -> np.ndarray:
        values = at_points(self._value, self._points, time)
        if not self._may_step:
            return values
        nodal, given = values[self._local], at_points(self._value, self._samples, time)
        missed = (given - nodal @ self._shape.T).mean(axis=1)
        missed = np.where(np.abs(missed) > UNRESOLVED * np.ptp(given), missed, 0)
        room = np.where(missed > 0, given.max(axis=1), given.min(axis=1))[:, None] - nodal
        can_carry = np.vecdot(room, self._weights)
        shares = np.divide(missed * self._areas, can_carry, 0 * missed, where=can_carry != 0)
        moves = shares.clip(0, 1)[:, None] * room
        return values + np.bincount(self._local.ravel(), moves.ravel())
