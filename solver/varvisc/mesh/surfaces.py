"""Surfaces to integrate over: boundaries, parts of them, and cuts through the cells.

Each is made of pieces that are flat in the reference coordinates of their cell or facet, so that
it follows a curved wall exactly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from varvisc.errors import InputError
from varvisc.mesh.elements import Element
from varvisc.mesh.locate import interpolation_matrix
from varvisc.mesh.mesh import Mesh, format_point, normal_to
from varvisc.mesh.topology import components, pairs, row_ids

OFF_THE_NODES = 1e-8  # of the extent: a plane through nodes is moved by this

# By the corners of a simplex, and how many of the first lie below a level: the edges that the
# level crosses, at the corners of each simplex of the cut.
CUT = {
    3: {1: [[[0, 1], [0, 2]]], 2: [[[0, 2], [1, 2]]]},
    4: {
        1: [[[0, 1], [0, 2], [0, 3]]],
        2: [[[0, 2], [0, 3], [1, 3]], [[0, 2], [1, 3], [1, 2]]],
        3: [[[0, 3], [1, 3], [2, 3]]],
    },
}
# The same for the part above the level. An edge from a corner to itself is that corner.
_ABOVE = {
    2: {0: [[[0, 0], [1, 1]]], 1: [[[0, 1], [1, 1]]]},
    3: {
        0: [[[0, 0], [1, 1], [2, 2]]],
        1: [[[0, 1], [1, 1], [2, 2]], [[0, 1], [2, 2], [0, 2]]],
        2: [[[0, 2], [1, 2], [2, 2]]],
    },
}


class Pieces(NamedTuple):
    element: Element
    nodes: np.ndarray
    """(piece, node): those of the cell or facet that holds each."""
    corners: np.ndarray
    """(piece, corner, reference direction)."""

    def taken(self, chosen: np.ndarray) -> "Pieces":
        return Pieces(self.element, self.nodes[chosen], self.corners[chosen])

    def matrix(self, weights: np.ndarray, size: int) -> csr_array:
        """From (piece, point, node) to one row for each point of each piece."""
        columns = np.broadcast_to(self.nodes[:, None], weights.shape).ravel()
        starts = np.arange(0, weights.size + 1, weights.shape[-1])
        return csr_array((weights.ravel(), columns, starts), (len(starts) - 1, size))

    def shape(self, reference: np.ndarray) -> np.ndarray:
        flat = self.element.shape(reference.reshape(-1, self.element.dimension))
        return flat.reshape(*reference.shape[:2], self.nodes.shape[1])

    def at_corners(self, nodal: np.ndarray) -> np.ndarray:
        return np.einsum("pcn,pn...->pc...", self.shape(self.corners), nodal[self.nodes])


@dataclass(frozen=True, eq=False)
class Surface:
    mesh: Mesh
    pieces: Pieces
    direction: np.ndarray | None = None
    """To which the normal of a cut points. That of a boundary points outwards."""

    @cached_property
    def _reference(self) -> np.ndarray:
        """(piece, point, reference direction), of the quadrature points."""
        points, corners = self.mesh.element.facet.quadrature[0], self.pieces.corners
        return np.column_stack([1 - points.sum(axis=1), points]) @ corners

    @cached_property
    def values(self) -> csr_array:
        """From a nodal field to the quadrature points."""
        return self.pieces.matrix(self.pieces.shape(self._reference), len(self.mesh.points))

    def _slopes(self) -> tuple[np.ndarray, np.ndarray]:
        """Of the shape functions and of the position, by the reference coordinates."""
        element, nodes, _ = self.pieces
        slopes = element.shape_gradient(self._reference.reshape(-1, element.dimension))
        slopes = slopes.reshape(*self._reference.shape[:2], *slopes.shape[1:])
        return slopes, self.mesh.points[nodes].swapaxes(1, 2)[:, None] @ slopes

    @cached_property
    def normals(self) -> np.ndarray:
        """n dS at each quadrature point."""
        mesh, corners = self.mesh, self.pieces.corners
        sides, jacobians = (corners[:, 1:] - corners[:, :1]).swapaxes(1, 2), self._slopes()[1]
        if self.direction is None:
            normals = normal_to(jacobians) * np.abs(np.linalg.det(sides))[:, None, None]
        else:
            normals = normal_to(jacobians @ sides[:, None])
            normals *= np.sign(normals @ self.direction)[..., None]
        normals = (normals * mesh.element.facet.quadrature[1][:, None]).reshape(-1, mesh.dimension)
        return 2 * np.pi * self.positions[:, 1:] * normals if mesh.axisymmetric else normals

    @cached_property
    def positions(self) -> np.ndarray:
        return self.values @ self.mesh.points

    @cached_property
    def areas(self) -> np.ndarray:
        return np.linalg.norm(self.normals, axis=1)

    @cached_property
    def area(self) -> float:
        return float(self.areas.sum())

    @cached_property
    def mean(self) -> np.ndarray:
        """The nodal weights of a field's mean."""
        return self.areas @ self.values / self.area

    def slope_weights(self) -> np.ndarray:
        """Those of ∫ n·∇ over a cut."""
        slopes, jacobians = self._slopes()
        across = np.linalg.solve(jacobians, self.normals.reshape(*jacobians.shape[:3], 1))
        return self.pieces.matrix((slopes @ across)[..., 0], len(self.mesh.points)).sum(axis=0)

    def above(self, heights: np.ndarray) -> "Surface":
        """The part of a boundary where these (piece, corner) are positive."""
        return Surface(self.mesh, _split(self.pieces, heights, _ABOVE)[0])


