"""A surface as pixels. Matplotlib would blend the corners' colours, which gives colours that no
colour bar has; here the values are blended, and coloured afterwards."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import binary_dilation

OCCLUDING_SIDES = 3
CREASE_COSINE = 0.6
MARGIN = 4  # pixels, for the outline


class Picture(NamedTuple):
    values: np.ndarray
    """(row from the bottom, column); NaN off the surface."""
    lines: np.ndarray
    """Whether a pixel is on a silhouette, a rim or a sharp edge."""
    extent: tuple[float, float, float, float]


def _ranges(first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every whole number in each interval: which interval, and the number."""
    start = np.ceil(first - 1e-9).astype(int)
    counts = (np.floor(last + 1e-9).astype(int) - start + 1).clip(0)
    owner = np.repeat(np.arange(len(counts)), counts)
    return owner, np.arange(len(owner)) + (start - counts.cumsum() + counts)[owner]


def _covered(corners: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The triangle, row and column of every pixel that a triangle covers."""
    heights = corners[..., 1]
    triangle, row = _ranges(heights.min(axis=1), heights.max(axis=1))
    one, other = corners[triangle], corners[triangle][:, [1, 2, 0]]
    with np.errstate(all="ignore"):
        share = (row[:, None] - one[..., 1]) / (other[..., 1] - one[..., 1])
        crossing = one[..., 0] + share * (other[..., 0] - one[..., 0])
    crosses = np.abs(share - 0.5) <= 0.5 + 1e-9
    span, column = _ranges(
        crossing.min(axis=1, where=crosses, initial=corners.max()),
        crossing.max(axis=1, where=crosses, initial=0),
    )
    return triangle[span], row[span], column


def occluding_depth(corners: np.ndarray) -> float:
    """A larger step in depth is one part before another, and a smaller one the mesh's roughness."""
    return OCCLUDING_SIDES * float(np.median(np.linalg.norm(np.diff(corners, axis=1), axis=2)))


def _lines(depth: np.ndarray, normals: np.ndarray, nearest: np.ndarray, gap: float) -> np.ndarray:
    lines = np.zeros(depth.shape, bool)
    for here, beside in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        differs = nearest[here] != nearest[beside]
        one, other = normals[nearest[here][differs]], normals[nearest[beside][differs]]
        step = np.abs(depth[here][differs] - depth[beside][differs])
        # A wall that is seen from aslant is steep, and yet unbroken.
        slope = 1 / np.maximum(np.abs(one[:, 2]), np.abs(other[:, 2])).clip(1e-3)
        is_crease = np.vecdot(one, other) < CREASE_COSINE
        is_rim = one[:, 2] * other[:, 2] < 0  # the inside shows beside the outside
        lines[here][differs] |= is_crease | is_rim | (step > gap + 2 * slope)
    return binary_dilation(lines)


def rasterise(seen: np.ndarray, triangles: np.ndarray, values: np.ndarray, pixel: float) -> Picture:
    """`seen` has the points' coordinates to the right, upwards and towards the viewer."""
    low = seen.min(axis=0) - MARGIN * pixel
    width, height = np.ceil(np.ptp(seen[:, :2], axis=0) / pixel).astype(int) + 2 * MARGIN
    corners = (seen[triangles] - low) / pixel
    normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
    has_area = np.abs(normals[:, 2]) > 1e-9
    corners, normals, triangles = corners[has_area], normals[has_area], triangles[has_area]
    # Depth and value are each a·column + b·row + c on a triangle.
    places = np.dstack([corners[..., :2], np.ones(triangles.shape)])
    planes = np.linalg.solve(places, np.dstack([corners[..., 2], values[triangles]]))

    triangle, row, column = _covered(corners)
    a, b, c = planes[..., 0].T
    depths = a[triangle] * column + b[triangle] * row + c[triangle]
    depth = np.zeros((height, width))
    np.maximum.at(depth.ravel(), row * width + column, depths)
    is_nearest = depths == depth[row, column]
    triangle, row, column = triangle[is_nearest], row[is_nearest], column[is_nearest]

    a, b, c = planes[..., 1].T
    shown, nearest = np.full(depth.shape, np.nan), np.full(depth.shape, -1)
    shown[row, column] = a[triangle] * column + b[triangle] * row + c[triangle]
    nearest[row, column] = triangle
    # The background's normal is zero, so that it makes a crease with everything.
    normals = np.vstack([normals / np.linalg.norm(normals, axis=1, keepdims=True), np.zeros(3)])
    extent = (low[0], low[0] + width * pixel, low[1], low[1] + height * pixel)
    return Picture(shown, _lines(depth, normals, nearest, occluding_depth(corners)), extent)
