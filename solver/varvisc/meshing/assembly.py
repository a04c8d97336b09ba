"""From a file's cells to a Mesh: the fluid's regions, one kind of cell, and walls inside."""

from dataclasses import replace

import numpy as np

from varvisc.case.model import INTERFACE, Roles
from varvisc.errors import InputError
from varvisc.mesh.elements import QUADRILATERAL, TETRAHEDRON, TRIANGLE, Element
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.topology import assemble_mesh, match_rows, oriented, row_ids, smallest_jacobians
from varvisc.meshing import splitting
from varvisc.meshing.inner_walls import Cells, with_inner_walls
from varvisc.meshing.raw import SHAPES, Block, RawMesh

_ELEMENTS = {"triangle": TRIANGLE, "quad": QUADRILATERAL, "tetra": TETRAHEDRON}


def region_sizes(raw: RawMesh) -> dict[str, int]:
    """The cells of each region, by its name and number."""
    sizes: dict[str, int] = {}
    for block in raw.of_dimension(raw.dimension):
        for tag in block.tags:
            label = _label(raw.names[raw.dimension], tag)
            sizes[label] = sizes.get(label, 0) + len(block.nodes)
    return sizes


def _label(names: dict[str, int], tag: int) -> str:
    return next((f"{name} ({tag})" for name, t in names.items() if t == tag), str(tag))


def to_mesh(raw: RawMesh, scale: float, regions: list[str] | None, roles: Roles) -> Mesh:
    dimension, warnings = raw.dimension, list(raw.warnings)
    _check(raw)
    if raw.axisymmetric and not roles.axisymmetric and (roles.open or roles.closed):
        raise InputError("the mesh is a wedge, so the case needs 'axisymmetric: true'")
    blocks = raw.of_dimension(dimension)
    fluid, solid = _by_region(raw, regions) if regions else (blocks, [])
    if not regions and _has_several_regions(blocks):
        warnings.append(
            f"the mesh has the regions {', '.join(region_sizes(raw))}, and all are taken "
            "for fluid; say which are with 'mesh.regions'"
        )
    points = scale * _in_its_dimension(raw, fluid)
    if raw.turns_about_y and roles.axisymmetric:
        points = points[:, ::-1].copy()
        warnings.append("the file's axis is y and the case's is x, so the two are exchanged")
    elif raw.turns_about_y and (roles.open or roles.closed):
        warnings.append("the mesh's elements are axisymmetric, but the case is a plane flow")
    rank = splitting.ranks(points) if {b.shape for b in blocks} - {"triangle", "tetra"} else None
    element, vertices, cell_points = _cells(points, fluid, rank)
    once = np.sort(
        np.unique(row_ids(vertices), return_index=True)[1]
    )  # a cell may be in two regions
    vertices, cell_points = vertices[once], cell_points[once]
    if raw.may_straighten:
        vertices, cell_points = _unfolded(element, vertices, cell_points)

    def pieces(facets: np.ndarray) -> np.ndarray:
        if facets.shape[1] == dimension or rank is None:
            return facets[:, :dimension]
        return splitting.fan(facets, rank).reshape(-1, 3)

    names, tagged = dict(raw.names[dimension - 1]), {}
    facets = raw.of_dimension(dimension - 1)
    for tag in sorted({tag for block in facets for tag in block.tags}):
        tagged[tag] = np.vstack([pieces(block.corners) for block in facets if tag in block.tags])
    cells, more = with_inner_walls(Cells(element, vertices, cell_points, tagged), names, roles)
    if regions:
        sides = [pieces(b.nodes[:, face]) for b in solid for face in SHAPES[b.shape].faces]
        names[INTERFACE] = max([0, *tagged]) + 1
        cells.tagged[names[INTERFACE]] = np.vstack([np.zeros((0, dimension), int), *sides])
    mesh = assemble_mesh(*cells, {})
    groups = {t: f for t, f in mesh.groups.items() if len(f) or t == names.get(INTERFACE)}
    names = {name: tag for name, tag in names.items() if tag in groups}
    return replace(mesh, groups=groups, names=names, warnings=(*warnings, *more))


def _check(raw: RawMesh) -> None:
    if raw.dimension < 2:
        raise InputError(
            "the mesh has no cells of 2 or 3 dimensions; if Gmsh made it, which saves only "
            "physical groups, give the domain one too"
        )
    if not np.isfinite(raw.points).all():
        raise InputError("a coordinate is not a finite number")
    if any(b.nodes.min() < 0 or b.nodes.max() >= len(raw.points) for b in raw.blocks):
        raise InputError("a cell refers to a node that the file does not have")


def _has_several_regions(blocks: list[Block]) -> bool:
    """Two names for the same cells are one region."""
    nodes: dict[tuple[int, ...], list[np.ndarray]] = {}
    for block in blocks:
        nodes.setdefault(block.tags, []).append(block.nodes.ravel())
    return (
        len(nodes) > 1 and len({np.sort(np.concatenate(n)).tobytes() for n in nodes.values()}) > 1
    )