def boundary(mesh: Mesh, facets: np.ndarray) -> Surface:
    element = mesh.element.facet
    corners = np.tile(np.array(element.vertices, dtype=float), (len(facets), 1, 1))
    return Surface(mesh, Pieces(element, mesh.facets[facets], corners))


def cross_section(mesh: Mesh, point: Sequence[float], normal: Sequence[float]) -> Surface:
    """The connected one that holds the point."""
    return Surface(mesh, _section(mesh, point, normal)[0], np.array(normal, dtype=float))


def beyond(
    mesh: Mesh, facets: np.ndarray, point: Sequence[float], normal: Sequence[float]
) -> Surface:
    """What bounds the fluid that lies beyond the cross-section through the point."""
    _, heights, edges = _section(mesh, point, normal)
    corners = children_of(mesh.element, mesh.cells)[1]
    one, other = np.moveaxis(corners[:, np.transpose(np.triu_indices(corners.shape[1], 1))], 2, 0)
    is_beyond = (heights[one] > 0) & (heights[other] > 0)
    part = components(len(heights), one[is_beyond], other[is_beyond])
    is_joined = np.isin(part, part[edges[..., 1]])
    pieces, corners = children_of(mesh.element.facet, mesh.facets[facets])
    chosen = is_joined[corners].any(axis=1)
    return Surface(mesh, pieces.taken(chosen)).above(heights[corners[chosen]])


def inside(
    mesh: Mesh,
    facets: np.ndarray,
    depths: Sequence[Callable[[np.ndarray], np.ndarray]],
    resolution: float = np.inf,
) -> Surface:
    """The part of these facets where each of those distances is positive. Along a curved edge,
    the pieces are no longer than the resolution."""
    surface = Surface(mesh, children_of(mesh.element.facet, mesh.facets[facets])[0])
    for depth in depths:
        pieces = surface.pieces
        while True:
            corners = pieces.at_corners(mesh.points)
            sizes, heights = np.linalg.norm(np.ptp(corners, axis=1), axis=1), depth(corners)
            if not (is_rough := (np.abs(heights).min(axis=1) < sizes) & (sizes > resolution)).any():
                break
            pieces = _halved(pieces, is_rough)
        surface = Surface(mesh, pieces).above(heights)
    return surface


