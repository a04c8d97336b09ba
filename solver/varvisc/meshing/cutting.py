"""Shorten a mesh by a plane, leaving a flat outlet.

The cells upstream stay as they are, so that a comparison with the full domain measures the
outlet's effect and not that of a new mesh. Vertices near the plane slide onto it, the edges that
still cross it are split, and the parts beyond it that hold an outlet are dropped. Gmsh would
mesh the rest anew, and VTK's clipping leaves slivers and straightens curved cells.
"""

from dataclasses import replace

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from varvisc.case.mesh_source import Plane
from varvisc.errors import InputError
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.refinement import triangulate
from varvisc.mesh.topology import match_rows, rebuilt, row_ids
from varvisc.meshing.ends import SHARP_ANGLE

SLIDE_WITHIN = 0.3  # of an edge; splitting closer to a vertex would leave a sliver


def cut(mesh: Mesh, plane: Plane, outlets: list[str]) -> Mesh:
    """Move those of `outlets` that lie beyond the plane onto it."""
    if not len(plane.point) == len(plane.normal) == mesh.dimension:
        raise InputError(f"point and normal need {mesh.dimension} coordinates on this mesh")
    if len(_crossing_edges(mesh, _distance(mesh, plane))):
        mesh = _split(_slide(triangulate(mesh), plane), plane)
    return _drop_beyond(mesh, plane, outlets)


def _unit(plane: Plane) -> np.ndarray:
    return np.array(plane.normal) / np.linalg.norm(plane.normal)


def _distance(mesh: Mesh, plane: Plane) -> np.ndarray:
    distance = (mesh.points - plane.point) @ _unit(plane)
    return np.where(np.abs(distance) < 1e-9 * mesh.extent, 0, distance)


def _crossing_edges(mesh: Mesh, distance: np.ndarray) -> np.ndarray:
    """Rows of vertex, vertex, middle node."""
    element = mesh.element
    local = [
        (*ends, node)
        for node, ends in enumerate(element.extra_nodes, element.vertex_count)
        if len(ends) == 2
    ]
    edges = mesh.cells[:, local].reshape(-1, 3)
    edges = edges[distance[edges[:, 0]] * distance[edges[:, 1]] < 0]
    return edges[np.unique(edges[:, 2], return_index=True)[1]]


def _crossing(distance: np.ndarray, edge: np.ndarray) -> float:
    """How far along an edge, straight or curved, the plane lies."""
    start, end, middle = distance[edge]
    a, b = 2 * (start + end) - 4 * middle, 4 * middle - 3 * start - end
    return float(-2 * start / (b - np.sign(start) * np.sqrt(max(b * b - 4 * a * start, 0))))


def _facet_normals(mesh: Mesh) -> np.ndarray:
    plain = replace(mesh, axisymmetric=False)
    normals = plain.facet_quadrature(np.arange(len(mesh.facets)))[1].sum(axis=1)
    return normals / np.linalg.norm(normals, axis=1, keepdims=True)


def _may_slide(mesh: Mesh, normals: np.ndarray, vertex: int, other: int) -> bool:
    """Whether sliding towards `other` keeps every boundary, corner and ridge where it is."""
    around = np.flatnonzero((mesh.facets == vertex).any(axis=1))
    along = around[(mesh.facets[around] == other).any(axis=1)]
    if not len(around) or not len(along):
        return not len(around)
    smooth = ((normals[around] @ normals[along].T).max(axis=1) > np.cos(SHARP_ANGLE)).all()
    return bool(smooth) and all(
        np.isin(along, group).any() == np.isin(around, group).any()
        for group in mesh.groups.values()
    )


def _back_onto_the_wall(mesh: Mesh, normals: np.ndarray, points: np.ndarray, vertex: int) -> None:
    """Return the middle nodes that a sliding vertex has dragged off a curved boundary."""
    around = np.flatnonzero((mesh.facets == vertex).any(axis=1))
    shape = mesh.element.facet.shape(mesh.element.facet.lattice(24))
    surface = shape @ mesh.points[mesh.facets[around]]
    for node in np.unique(mesh.facets[around, mesh.dimension :]):
        gaps = points[node] - surface
        facet, place = np.unravel_index((gaps**2).sum(axis=-1).argmin(), gaps.shape[:2])
        normal = normals[around[facet]]
        points[node] -= (gaps[facet, place] @ normal) * normal


def _slide(mesh: Mesh, plane: Plane) -> Mesh:
    element, distance, points = mesh.element, _distance(mesh, plane), mesh.points.copy()
    normals = _facet_normals(mesh)
    gradient = element.shape_gradient(element.nodes)
    edges = _crossing_edges(mesh, distance)
    edges = np.vstack([edges, edges[:, [1, 0, 2]]])
    fractions = np.array([_crossing(distance, edge) for edge in edges])

    def volumes(cells: np.ndarray, positions: np.ndarray) -> np.ndarray:
        return np.linalg.det(np.einsum("cni,qnj->cqij", positions[cells], gradient))

    for fraction, edge in sorted(zip(fractions, edges, strict=True), key=lambda pair: pair[0]):
        vertex, other = edge[:2]
        if fraction > SLIDE_WITHIN:
            break
        if not distance[vertex] * distance[other] or not _may_slide(mesh, normals, vertex, other):
            continue
        cells = mesh.cells[(mesh.cells[:, : element.vertex_count] == vertex).any(axis=1)]
        before = points[cells]
        line = np.array([(1 - fraction) * (1 - 2 * fraction), fraction * (2 * fraction - 1), 0])
        line[2] = 1 - line.sum()
        shift = line @ mesh.points[edge] - points[vertex]
        share = element.from_vertices @ (cells[:, : element.vertex_count] == vertex)[..., None]
        points[cells] = before + share * shift
        if mesh.curved:
            _back_onto_the_wall(mesh, normals, points, vertex)
        if (volumes(cells, points) > 0.3 * volumes(cells, mesh.points)).all():
            distance[vertex] = 0
        else:
            points[cells] = before
    return replace(mesh, points=points)


