"""From loose cells and tagged facets to a checked, consistently numbered Mesh."""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from varvisc.errors import InputError
from varvisc.mesh.elements import Element
from varvisc.mesh.mesh import Mesh, format_point


def row_ids(rows: np.ndarray) -> np.ndarray:
    """One number for each distinct set of entries, whatever their order within the row."""
    rows = np.sort(rows, axis=1).astype(np.int64)
    if not len(rows):
        return np.zeros(0, dtype=int)
    # Sorting one packed key is several times faster than sorting by columns.
    key, base = rows[:, 0], int(rows.max()) + 1
    for column in rows.T[1:]:
        if (int(key.max()) + 1) * base >= 2**63:
            key = np.unique(key, return_inverse=True)[1]
        key = key * base + column
    return np.unique(key, return_inverse=True)[1]


def match_rows(rows: np.ndarray, table: np.ndarray) -> np.ndarray:
    """For each row, the row of `table` with the same entries in any order, or -1."""
    ids = row_ids(np.vstack([table, rows]))
    position = np.full(ids.max(initial=0) + 1, -1)
    position[ids[: len(table)]] = np.arange(len(table))
    return position[ids[len(table) :]]


def nearest_of(points: np.ndarray, candidates: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """For each row's `wanted` positions, the nearest among that row's candidate nodes."""
    gaps = [((wanted - points[column, None]) ** 2).sum(axis=-1) for column in candidates.T]
    return np.take_along_axis(candidates, np.argmin(gaps, axis=0), axis=1)


def components(count: int, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For each of `count` things, the number of its part, if each first is joined to its second."""
    links = coo_array(
        (np.ones(first.size, dtype=bool), (first.ravel(), second.ravel())), (count, count)
    )
    return connected_components(links, directed=False)[1]


def pairs(ids: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places of equal ids, two by two: the two cells' sides that make an interior facet."""
    order = np.argsort(ids, kind="stable")
    twin = np.flatnonzero(np.diff(ids[order]) == 0)
    return order[twin], order[twin + 1]


def sides_of(element: Element, corners: np.ndarray) -> np.ndarray:
    """The vertices of every side of every cell, cell by cell."""
    return corners[:, np.array(element.facets)[:, : element.dimension]].reshape(
        -1, element.dimension
    )


def neighbouring_facets(mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
    rims = mesh.facets[:, [[0], [1]] if mesh.dimension == 2 else [[0, 1], [1, 2], [2, 0]]]
    one, other = pairs(row_ids(rims.reshape(-1, mesh.dimension - 1)))
    return one // mesh.dimension, other // mesh.dimension


def has_reentrant_corner(mesh: Mesh) -> bool:
    """Whether the boundary turns into the fluid by more than 60°, where the flow is singular."""
    (one, other), normals = neighbouring_facets(mesh), mesh.facet_normals
    centres = mesh.points[mesh.facets[:, : mesh.dimension]].mean(axis=1)
    is_concave = np.vecdot(normals[one], centres[other] - centres[one]) > -1e-9 * mesh.extent
    return bool((is_concave & (np.vecdot(normals[one], normals[other]) < 0.5)).any())


def smallest_jacobians(
    element: Element, cell_points: np.ndarray, signs: np.ndarray | int = 1
) -> np.ndarray:
    """Of each cell, over its nodes. A sign of −1 is that of a mirrored cell."""
    columns = np.ascontiguousarray(cell_points.transpose(2, 1, 0))
    smallest = np.full(len(cell_points), np.inf)
    for gradient in element.shape_gradient(element.nodes):
        a, b, *c = gradient.T @ columns  # written out, as LAPACK is slow on small matrices
        volumes = (np.cross(a, b, axis=0) * c[0]).sum(axis=0) if c else a[0] * b[1] - a[1] * b[0]
        smallest = np.minimum(smallest, signs * volumes)
    return smallest


def rebuilt(
    mesh: Mesh,
    vertices: np.ndarray,
    cell_points: np.ndarray,
    tagged_facets: dict[int, np.ndarray],
    element: Element | None = None,
) -> Mesh:
    """The same domain, or a part of it, in other cells."""
    new = assemble_mesh(element or mesh.element, vertices, cell_points, tagged_facets, mesh.names)
    return replace(new, axisymmetric=mesh.axisymmetric, warnings=mesh.warnings)


def assemble_mesh(
    element: Element,
    vertices: np.ndarray,
    cell_points: np.ndarray,
    tagged_facets: dict[int, np.ndarray],
    names: dict[str, int],
) -> Mesh:
    """Build a mesh from each cell's vertex labels and the positions of all its nodes.

    `tagged_facets` uses the same labels. Facets that are not on the boundary are ignored.
    """
    first = np.sort(np.unique(row_ids(vertices), return_index=True)[1])
    vertices, cell_points = oriented(element, vertices[first], cell_points[first])
    labels, corners = np.unique(vertices, return_inverse=True)
    cells = _with_extra_nodes(element, corners.reshape(vertices.shape))
    points = np.empty((cells.max() + 1, element.dimension))
    points[cells] = cell_points

    facet_vertices = element.facet.vertex_count
    sides = cells[:, element.facets].reshape(-1, len(element.facets[0]))
    ids = row_ids(sides[:, :facet_vertices])
    sharing = np.bincount(ids)[ids]
    if sharing.max() > 2:
        where = format_point(points[sides[sharing.argmax()]].mean(axis=0))
        raise InputError(f"cells overlap at {where}: more than two share a facet")
    facets = sides[sharing == 1]
    groups = {}
    for tag, rows in sorted(tagged_facets.items()):
        found = match_rows(rows, labels[facets[:, :facet_vertices]])
        groups[tag] = np.unique(found[found >= 0])
    mesh = Mesh(element, points, cells, facets, groups, names)

    volumes = smallest_jacobians(element, cell_points)
    if not (volumes > 0).all():
        where = format_point(points[cells[volumes.argmin()]].mean(axis=0))
        raise InputError(
            f"the cell at {where} is flat or folded; refine the mesh there or, "
            "if it is curved, set Mesh.HighOrderOptimize in Gmsh"
        )
    return mesh


def oriented(
    element: Element, vertices: np.ndarray, cell_points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Mirror the cells of negative volume, by exchanging two reference axes."""
    axes = [1, 0, *range(2, element.dimension)]
    mirror = np.abs(element.nodes[:, None, axes] - element.nodes).sum(axis=-1).argmin(axis=1)
    gradient = element.shape_gradient(element.nodes.mean(axis=0, keepdims=True))[0]
    negative = np.linalg.det(cell_points.transpose(0, 2, 1) @ gradient) < 0
    return (
        np.where(negative[:, None], vertices[:, mirror[: element.vertex_count]], vertices),
        np.where(negative[:, None, None], cell_points[:, mirror], cell_points),
    )


def _with_extra_nodes(element: Element, corners: np.ndarray) -> np.ndarray:
    edges = [between for between in element.extra_nodes if len(between) == 2]
    on_edges = row_ids(corners[:, edges].reshape(-1, 2)).reshape(len(corners), -1)
    cells = np.hstack([corners, corners.max() + 1 + on_edges])
    if not element.simplex:
        cells = np.column_stack([cells, cells.max() + 1 + np.arange(len(cells))])
    return cells
