"""Fewer triangles for a surface that is far finer than its mesh will be, and the way back.

Gmsh takes longer to parametrise such a surface than to mesh it. Libraries for decimation move the
vertices and forget the boundaries' names; here a subset of the vertices stays, with every rim.
"""

from itertools import chain

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from varvisc.mesh.topology import row_ids
from varvisc.meshing.ends import Skin
from varvisc.meshing.raw import SHAPES, RawMesh

SPACING = 0.25  # of the cell size: the least distance between the vertices that stay
# Of the vertices: if more would stay, all do. A few seconds are not worth another mesh.
WORTHWHILE = 0.1
# From the triangle that a new one replaces. Twice this is still no crease.
MOST_TILT = np.radians(15)
MOST_REPAIRS = 30


class FineSurface:
    """Closed, and facing outwards. `sizes` has points on it, and the cell size at each."""

    def __init__(
        self, points: np.ndarray, triangles: np.ndarray, skin: Skin, sizes: tuple[np.ndarray, ...]
    ) -> None:
        self._points, self._triangles, self._skin = points, triangles, skin
        # For the reason in Mesh.off_origin.
        self._origin = points.min(axis=0) - np.ptp(points)
        nearest = KDTree(sizes[0] - self._origin).query(points - self._origin)[1]
        self._spacings = SPACING * sizes[1][nearest]

    def thinned(self, fixed: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The new triangles, and the old one that each replaces. None if too little is gained.

        Each vertex merges into the nearest that stays, as the `fixed` ones do. Where that spoils
        a triangle, another vertex stays.
        """
        skin, stays = self._skin, self._spaced(fixed)
        graph = coo_array((skin.lengths, skin.edges.T), (len(stays),) * 2).tocsr()
        for _ in range(MOST_REPAIRS):
            if stays.mean() > WORTHWHILE:
                return None
            distances, _, nearest = dijkstra(
                graph, False, np.flatnonzero(stays), return_predecessors=True, min_only=True
            )
            merged = nearest[self._triangles]
            origins = np.flatnonzero((merged != np.roll(merged, 1, axis=1)).all(axis=1))
            merged, former = merged[origins], self._triangles[origins]
            spoilt = former[self._is_spoilt(merged, origins) & (merged != former).any(axis=1)]
            if not len(spoilt):
                return (merged, origins) if self._has_its_topology(merged, stays) else None
            stays[spoilt[np.arange(len(spoilt)), distances[spoilt].argmax(axis=1)]] = True
        return None

    def _spaced(self, fixed: np.ndarray) -> np.ndarray:
        tree = KDTree(self._points - self._origin)
        stays, is_covered = fixed.copy(), np.zeros_like(fixed)
        for vertex in np.argsort(~fixed, kind="stable").tolist():
            if fixed[vertex] or not is_covered[vertex]:
                stays[vertex] = True
                is_covered[tree.query_ball_point(tree.data[vertex], self._spacings[vertex])] = True
        return stays

    def _is_spoilt(self, triangles: np.ndarray, origins: np.ndarray) -> np.ndarray:
        """Tilted, flattened to a line, doubled, or at an edge that more than two share."""
        sides = np.diff(self._points[triangles], axis=1)
        vectors = np.cross(sides[:, 0], sides[:, 1])
        least = np.cos(MOST_TILT) * np.linalg.norm(vectors, axis=1)
        least = np.maximum(least, 1e-3 * (sides**2).sum(axis=(1, 2)))
        edges, faces = (
            row_ids(triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)),
            row_ids(triangles),
        )
        is_tangled = (np.bincount(edges)[edges] != 2).reshape(-1, 3).any(axis=1)
        is_tangled |= np.bincount(faces)[faces] > 1
        return is_tangled | (np.vecdot(vectors, self._skin.normals[origins]) < least)

    def _has_its_topology(self, triangles: np.ndarray, stays: np.ndarray) -> bool:
        """By Euler's formula: no vertex is lost, and no thin branch is pinched off."""
        count = len(np.unique(triangles))
        former = 2 * len(self._points) - len(self._triangles)
        return bool(count == stays.sum() and 2 * count - len(triangles) == former)

    def restore(self, raw: RawMesh) -> None:
        """Move the boundary of a mesh of the thinned surface onto this one."""
        nodes = np.unique(np.concatenate([block.nodes.ravel() for block in raw.of_dimension(2)]))
        placed, shift = self.closest(raw.points[nodes]), np.zeros_like(raw.points)
        shift[nodes] = placed - raw.points[nodes]
        for block in raw.of_dimension(3):  # straight edges stay so
            for column, edge in zip(block.nodes.T[4:], SHAPES[block.shape].edges, strict=False):
                shift[column] = shift[block.nodes[:, edge]].mean(axis=1)
        raw.points = raw.points + shift
        raw.points[nodes] = placed
        if raw.on_the_geometry is not None:
            raw.on_the_geometry = self.closest(raw.on_the_geometry)

    def closest(self, targets: np.ndarray) -> np.ndarray:
        """The points of the surface that are closest to these."""
        corners = self._skin.corners
        centres = corners.mean(axis=1)
        radii = np.linalg.norm(corners - centres[:, None], axis=-1).max(axis=1)
        tree, reach = KDTree(targets - self._origin), self._spacings[self._triangles[:, 0]] / 4
        found, gaps = np.empty_like(targets), np.full(len(targets), np.inf)
        left = np.arange(len(targets))
        while len(left):
            reached = tree.query_ball_point(centres - self._origin, radii + reach)
            triangle = np.repeat(np.arange(len(centres)), [len(near) for near in reached])
            target = left[np.fromiter(chain.from_iterable(reached), int)]
            feet = _feet(targets[target], corners[triangle], self._skin.normals[triangle])
            distances = np.linalg.norm(feet - targets[target], axis=1)
            order = np.lexsort((distances, target))
            best = order[np.unique(target[order], return_index=True)[1]]
            best = best[distances[best] <= reach[triangle[best]]]  # or a closer one may be missed
            found[target[best]], gaps[target[best]] = feet[best], distances[best]
            left, reach = np.flatnonzero(np.isinf(gaps)), 4 * reach
            tree = KDTree(targets[left] - self._origin)
        return found


def _feet(points: np.ndarray, corners: np.ndarray, normals: np.ndarray) -> np.ndarray:
    """The closest point of each point's own triangle."""
    sides, offsets = np.roll(corners, -1, axis=1) - corners, points[:, None] - corners
    is_above = (np.vecdot(np.cross(sides, offsets), normals[:, None]) > 0).all(axis=1)
    shares = (np.vecdot(offsets, sides) / np.vecdot(sides, sides)).clip(0, 1)
    misses = offsets - shares[..., None] * sides
    to_a_side = misses[np.arange(len(points)), np.vecdot(misses, misses).argmin(axis=1)]
    to_the_plane = normals * np.vecdot(offsets[:, 0], normals)[:, None]
    return points - np.where(is_above[:, None], to_the_plane, to_a_side)
