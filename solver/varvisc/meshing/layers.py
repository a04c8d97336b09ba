"""Thin, curved cells along the walls.

The whole mesh shrinks away from its walls, and prisms fill the gap. A mesh that stays valid as it
moves cannot cross itself, so no layer can collide with another. Where a cell would fold, the
layers thin, and at last stop. Gmsh's own extrusion checks for neither.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import cg
from scipy.spatial import KDTree

from varvisc.mesh.mesh import Mesh, format_point
from varvisc.mesh.topology import rebuilt, smallest_jacobians
from varvisc.meshing.ends import SHARP_ANGLE
from varvisc.meshing.sizing import Widths

GROWTH = 1.6  # from each layer to the next one inwards
INNERMOST = 0.36  # of the wall's edges: half the height of the shrunken cells beside it
DEEPEST = 0.4  # of the local radius, for all layers together
VISIBLE = 0.25  # the least cosine between a node's direction and the normals of its facets
SOUND = 0.15  # the share of its smallest Jacobian that a cell must keep
THINNING, THINNEST = 0.6, 0.1  # in each round; and the share below which layers stop
STEEPEST = 0.3  # the change of that share from one vertex to the next
MOST_BARE = 0.05  # of the wall: more than this with no layers is warned of


def _sums(mesh: Mesh, facets: np.ndarray, values: np.ndarray) -> np.ndarray:
    """At each node, of the values (facet, node, ...) on the facets round it."""
    total = np.zeros((len(mesh.points), *values.shape[2:]))
    np.add.at(total, mesh.facets[facets], values)
    return total


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-100)


def _freedoms(mesh: Mesh, facets: np.ndarray, opened: np.ndarray) -> np.ndarray:
    """Each node's projector on the directions that keep the shape of these boundaries. An opening
    need not be flat, and may change a little."""
    normals = mesh.nodal_normals(facets)
    spread = _sums(mesh, facets, normals[..., :, None] * normals[..., None, :])
    sizes, directions = np.linalg.eigh(spread)
    least = np.full((len(mesh.points), 1), np.tan(SHARP_ANGLE) ** 2)
    least[mesh.facets[np.setdiff1d(facets, opened)]] = 1e-8
    directions *= (sizes > least * sizes[:, -1:])[:, None, :]
    return np.eye(mesh.dimension) - directions @ directions.swapaxes(1, 2)


class _Shrinking:
    """Moves all nodes for a given thickness at the wall's vertices."""

    def __init__(self, mesh: Mesh, walls: np.ndarray, opened: np.ndarray) -> None:
        self._mesh, self._nodes, count = mesh, np.unique(mesh.facets[walls]), mesh.vertex_count
        free = _freedoms(mesh, np.setdiff1d(np.arange(len(mesh.facets)), walls), opened)
        normals = mesh.nodal_normals(walls)
        self._inwards = -_unit(np.einsum("nij,nj->ni", free, _sums(mesh, walls, normals)))
        self.facing = np.ones(len(mesh.points))
        cosines = -np.vecdot(self._inwards[mesh.facets[walls]], normals)
        np.minimum.at(self.facing, mesh.facets[walls], cosines)
        free[self._nodes] = 0
        self._free = sparse.bsr_array((free[:count], np.arange(count), np.arange(count + 1)))

        corners = mesh.cells[:, : mesh.element.vertex_count]
        sides = mesh.points[corners[:, 1:]] - mesh.points[corners[:, :1]]
        slopes = np.linalg.inv(sides).swapaxes(1, 2)
        slopes = np.concatenate([-slopes.sum(axis=1, keepdims=True), slopes], axis=1)
        local = np.abs(np.linalg.det(sides))[:, None, None] * slopes @ slopes.swapaxes(1, 2)
        rows, columns = np.broadcast_arrays(corners[:, :, None], corners[:, None, :])
        laplacian = sparse.coo_array((local.ravel(), (rows.ravel(), columns.ravel()))).tocsr()
        self._laplacian = sparse.kron(laplacian, sparse.eye_array(mesh.dimension), format="csr")
        self._inner = (self._free @ self._laplacian @ self._free).tocsr()

    def __call__(self, thickness: np.ndarray) -> np.ndarray:
        """Inside, the shift is harmonic: a round vessel's core then shrinks evenly."""
        mesh, nodes = self._mesh, self._nodes
        at_the_wall = (mesh.vertices_to_nodes @ thickness)[:, None] * self._inwards
        given = at_the_wall[: mesh.vertex_count].ravel()
        jacobi = sparse.diags_array(1 / self._laplacian.diagonal())
        inner = cg(self._inner, -self._free @ (self._laplacian @ given), rtol=1e-4, M=jacobi)[0]
        shift = mesh.vertices_to_nodes @ (given + self._free @ inner).reshape(-1, mesh.dimension)
        if mesh.curved:
            shift[nodes] = at_the_wall[nodes]
        return shift


