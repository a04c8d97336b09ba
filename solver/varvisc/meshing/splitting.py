"""Split any cells into triangles or tetrahedra, so that neighbours still match.

Each face is fanned out from its first vertex, and each cell is the cone from its first vertex over
the faces that do not touch it. "First" is by position, so every format gives the same cells.
"""

from itertools import combinations

import numpy as np

from varvisc.errors import InputError
from varvisc.mesh.mesh import format_point
from varvisc.mesh.topology import row_ids

Faces = list[tuple[np.ndarray, np.ndarray]]
"""Polygons with equally many vertices, and the cell of each. A cell's all turn the same way."""
FLATTEST = 1e-3  # of a cell's volume, for each of its tetrahedra


def ranks(points: np.ndarray) -> np.ndarray:
    rounded = np.round((points - points.min(axis=0)) / np.ptp(points, axis=0).max(), 6)
    return np.argsort(np.lexsort(rounded.T[::-1]))


def fan(polygons: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """(polygon, triangle, vertex)."""
    size = polygons.shape[1]
    order = (rank[polygons].argmin(axis=1)[:, None] + np.arange(size)) % size
    return np.take_along_axis(polygons, order, 1)[:, [[0, i, i + 1] for i in range(1, size - 1)]]


def tetrahedra(
    points: np.ndarray, faces: Faces, rank: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The points with any that were added, the tetrahedra, and the cell that each came from."""
    count = max(cells.max() for _, cells in faces) + 1
    first = np.full(count, len(rank))
    for polygons, cells in faces:
        np.minimum.at(first, cells, rank[polygons].min(axis=1))
    apex = np.argsort(rank)[first]
    triangles = np.vstack([fan(polygons, rank).reshape(-1, 3) for polygons, _ in faces])
    cell = np.concatenate([np.repeat(c, polygons.shape[1] - 2) for polygons, c in faces])
    opposite = triangles[:, 0] != apex[cell]

    def shares(tips: np.ndarray) -> np.ndarray:
        volumes = np.linalg.det(points[triangles] - tips[cell, None])
        with np.errstate(all="ignore"):
            return volumes / np.bincount(cell, volumes)[cell]

    # The cone from a cell's centre serves where that from a vertex is flat or folded. So it does
    # in a corner, where a tetrahedron with no inner edge would leave a pressure undetermined.
    ids = row_ids(triangles)
    outer = np.bincount(ids)[ids] == 1
    outer_faces = np.concatenate(
        [np.full(p.size - 2 * len(p), 1 / (p.shape[1] - 2)) for p, _ in faces]
    )
    centred = np.bincount(cell, outer * outer_faces) > 2.5
    centred &= np.bincount(cell) > 4
    centred[cell[opposite & ~(shares(points[apex]) > FLATTEST)]] = True
    sums = np.column_stack([np.bincount(cell, x[triangles].mean(axis=1)) for x in points.T])
    centres = sums / np.bincount(cell)[:, None]
    if (folded := centred[cell] & ~(shares(centres) > 0)).any():
        raise InputError(
            f"the cell at {format_point(centres[cell[folded][0]])} is too concave or too "
            "flat to be split into tetrahedra"
        )
    apex[centred] = len(points) + np.arange(centred.sum())
    kept = opposite | centred[cell]
    cones = np.column_stack([apex[cell[kept]], triangles[kept]])
    return np.vstack([points, centres[centred]]), cones, cell[kept]


def diagonals(
    corners: np.ndarray, middles: np.ndarray, points: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Both diagonals of curved quadrilaterals, and where they cross."""
    centres = points[middles].sum(axis=1) / 2 - points[corners].sum(axis=1) / 4
    ends = [pair for pair in combinations(range(4), 2) if pair[1] - pair[0] == 2]
    return corners[:, ends].reshape(-1, 2), np.repeat(centres, 2, axis=0)