def _split(mesh: Mesh, plane: Plane) -> Mesh:
    """Bisect at each crossing. Taking the edges in one global order keeps neighbours conforming."""
    element, distance = mesh.element, _distance(mesh, plane)
    new_vertex: dict[tuple[int, int], tuple[int, float]] = {}
    for number, edge in enumerate(_crossing_edges(mesh, distance), mesh.vertex_count):
        new_vertex[edge[0], edge[1]] = number, _crossing(distance, edge)

    def pieces(vertices: list[int], reference: np.ndarray) -> list[tuple[list[int], np.ndarray]]:
        crossed = [(a, b) for a in vertices for b in vertices if (a, b) in new_vertex]
        if not crossed:
            return [(vertices, reference)]
        number, fraction = new_vertex[min(crossed)]
        first, second = map(vertices.index, min(crossed))
        result = []
        for replaced in (first, second):
            moved = reference.copy()
            moved[replaced] = (1 - fraction) * reference[first] + fraction * reference[second]
            result += pieces([*vertices[:replaced], number, *vertices[replaced + 1 :]], moved)
        return result

    def straddles(rows: np.ndarray) -> np.ndarray:
        return (distance[rows].min(axis=1) < 0) & (distance[rows].max(axis=1) > 0)

    corners = mesh.cells[:, : element.vertex_count]
    whole = ~straddles(corners)
    vertices, cell_points = [corners[whole]], [mesh.points[mesh.cells[whole]]]
    for cell in mesh.cells[~whole]:
        for piece, reference in pieces(
            list(cell[: element.vertex_count]), element.nodes[: element.vertex_count]
        ):
            vertices.append(np.array([piece]))
            shape = element.shape(element.from_vertices @ reference)
            cell_points.append((shape @ mesh.points[cell])[None])
    tagged = {}
    for tag, rows in mesh.tagged_facets().items():
        parts = [
            p for row in rows[straddles(rows)] for p, _ in pieces(list(row), np.zeros(len(row)))
        ]
        tagged[tag] = np.vstack([rows[~straddles(rows)], *parts])
    return rebuilt(mesh, np.vstack(vertices), np.vstack(cell_points), tagged)


def _drop_beyond(mesh: Mesh, plane: Plane, outlets: list[str]) -> Mesh:
    element, distance = mesh.element, _distance(mesh, plane)
    corners = mesh.cells[:, : element.vertex_count]
    beyond = distance[corners].max(axis=1) > 0
    sides = mesh.cells[:, element.facets]
    side_vertices = sides[..., : mesh.dimension]
    ids = row_ids(side_vertices.reshape(-1, mesh.dimension)).reshape(len(corners), -1)
    owner = np.broadcast_to(np.arange(len(corners))[:, None], ids.shape)
    touches = coo_array(
        (np.ones(ids[beyond].size), (owner[beyond].ravel(), ids[beyond].ravel())),
        shape=(len(corners), ids.max() + 1),
    )
    part = connected_components(touches @ touches.T)[1]
    facet_side = match_rows(
        mesh.facets[:, : mesh.dimension], side_vertices.reshape(-1, mesh.dimension)
    )
    facet_cell = owner.ravel()[facet_side]

    outlet_of_part: dict[int, str] = {}
    for name in outlets:
        cells = facet_cell[mesh.facets_of([name])]
        if beyond[cells].any() and not beyond[cells].all():
            raise InputError(f"the plane passes through the outlet '{name}'")
        for found in np.unique(part[cells[beyond[cells]]]):
            if outlet_of_part.setdefault(found, name) != name:
                raise InputError(
                    f"the plane would merge the outlets '{outlet_of_part[found]}' and '{name}'; "
                    "cut downstream of the junction"
                )
    keep = ~np.isin(part, list(outlet_of_part))
    if keep.all() or not keep.any():
        cause = "has no outlet on the side of its normal" if keep.all() else "removes everything"
        raise InputError(f"the plane {cause}")

    tagged, points = mesh.tagged_facets(), mesh.points.copy()
    for found, name in outlet_of_part.items():
        exposed = sides[part == found][np.isin(ids[part == found], ids[keep])]
        tagged[mesh.tag(name)] = np.vstack([tagged[mesh.tag(name)], exposed[:, : mesh.dimension]])
        _flatten(mesh, points, np.unique(exposed), plane)
    return rebuilt(mesh, corners[keep], points[mesh.cells[keep]], tagged)


def _flatten(mesh: Mesh, points: np.ndarray, nodes: np.ndarray, plane: Plane) -> None:
    """Bring a curved mesh's middle nodes onto the plane; those on a wall move along it."""
    wall_normals = np.zeros_like(points)
    wall_normals[mesh.facets[:, mesh.dimension :]] = _facet_normals(mesh)[:, None]
    unit, across = _unit(plane), wall_normals[nodes]
    direction = unit - (across @ unit)[:, None] * across
    direction[direction @ unit < 0.1] = unit  # the plane grazes the wall
    points[nodes] -= (
        direction * ((points[nodes] - plane.point) @ unit / (direction @ unit))[:, None]
    )