def _by_region(raw: RawMesh, regions: list[str]) -> tuple[list[Block], list[Block]]:
    blocks, names = raw.of_dimension(raw.dimension), raw.names[raw.dimension]
    known = {str(tag): tag for block in blocks for tag in block.tags} | names
    if missing := [name for name in regions if name not in known]:
        present = ", ".join(region_sizes(raw)) or "none"
        raise InputError(f"regions: the mesh has no region '{missing[0]}'; it has: {present}")
    tags = {known[name] for name in regions}
    return [b for b in blocks if tags & {*b.tags}], [b for b in blocks if not tags & {*b.tags}]


def _in_its_dimension(raw: RawMesh, fluid: list[Block]) -> np.ndarray:
    if raw.points.shape[1] > raw.dimension:
        spans = np.ptp(raw.points[np.concatenate([b.nodes.ravel() for b in fluid])], axis=0)
        if spans[2] > 1e-9 * spans[:2].max():
            raise InputError(
                "the mesh has no volume cells, and a 2D mesh must lie in a plane z = constant; in "
                "Gmsh, give the volume a physical group"
            )
    return raw.points[:, : raw.dimension].astype(float)


def _cells(
    points: np.ndarray, blocks: list[Block], rank: np.ndarray | None
) -> tuple[Element, np.ndarray, np.ndarray]:
    """The element, each cell's vertices, and the positions of all its nodes."""
    if len({block.shape for block in blocks}) == 1 and blocks[0].shape in _ELEMENTS:
        element = _ELEMENTS[blocks[0].shape]
        positions = np.vstack([_all_nodes(element, points[block.nodes]) for block in blocks])
        return element, np.vstack([block.corners for block in blocks]), positions
    assert rank is not None
    ends, middles = _curved_edges(points, blocks)
    if points.shape[1] == 2:
        element = TRIANGLE
        vertices = np.vstack([splitting.fan(b.corners, rank).reshape(-1, 3) for b in blocks])
    else:
        element, starts = TETRAHEDRON, np.cumsum([0, *(len(block.nodes) for block in blocks)])
        faces = [
            (block.nodes[:, face], start + np.arange(len(block.nodes)))
            for block, start in zip(blocks, starts, strict=False)
            for face in SHAPES[block.shape].faces
        ]
        points, vertices, _ = splitting.tetrahedra(points, faces, rank)
    positions = element.from_vertices @ points[vertices]
    if len(ends):
        found = match_rows(vertices[:, element.extra_nodes].reshape(-1, 2), ends)
        found = found.reshape(len(vertices), -1)
        positions[:, element.vertex_count :][found >= 0] = middles[found[found >= 0]]
    return element, vertices, positions


def _all_nodes(element: Element, points: np.ndarray) -> np.ndarray:
    if points.shape[1] == element.vertex_count:
        return element.from_vertices @ points
    if points.shape[1] == 8:  # the centre of a serendipity quadrilateral
        centre = points[:, 4:].sum(axis=1) / 2 - points[:, :4].sum(axis=1) / 4
        return np.concatenate([points, centre[:, None]], axis=1)
    return points


def _curved_edges(points: np.ndarray, blocks: list[Block]) -> tuple[np.ndarray, np.ndarray]:
    """The ends and middles of quadratic cells' edges, and of their faces' diagonals."""
    found = [(np.zeros((0, 2), int), points[:0])]
    for block in blocks:
        shape, nodes = SHAPES[block.shape], block.nodes
        if nodes.shape[1] == shape.corners:
            continue
        middle = {frozenset(edge): node for node, edge in enumerate(shape.edges, shape.corners)}
        found += [(nodes[:, list(edge)], points[nodes[:, node]]) for edge, node in middle.items()]
        for face in shape.faces if shape.dimension == 3 else [tuple(range(shape.corners))]:
            if len(face) == 4:
                around = [middle[frozenset((face[i - 1], face[i]))] for i in range(4)]
                found.append(splitting.diagonals(nodes[:, face], nodes[:, around], points))
    return np.vstack([ends for ends, _ in found]), np.vstack([middles for _, middles in found])


def _unfolded(
    element: Element, vertices: np.ndarray, cell_points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Straighten the edges of cells that following the wall has nearly folded."""
    count = element.vertex_count
    vertices, straight = oriented(element, vertices, cell_points)
    cell_points, straight = straight, element.from_vertices @ straight[:, :count]
    volumes = smallest_jacobians(element, straight)
    edges = row_ids(vertices[:, element.extra_nodes].reshape(-1, 2)).reshape(len(vertices), -1)
    for _ in range(20):
        if not (folded := smallest_jacobians(element, cell_points) < 0.1 * volumes).any():
            break
        reset = np.isin(edges, edges[folded])
        cell_points[:, count:][reset] = straight[:, count:][reset]
    return vertices, cell_points
