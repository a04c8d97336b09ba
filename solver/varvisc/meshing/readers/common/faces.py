"""Cells from a list of faces, as finite-volume codes store them."""

from typing import NamedTuple

import numpy as np

from varvisc.meshing import splitting
from varvisc.meshing.raw import RawMesh, simplex_or_quad


class FaceList(NamedTuple):
    """Faces with equally many vertices. Each points from its owner to its neighbour."""

    nodes: np.ndarray
    owner: np.ndarray
    neighbour: np.ndarray
    """-1 for no cell."""
    tag: np.ndarray
    """0 for a face in no boundary."""


def by_size(
    nodes: np.ndarray, starts: np.ndarray, sizes: np.ndarray, *columns: np.ndarray
) -> list[FaceList]:
    """From all faces' nodes in one array, and their owners, neighbours and tags."""
    return [
        FaceList(
            nodes[starts[sizes == size, None] + np.arange(size)],
            *(column[sizes == size] for column in columns),
        )
        for size in np.unique(sizes)
    ]


def from_faces(points: np.ndarray, lists: list[FaceList], regions: np.ndarray | None) -> RawMesh:
    raw, dimension = RawMesh(points), 2 if lists[0].nodes.shape[1] == 2 else 3
    faces: splitting.Faces = []
    for nodes, owner, neighbour, tag in lists:
        if nodes.shape[1] > 4:
            owner, neighbour, tag = (np.repeat(a, nodes.shape[1]) for a in (owner, neighbour, tag))
            nodes = _round_their_centres(raw, nodes)
        raw.add(simplex_or_quad(dimension - 1, nodes.shape[1]), nodes[tag > 0], tag[tag > 0])
        for polygons, cells in ((nodes, owner), (nodes[:, ::-1], neighbour)):
            faces += [(polygons[cells >= 0], cells[cells >= 0])] * bool((cells >= 0).any())
    if dimension == 2:
        _add_polygons(raw, faces, regions)
        return raw
    rank = splitting.ranks(raw.points)
    raw.blocks = [
        block._replace(shape="triangle", nodes=splitting.fan(block.nodes, rank).reshape(-1, 3))
        for block in raw.blocks
    ]
    raw.points, cones, cells = splitting.tetrahedra(raw.points, faces, rank)
    raw.add("tetra", cones, None if regions is None else regions[cells])
    return raw


def _round_their_centres(raw: RawMesh, polygons: np.ndarray) -> np.ndarray:
    """Triangles about a new point, since a fan from a vertex is flat at a hanging node."""
    centres = np.repeat(len(raw.points) + np.arange(len(polygons)), polygons.shape[1])
    raw.points = np.vstack([raw.points, raw.points[polygons].mean(axis=1)])
    return np.column_stack([centres, polygons.ravel(), np.roll(polygons, -1, axis=1).ravel()])


def add_polygons(raw: RawMesh, polygons: np.ndarray, regions: np.ndarray | None) -> None:
    if (size := polygons.shape[1]) > 4:
        polygons = _round_their_centres(raw, polygons)
        regions = None if regions is None else np.repeat(regions, size)
    raw.add(simplex_or_quad(2, polygons.shape[1]), polygons, regions)


def _add_polygons(raw: RawMesh, faces: splitting.Faces, regions: np.ndarray | None) -> None:
    edges, cells = (np.concatenate(column) for column in zip(*faces, strict=True))
    order = np.argsort(cells, kind="stable")
    edges, cells = edges[order], cells[order]
    sizes = np.bincount(cells)[cells]
    for size in np.unique(sizes):
        sides = edges[sizes == size].reshape(-1, size, 2)
        rows, ring = np.arange(len(sides)), [sides[:, 0, 0], sides[:, 0, 1]]
        while len(ring) < size:
            onward = (sides == ring[-1][:, None, None]).any(axis=2)
            onward &= (sides != ring[-2][:, None, None]).all(axis=2)
            ring.append(sides[rows, onward.argmax(axis=1)].sum(axis=1) - ring[-1])
        own = None if regions is None else regions[cells[sizes == size][::size]]
        add_polygons(raw, np.column_stack(ring), own)
