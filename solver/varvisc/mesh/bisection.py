"""Local refinement, by halving edges. Curved cells keep their shape, and thin ones their place.

Remeshers such as Mmg and Gmsh would lose both, and PETSc's bisection knows only straight cells.
"""

import numpy as np
from scipy.spatial import KDTree

from varvisc.mesh.mesh import Mesh
from varvisc.mesh.refinement import triangulate
from varvisc.mesh.topology import rebuilt

# The worst cells are split until they hold this share of the error, but by dimension no more than
# this share of the cells, which makes a mesh about three times as large.
BULK, MOST = 0.8, {2: 0.4, 3: 0.09}


def worst_cells(indicators: np.ndarray, dimension: int, bulk: float = BULK) -> np.ndarray:
    order = np.argsort(-indicators, kind="stable")
    count = np.searchsorted(np.cumsum(indicators[order]), bulk * indicators.sum()) + 1
    return order[: min(count, int(MOST[dimension] * len(order)) + 1)]


def bisected(mesh: Mesh, marked: np.ndarray, values: np.ndarray) -> tuple[Mesh, np.ndarray]:
    """With every edge of the marked cells halved, and nodal `values` carried over.

    A cell halves its longest edge first, so that shapes do not decay, and neighbours match (Rivara,
    1984). Quadrilaterals become triangles.
    """
    if not mesh.element.simplex:
        triangles = triangulate(mesh)
        values = values[_nearest(mesh, mesh.points, triangles.points)]
        mesh, marked = triangles, np.r_[2 * marked, 2 * marked + 1]
    element, corners = mesh.element, mesh.element.vertex_count
    ends = np.zeros((len(mesh.points), 2), dtype=int)
    ends[mesh.cells[:, corners:]] = mesh.cells[:, element.extra_nodes]
    lengths = np.linalg.norm(np.diff(mesh.points[ends], axis=1)[:, 0], axis=1)
    ranks = np.argsort(np.argsort(lengths, kind="stable")) + 1
    edges, is_halved = mesh.cells[:, corners:], np.zeros(len(mesh.points), dtype=bool)
    longest = np.take_along_axis(edges, ranks[edges].argmax(axis=1)[:, None], axis=1)[:, 0]
    is_halved[edges[marked]] = True
    while not is_halved[needed := longest[is_halved[edges].any(axis=1)]].all():
        is_halved[needed] = True

    ranks *= is_halved
    parents, places = _children(mesh.cells, element.extra_nodes, ranks)
    reference = (element.from_vertices @ element.nodes[places]).reshape(-1, mesh.dimension)
    distinct, which = np.unique(reference, axis=0, return_inverse=True)
    weights = element.shape(distinct)[which].reshape(len(parents), *mesh.cells.shape[1:] * 2)
    points, values = (weights @ nodal[mesh.cells[parents]] for nodal in (mesh.points, values))
    tagged = {}
    for tag, found in mesh.groups.items():
        whole, parts = _children(mesh.facets[found], element.facet.extra_nodes, ranks)
        tagged[tag] = mesh.facets[found[whole, None], parts]
    finer = rebuilt(mesh, mesh.cells[parents[:, None], places], points, tagged)
    source = _nearest(mesh, points.reshape(-1, mesh.dimension), finer.points)
    return finer, values.reshape(-1, values.shape[-1])[source]


def _nearest(mesh: Mesh, points: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    return KDTree(mesh.off_origin(points)).query(mesh.off_origin(wanted))[1]


def _children(
    simplices: np.ndarray, edges: tuple[tuple[int, ...], ...], ranks: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Each child's parent, and which of that one's nodes are its vertices. Edges are halved by
    falling rank, and not at all if that is 0."""
    corners = simplices.shape[1] - len(edges)
    parents, places = np.arange(len(simplices)), np.tile(np.arange(corners), (len(simplices), 1))
    for edge in np.argsort(-ranks[simplices[:, corners:]], axis=1).T:
        middle = corners + edge[parents]
        at_end = [places == end[:, None] for end in np.array(edges)[edge[parents]].T]
        split = (ranks[simplices[parents, middle]] > 0) & np.all(np.any(at_end, axis=2), axis=0)
        halves = [np.where(end, middle[:, None], places)[split] for end in at_end]
        places = np.vstack([places[~split], *halves])
        parents = np.r_[parents[~split], parents[split], parents[split]]
    return parents, places
