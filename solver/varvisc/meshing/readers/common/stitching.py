"""Join the faces of a surface that were triangulated apart, and so have other points on one rim."""

from collections import defaultdict

import numpy as np
from scipy.spatial import KDTree

from varvisc.mesh.topology import components, row_ids
from varvisc.meshing.readers.common.capping import edges_of

# Of an edge's length. A point of a circle is this far from a chord that spans 67°.
REACH = 0.15
SAME = 0.05  # a point this near to an edge's end is that end
CANDIDATES = 16


def _open_edges(triangles: np.ndarray) -> np.ndarray:
    """Their places among `edges_of`."""
    ids = row_ids(edges_of(triangles))
    return np.flatnonzero(np.bincount(ids)[ids] == 1)


def stitched(
    points: np.ndarray, triangles: np.ndarray, faces: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The new triangles, and the old one that each lies in. `faces` labels the parts to join."""
    places = _open_edges(triangles)
    edges, owners = edges_of(triangles)[places], faces[places // 3]
    if len(np.unique(owners)) < 2:
        return triangles, np.arange(len(triangles))
    vertices, face = np.unique(np.c_[edges.ravel(), np.repeat(owners, 2)], axis=0).T
    origin = points.min(axis=0) - np.ptp(points)  # for the reason in Mesh.off_origin
    tree = KDTree(points[edges].mean(axis=1) - origin)
    near = tree.query(points[vertices] - origin, range(1, min(CANDIDATES, len(edges)) + 1))[1]
    start, along = points[edges[near, 0]], np.diff(points[edges[near]], axis=2)[:, :, 0]
    offset, squares = points[vertices, None] - start, np.vecdot(along, along)
    share = (np.vecdot(offset, along) / squares).clip(0, 1)
    gaps = np.linalg.norm(offset - share[..., None] * along, axis=-1)
    gaps[(owners[near] == face[:, None]) | (gaps > REACH * np.sqrt(squares))] = np.inf
    rows = np.flatnonzero(np.isfinite(gaps.min(axis=1)))
    best = rows, gaps[rows].argmin(axis=1)
    vertices, edge, share = vertices[rows], near[best], share[best]

    shortest = np.full(len(points), np.inf)
    np.minimum.at(shortest, edges, np.linalg.norm(np.diff(points[edges], axis=1), axis=-1))
    end = edges[edge, share.round().astype(int)]
    gap = np.linalg.norm(points[vertices] - points[end], axis=1)
    same = gap <= SAME * np.minimum(shortest[vertices], shortest[end])
    part = components(len(points), vertices[same], end[same])
    label = np.unique(part, return_index=True)[1][part]

    inserted = defaultdict(list)
    between = ~np.isin(vertices, np.r_[vertices[same], end[same]]) & (share > 0) & (share < 1)
    for index in np.flatnonzero(between)[np.argsort(share[between])]:
        inserted[places[edge[index]]].append(vertices[index])
    split = sorted({place // 3 for place in inserted})
    origins = [*np.delete(np.arange(len(triangles)), split)]
    new = [*triangles[origins]]
    for number in split:
        pieces = _divided(list(triangles[number]), [inserted[3 * number + i] for i in range(3)])
        new, origins = new + pieces, origins + [number] * len(pieces)
    return label[np.array(new)], np.array(origins)


def _divided(corners: list[int], on_edges: list[list[int]]) -> list[list[int]]:
    """A triangle cut at the points on its edges, each from the corner opposite."""
    for _ in range(3):
        if first := on_edges[0]:
            (a, b, c), middle = corners, len(first) // 2
            left = _divided([a, first[middle], c], [first[:middle], [], on_edges[2]])
            return left + _divided([first[middle], b, c], [first[middle + 1 :], on_edges[1], []])
        corners, on_edges = corners[1:] + corners[:1], on_edges[1:] + on_edges[:1]
    return [corners]