def _halved(pieces: Pieces, chosen: np.ndarray) -> Pieces:
    element, nodes, corners = pieces
    halves = (element.from_vertices @ corners[chosen])[:, element.children]
    nodes = np.vstack([nodes[~chosen], np.repeat(nodes[chosen], len(element.children), axis=0)])
    return Pieces(element, nodes, np.vstack([corners[~chosen], *halves]))


def children_of(element: Element, nodes: np.ndarray) -> tuple[Pieces, np.ndarray]:
    """The simplices between the nodes of these cells or facets, and their corners as nodes."""
    local = np.array(element.children)
    if not element.simplex:
        local = local[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)
    corners = np.tile(element.nodes[local], (len(nodes), 1, 1))
    pieces = Pieces(element, np.repeat(nodes, len(local), axis=0), corners)
    return pieces, nodes[:, local].reshape(-1, local.shape[1])


def _split(
    pieces: Pieces, heights: np.ndarray, table: dict[int, dict[int, list]]
) -> tuple[Pieces, np.ndarray, np.ndarray]:
    """The new pieces, the old one of each, and the edge of that on which each corner lies."""
    order, below = heights.argsort(axis=1), (heights <= 0).sum(axis=1)
    cases = table[heights.shape[1]].items()
    found = [(np.flatnonzero(below == count), ends) for count, each in cases for ends in each]
    old = np.concatenate([rows for rows, _ in found])
    edges = np.concatenate([order[rows][:, ends] for rows, ends in found])
    low, high = np.moveaxis(heights[old[:, None, None], edges], 2, 0)
    start, end = np.moveaxis(pieces.corners[old[:, None, None], edges], 2, 0)
    share = np.divide(low, low - high, np.zeros_like(low), where=low != high)[..., None]
    return Pieces(pieces.element, pieces.nodes[old], start + share * (end - start)), old, edges


def _section(
    mesh: Mesh, point: Sequence[float], normal: Sequence[float]
) -> tuple[Pieces, np.ndarray, np.ndarray]:
    """Its pieces, each node's height over its plane, and the edges that it crosses, upwards."""
    weights, found = interpolation_matrix(mesh, np.array([point]))
    if not found.all():
        raise InputError(f"the point {format_point(point)} is not in the fluid")
    heights = (mesh.points - point) @ normal / np.linalg.norm(normal)
    nudge = OFF_THE_NODES * mesh.extent
    # A plane that lies on an opening must move into the fluid, and one on a wall out of it.
    sides = (nudge, -nudge) if (np.abs(heights) < nudge).any() else (0,)
    cuts = [one for side in sides if (one := _cut(mesh, heights - side, point, weights.indices))]
    if not cuts:
        raise InputError(f"the plane through {format_point(point)} does not cut the fluid")
    return min(cuts, key=lambda one: Surface(mesh, one[0], np.array(normal)).area)


def _cut(
    mesh: Mesh, heights: np.ndarray, point: Sequence[float], its_cell: np.ndarray
) -> tuple[Pieces, np.ndarray, np.ndarray] | None:
    is_above = heights[mesh.cells] > 0
    cells = mesh.cells[is_above.any(axis=1) & ~is_above.all(axis=1)]
    if not np.isin(cells, its_cell).any():
        return None
    children, corners = children_of(mesh.element, cells)
    pieces, old, edges = _split(children, heights[corners], CUT)
    edges = corners[old[:, None, None], edges]
    one, other = (end // edges.shape[1] for end in pairs(row_ids(edges.reshape(-1, 2))))
    part = components(len(old), one, other)
    gaps = np.linalg.norm(pieces.at_corners(mesh.points).mean(axis=1) - point, axis=1)
    # Across a thin wall, the nearest piece may be in the other passage.
    is_elsewhere = ~np.isin(pieces.nodes, its_cell).any(axis=1)
    chosen = part == part[np.lexsort((gaps, is_elsewhere))[0]]
    return pieces.taken(chosen), heights, edges[chosen]
