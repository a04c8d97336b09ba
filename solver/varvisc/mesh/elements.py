"""Quadratic reference cells, in VTK's node order, for working with fields outside Firedrake."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np


def _monomials(points: np.ndarray, powers: np.ndarray) -> np.ndarray:
    """(point, monomial), for powers up to 2. Raising to an array of them is far slower."""
    raised = np.stack([np.ones(points.shape), points, points * points], axis=-1)
    return np.asarray(math.prod(raised[:, axis, column] for axis, column in enumerate(powers.T)))


@dataclass(frozen=True)
class Element:
    name: str
    vertices: tuple[tuple[int, ...], ...]
    extra_nodes: tuple[tuple[int, ...], ...]
    """The vertices that each further node lies between."""
    facets: tuple[tuple[int, ...], ...] = ()
    """The nodes of each facet, in the order of the facet's own element."""
    simplex: bool = True
    children: tuple[tuple[int, ...], ...] = ()
    """The nodes that are the vertices of each cell of a uniform refinement."""

    @property
    def dimension(self) -> int:
        return len(self.vertices[0])

    @property
    def vertex_count(self) -> int:
        return len(self.vertices)

    @property
    def facet(self) -> "Element":
        return TRIANGLE if self.dimension == 3 else LINE

    @cached_property
    def from_vertices(self) -> np.ndarray:
        """Weights that take vertex values to all nodes, linearly."""
        identity = np.eye(self.vertex_count)
        return np.vstack([identity, *(identity[list(v)].mean(axis=0) for v in self.extra_nodes)])

    @cached_property
    def nodes(self) -> np.ndarray:
        return self.from_vertices @ np.array(self.vertices, dtype=float)

    @cached_property
    def _powers(self) -> np.ndarray:
        powers = product(range(3), repeat=self.dimension)
        return np.array([p for p in powers if sum(p) <= 2 or not self.simplex])

    @cached_property
    def _coefficients(self) -> np.ndarray:
        return np.linalg.inv(_monomials(self.nodes, self._powers))

    def shape(self, points: np.ndarray) -> np.ndarray:
        """Shape functions at reference points: (point, node)."""
        return _monomials(points, self._powers) @ self._coefficients

    def shape_gradient(self, points: np.ndarray) -> np.ndarray:
        """(point, node, reference direction)."""
        derivatives = [
            (self._powers @ unit) * _monomials(points, (self._powers - unit).clip(0))
            for unit in np.eye(self.dimension, dtype=int)
        ]
        return np.stack([d @ self._coefficients for d in derivatives], axis=-1)

    def lattice(self, divisions: int) -> np.ndarray:
        """Evenly spaced reference points."""
        points = np.array(list(product(np.linspace(0, 1, divisions + 1), repeat=self.dimension)))
        return points[self.distance_outside(points) < 1e-12]

    def distance_outside(self, points: np.ndarray) -> np.ndarray:
        """Positive for reference points outside the cell."""
        beyond = points.sum(axis=-1) if self.simplex else points.max(axis=-1)
        return np.maximum(-points.min(axis=-1), beyond - 1)

    @cached_property
    def quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Gauss points and weights, collapsed onto a simplex; exact to degree 5."""
        line, line_weights = np.polynomial.legendre.leggauss(4)
        points = np.array(list(product((line + 1) / 2, repeat=self.dimension)))
        weights = np.prod(list(product(line_weights / 2, repeat=self.dimension)), axis=1)
        if self.simplex:
            for axis in range(1, self.dimension):
                room = 1 - points[:, :axis].sum(axis=1)
                points[:, axis] *= room
                weights *= room
        return points, weights


LINE = Element("line", ((0,), (1,)), ((0, 1),), children=((0, 2), (2, 1)))
TRIANGLE = Element(
    "triangle",
    ((0, 0), (1, 0), (0, 1)),
    ((0, 1), (1, 2), (2, 0)),
    ((0, 1, 3), (1, 2, 4), (2, 0, 5)),
    children=((0, 3, 5), (3, 1, 4), (5, 4, 2), (3, 4, 5)),
)
QUADRILATERAL = Element(
    "quadrilateral",
    ((0, 0), (1, 0), (1, 1), (0, 1)),
    ((0, 1), (1, 2), (2, 3), (3, 0), (0, 1, 2, 3)),
    ((0, 1, 4), (1, 2, 5), (2, 3, 6), (3, 0, 7)),
    simplex=False,
    children=((0, 4, 8, 7), (4, 1, 5, 8), (8, 5, 2, 6), (7, 8, 6, 3)),
)
TETRAHEDRON = Element(
    "tetrahedron",
    ((0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 0, 1)),
    ((0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)),
    ((0, 2, 1, 6, 5, 4), (0, 1, 3, 4, 8, 7), (1, 2, 3, 5, 9, 8), (2, 0, 3, 6, 7, 9)),
    children=(
        *((0, 4, 6, 7), (4, 1, 5, 8), (6, 5, 2, 9), (7, 8, 9, 3)),
        *((4, 9, 5, 6), (4, 9, 6, 7), (4, 9, 7, 8), (4, 9, 8, 5)),
    ),
)
ELEMENTS = {element.name: element for element in (TRIANGLE, QUADRILATERAL, TETRAHEDRON)}