def _stacked(bases: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The simplices of the prisms over these facets: each vertex's base and level, 0 at the wall.
    Rising vertex by vertex in the order of their numbers makes neighbours match."""
    bases, size = np.sort(bases, axis=1), bases.shape[1]
    columns = [[*range(step + 1), *range(step, size)] for step in range(size)]
    rises = np.arange(size + 1) > np.arange(size)[:, None]
    levels = np.arange(count)[:, None, None, None] + rises
    both = np.broadcast_arrays(bases[:, columns], levels)
    return both[0].reshape(-1, size + 1), both[1].reshape(-1, size + 1)


class _Layers:
    def __init__(self, mesh: Mesh, walls: np.ndarray, count: int) -> None:
        self._mesh, self._count = mesh, count
        heights = GROWTH ** -np.arange(count)[::-1].astype(float)
        self.depth, self._fractions = heights.sum(), np.r_[0, np.cumsum(heights)] / heights.sum()
        self.bases, self._levels = _stacked(mesh.facets[walls, : mesh.dimension], count)
        self.rising = self.bases[:, 1:][self.bases[:, 1:] == self.bases[:, :-1]]
        """The one vertex that each cell has at both of its levels."""
        normals = mesh.facet_normals[np.tile(np.repeat(walls, mesh.dimension), count), None]
        flat = mesh.points[self.bases] - normals * self._fractions[self._levels, None]
        self.jacobians = np.linalg.det(flat[:, 1:] - flat[:, :1])
        """Signed, as they would be over a flat facet and with a thickness of 1."""
        self._ends = [(i, i) for i in range(mesh.dimension + 1)] + list(mesh.element.extra_nodes)
        ends = mesh.facets[walls][:, mesh.element.facet.extra_nodes].reshape(-1, 2)
        middles, once = np.unique(mesh.facets[walls, mesh.dimension :], return_index=True)
        self.edges = ends[once]
        between = sparse.coo_array((middles, tuple(self.edges.T)), (mesh.vertex_count,) * 2)
        between = (
            between + between.T + sparse.diags_array(np.arange(mesh.vertex_count), dtype=int)
        ).tocsr()
        self._nodes = between[tuple(self.bases[:, self._ends].reshape(-1, 2).T)]
        self._nodes = self._nodes.reshape(len(self.bases), -1)

    def labels(self, bases: np.ndarray, levels: np.ndarray, rises: np.ndarray) -> np.ndarray:
        """The innermost level is the core's own vertex, and so are all where the layers stop."""
        return bases + self._mesh.vertex_count * (self._count - levels) * rises[bases]

    def cells(
        self, wall: np.ndarray, core: np.ndarray, rises: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        counts = rises[self.bases[:, self._ends]]
        fractions = (self._fractions[self._levels[:, self._ends]] * counts).sum(axis=-1)
        fractions /= np.maximum(counts.sum(axis=-1), 1)
        points = wall[self._nodes] + fractions[..., None] * (core - wall)[self._nodes]
        if not self._mesh.curved:
            points = self._mesh.element.from_vertices @ points[:, : self.bases.shape[1]]
        return self.labels(self.bases, self._levels, rises), points

    def tagged(self, walls: np.ndarray, rises: np.ndarray) -> dict[int, np.ndarray]:
        """With the sides that the layers would add to every facet; only the true ones are kept."""
        mesh, tagged = self._mesh, {}
        rims = list(combinations(range(mesh.dimension), mesh.dimension - 1))
        for tag, found in mesh.groups.items():
            wall, rest = (
                mesh.facets[pick(found, walls), : mesh.dimension]
                for pick in (np.intersect1d, np.setdiff1d)
            )
            sides = _stacked(rest[:, rims].reshape(-1, mesh.dimension - 1), self._count)
            tagged[tag] = np.vstack(
                [self.labels(wall, 0 * wall, rises), rest, self.labels(*sides, rises)]
            )
        return tagged


def _full_thickness(mesh: Mesh, walls: np.ndarray, layers: _Layers) -> np.ndarray:
    edges, points, count = layers.edges, mesh.points, mesh.vertex_count
    lengths = np.linalg.norm(np.diff(points[edges], axis=1)[:, 0], axis=1)
    degrees = np.maximum(np.bincount(edges.ravel(), minlength=count), 1)
    vectors = mesh.facet_quadrature(walls)[1].sum(axis=1)
    radii = Widths(points[mesh.facets[walls, : mesh.dimension]], vectors, mesh.extent).at(
        points[:count]
    )
    for _ in range(3):  # neighbours share out the scatter of their edges
        sizes = np.bincount(edges.ravel(), np.repeat(lengths, 2), count) / degrees
        lengths = sizes[edges].mean(axis=1)
    return np.minimum(INNERMOST * layers.depth * sizes, DEEPEST * radii)


def with_layers(
    mesh: Mesh, walls: np.ndarray, opened: np.ndarray, count: int, geometry: np.ndarray
) -> Mesh:
    """`walls` and `opened` are facets of a mesh of simplices. `geometry` has the true place of any
    middle node that was straightened for the sake of a cell, which now leaves the wall."""
    wall, middles = mesh.points.copy(), np.unique(mesh.facets[walls, mesh.dimension :])
    if len(geometry):
        tree = KDTree(mesh.off_origin(geometry))
        wall[middles] = geometry[tree.query(mesh.off_origin(wall[middles]))[1]]
    is_straight = np.zeros(len(mesh.points), dtype=bool)
    element, layers, shrink = (
        mesh.element,
        _Layers(mesh, walls, count),
        _Shrinking(mesh, walls, opened),
    )
    full, (one, other) = _full_thickness(mesh, walls, layers), layers.edges.T
    vertices, corners = np.unique(layers.edges), mesh.cells[:, : element.vertex_count]
    nearest = vertices[
        KDTree(mesh.off_origin(mesh.points[vertices])).query(mesh.off_origin(mesh.points))[1]
    ]
    least = SOUND * smallest_jacobians(element, mesh.points[mesh.cells])
    share = (shrink.facing[: mesh.vertex_count] > VISIBLE).astype(float)
    while True:
        share[share < THINNEST] = 0
        for _ in range(3):
            for a, b in ((one, other), (other, one)):
                np.minimum.at(share, a, share[b] + STEEPEST)
        core, rises = mesh.points + shrink(share * full), share * full > 0
        is_straight &= (has_layers := mesh.vertices_to_nodes @ rises > 0)
        core[is_straight] = (mesh.vertices_to_nodes @ core[: mesh.vertex_count])[is_straight]
        crushed = ~(smallest_jacobians(element, core[mesh.cells]) > least)
        bent = np.intersect1d(mesh.cells[crushed], middles[~is_straight[middles]])
        if len(bent := bent[has_layers[bent]]):
            is_straight[bent] = True
            continue
        labels, points = layers.cells(np.where(has_layers[:, None], wall, core), core, rises)
        exists = (np.diff(np.sort(labels), axis=1) > 0).all(axis=1)
        wanted = layers.jacobians * (share * full)[layers.rising]
        folded = exists & ~(
            smallest_jacobians(element, points, np.sign(wanted)) > SOUND * abs(wanted)
        )
        blamed = np.union1d(layers.bases[folded], nearest[corners[crushed]])
        if not len(blamed):
            break
        if not rises[blamed].any():  # the cause is further off
            blamed = vertices
        share[blamed] *= THINNING
    cells = (
        np.vstack([corners, labels[exists]]),
        np.vstack([core[mesh.cells], points[exists]]),
    )
    layered = rebuilt(mesh, *cells, layers.tagged(walls, rises))
    return replace(layered, warnings=(*mesh.warnings, *_where_they_stop(mesh, walls, rises)))


def _where_they_stop(mesh: Mesh, walls: np.ndarray, rises: np.ndarray) -> list[str]:
    corners, areas = mesh.facets[walls, : mesh.dimension], mesh.facet_areas(walls)
    bare = areas * (1 - rises[corners].mean(axis=1))
    if bare.sum() <= MOST_BARE * areas.sum():
        return []
    where = format_point(mesh.points[corners[bare.argmax()]].mean(axis=0))
    return [
        f"{bare.sum() / areas.sum():.0%} of the wall has no layers, as at {where}, since cells "
        "would fold there; its shear is less accurate, and a finer mesh may leave room for them"
    ]


def snapped(mesh: Mesh, geometry: np.ndarray) -> Mesh:
    """The middle nodes of the boundary, moved along their normals to the nearest of these points,
    or as far as their cells allow."""
    facets, nodes = np.arange(len(mesh.facets)), np.unique(mesh.facets[:, mesh.dimension :])
    normals = _unit(_sums(mesh, facets, mesh.nodal_normals(facets)))[nodes]
    nearest = KDTree(mesh.off_origin(geometry)).query(mesh.off_origin(mesh.points[nodes]))[1]
    shift = np.zeros_like(mesh.points)
    shift[nodes] = normals * np.vecdot(normals, geometry[nearest] - mesh.points[nodes])[:, None]
    cells = mesh.cells[np.isin(mesh.cells, nodes).any(axis=1)]
    least = SOUND * smallest_jacobians(mesh.element, mesh.points[cells])
    while (folded := smallest_jacobians(mesh.element, (mesh.points + shift)[cells]) < least).any():
        shift[np.unique(cells[folded])] *= THINNING
    return replace(mesh, points=mesh.points + shift)
