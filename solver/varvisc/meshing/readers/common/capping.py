"""Close the openings of a triangulated surface."""

import numpy as np

from varvisc.errors import InputError
from varvisc.mesh.mesh import format_point
from varvisc.mesh.topology import components, pairs, row_ids


def edges_of(triangles: np.ndarray) -> np.ndarray:
    return triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)


def area_vectors(points: np.ndarray, triangles: np.ndarray) -> np.ndarray:
    sides = np.diff(points[triangles], axis=1)
    return np.cross(sides[:, 0], sides[:, 1]) / 2


def facing_one_way(triangles: np.ndarray) -> np.ndarray:
    """Each triangle has two faces; those that continue one another make up a side of the
    surface."""
    edges, count = edges_of(triangles), len(triangles)
    one, other = pairs(row_ids(edges))
    flip = count * (edges[one, 0] == edges[other, 0])
    one, other = one // 3, other // 3
    side = components(2 * count, np.r_[one, one + count], np.r_[other + flip, other + count - flip])
    return np.where((side[:count] < side[count:])[:, None], triangles, triangles[:, ::-1])


def caps(points: np.ndarray, triangles: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The points with any that were added, and the triangles of each cap, the largest first."""
    edges = edges_of(triangles)
    ids = row_ids(edges)
    rim = edges[np.bincount(ids)[ids] == 1]
    following = dict(rim[:, ::-1].tolist())
    if len(following) < len(rim):
        where = format_point(points[np.bincount(rim[:, 1]).argmax()])
        raise InputError(f"two openings touch at {where}; repair the surface")
    lids = []
    while following:
        loop = [next(iter(following))]
        while (vertex := following.pop(loop[-1])) != loop[0]:
            loop.append(vertex)
        centred = np.vstack([points, points[loop].mean(axis=0)])
        fan = np.column_stack([np.full(len(loop), len(points)), loop, np.roll(loop, -1)])
        vectors = area_vectors(centred, fan)
        normal = vectors.sum(axis=0)
        if (vectors @ normal > 0).all():
            points = centred
        else:
            fan = _ears(points, loop, normal)
        lids.append((np.linalg.norm(normal), fan))
    return points, [lid for _, lid in sorted(lids, key=lambda pair: -pair[0])]


def _ears(points: np.ndarray, loop: list[int], normal: np.ndarray) -> np.ndarray:
    """For a rim that its centre cannot see all of: cut off the shortest free corner, repeatedly."""
    ring, found = np.array(loop), []
    while len(ring) > 2:
        ears = np.column_stack([np.roll(ring, 1), ring, np.roll(ring, -1)])
        lengths = np.linalg.norm(points[ears[:, 0]] - points[ears[:, 2]], axis=1)
        convex = area_vectors(points, ears) @ normal > 1e-9 * lengths**2 * np.linalg.norm(normal)
        for index in np.flatnonzero(convex)[np.argsort(lengths[convex])]:
            corners, others = points[ears[index]], points[np.setdiff1d(ring, ears[index])]
            sides = np.roll(corners, -1, axis=0) - corners
            if not (np.cross(sides, others[:, None] - corners) @ normal >= 0).all(axis=1).any():
                break
        else:
            where = format_point(points[loop].mean(axis=0))
            raise InputError(f"the opening at {where} is too twisted to cap; clip it with a plane")
        found.append(ears[index])
        ring = np.delete(ring, index)
    return np.array(found)
