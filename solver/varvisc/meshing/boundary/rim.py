"""The friction on the rim of an opening, where the walls round it slip."""

import numpy as np

from varvisc.case.boundaries import Slip
from varvisc.case.model import Case
from varvisc.mesh.mesh import Mesh

SLOWEST = 1e-6  # of the largest speed: a slip law is linear below this
SIMPSON = np.array([1, 1, 4]) / 6


class Rim:
    def __init__(self, case: Case, mesh: Mesh, name: str) -> None:
        self._case, facets = case, mesh.facets[mesh.facets_of([name])]
        nodes, self._walls = np.unique(facets), []
        for wall_name, wall in case.conditions(Slip).items():
            if wall.has_friction:
                lengths = _lengths(mesh, facets, mesh.nodes_of([wall_name]))[nodes]
                self._walls += [(wall, lengths)] if lengths.any() else []
        self.lengths = sum((lengths for _, lengths in self._walls), np.zeros(len(nodes)))
        """Of that rim, at each of the opening's nodes."""

    def friction(self, speed: np.ndarray) -> np.ndarray:
        """The speed kept off zero, β and |u| dβ/d|u|: kinematic, and times those lengths."""
        size = np.hypot(speed, SLOWEST * (np.abs(speed).max() or 1))
        sums = np.zeros((2, len(speed)))
        for wall, lengths in self._walls:
            sums += lengths * np.array(wall.friction(size, self._case.fluid))
        return np.vstack([size, sums / self._case.rho])


def _lengths(mesh: Mesh, facets: np.ndarray, on_the_wall: np.ndarray) -> np.ndarray:
    """For each node of the mesh, its share of the line where these facets meet a wall."""
    lengths = np.zeros(len(mesh.points))
    if mesh.dimension == 2:
        ends = np.intersect1d(facets, on_the_wall)
        lengths[ends] = 2 * np.pi * mesh.points[ends, 1] if mesh.axisymmetric else 1
        return lengths
    weights = mesh.element.facet.from_vertices
    for middle in range(mesh.dimension, len(weights)):
        edges = facets[:, [*np.flatnonzero(weights[middle]), middle]]
        edges = edges[np.isin(edges, on_the_wall).all(axis=1)]
        halves = np.linalg.norm(mesh.points[edges[:, :2]] - mesh.points[edges[:, 2:]], axis=-1)
        np.add.at(lengths, edges, np.outer(halves.sum(axis=1), SIMPSON))
    return lengths
