"""How wide a vessel is, and so how large its cells may be, from the facets of its wall."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from varvisc.meshing.ends import END_ANGLE, Skin

OF_THE_RADIUS = 0.55  # eleven quadratic cells round a vessel
# A bend of the wall gets a cell for each 40°, but no cell is below a quarter of the radius.
OF_THE_BEND, LEAST = 0.7, 0.25
GROWTH = 0.3  # of the size with the distance from a smaller cell
# A narrow part sends a jet into a wider one, so cells grow only as slowly as that spreads. A thin
# branch must not refine its whole trunk, so this leaves a cell at least this share of the radius.
JET_GROWTH, JET_LEAST = 0.03, 0.36
# Only a wall within 35° of straight across counts as opposite, so that an edge is no narrowing.
OPPOSITE = np.cos(np.radians(35))
FEWEST_SAMPLES, MOST_SAMPLES = 2_000, 16_000
NEIGHBOURS = 12
WIDEST = (
    8  # of the volume over the area, which is half the radius of a vessel and a third of a ball's
)


class Samples(NamedTuple):
    points: np.ndarray
    normals: np.ndarray
    """Outwards."""
    facets: np.ndarray
    weights: np.ndarray
    """On their facets' corners."""


def _sampled(corners: np.ndarray, vectors: np.ndarray, count: int) -> Samples:
    """Half by area and half by facet, since a thin branch has little area but small facets."""
    areas = np.linalg.norm(vectors, axis=1)
    shares = np.cumsum(areas / areas.sum() + (areas > 0) / len(areas))
    facets = np.searchsorted(shares, shares[-1] * (np.arange(count) + 0.5) / count)
    weights = np.random.default_rng(0).dirichlet(np.ones(corners.shape[1]), count)
    points = np.einsum("sv,svi->si", weights, corners[facets])
    return Samples(points, vectors[facets] / areas[facets, None], facets, weights)


def _radii(samples: Samples, widest: float) -> np.ndarray:
    """Of the largest ball that touches the wall at each sample, clear of the wall opposite."""
    points = ((samples.points - samples.points.mean(axis=0)) / widest).astype(np.float32)
    normals, squares = samples.normals.astype(np.float32), (points**2).sum(axis=1)
    radii = np.ones(len(points))
    for rows in np.array_split(np.arange(len(points)), len(points) // 100 + 1):
        gaps = squares[rows, None] + squares - 2 * points[rows] @ points.T
        depths = np.vecdot(points[rows], normals[rows])[:, None] - normals[rows] @ points.T
        across = (depths * abs(depths) > OPPOSITE**2 * gaps) & (normals[rows] @ normals.T < 0)
        balls = np.divide(gaps, 2 * depths, np.ones_like(gaps), where=across & (gaps > 0))
        radii[rows] = balls.min(axis=1).clip(max=1)
    return radii * widest


class Widths:
    """`corners` are (facet, vertex, direction), and `vectors` the facets' outward areas."""

    def __init__(self, corners: np.ndarray, vectors: np.ndarray, widest: float) -> None:
        self.samples = _sampled(corners, vectors, FEWEST_SAMPLES)
        self.radii = _radii(self.samples, widest)
        # A long tree of vessels needs more, to have a few in each square of its radius.
        spacing = np.percentile(self.radii, 10) / 2
        wanted = np.linalg.norm(vectors, axis=1).sum() / spacing ** (corners.shape[1] - 1)
        if wanted > FEWEST_SAMPLES:
            self.samples = _sampled(corners, vectors, int(min(wanted, MOST_SAMPLES)))
            self.radii = _radii(self.samples, widest)
        self._origin = corners.min(axis=(0, 1)) - widest  # for the reason in Mesh.off_origin
        self._tree = KDTree(self.samples.points - self._origin)
        self._near = self._tree.query(self._tree.data, NEIGHBOURS)[1]
        self.radii = np.median(self.radii[self._near], axis=1)

    def at(self, points: np.ndarray) -> np.ndarray:
        return self.radii[self._tree.query(points - self._origin)[1]]

    def sizes(self, patches: np.ndarray, corner_normals: np.ndarray) -> np.ndarray:
        """Of the cells at the samples. The edge between two `patches` of facets is no bend."""
        (points, _, facets, weights), near = self.samples, self._near
        normals = np.einsum("sv,svi->si", weights, corner_normals[facets])
        same = patches[facets[near]] == patches[facets, None]
        turns, gaps = (
            (same * ((v[near] - v[:, None]) ** 2).sum(-1)).sum(1) for v in (normals, points)
        )
        bends = np.sqrt(gaps[near].sum(axis=1) / (2 * turns[near].sum(axis=1) + 1e-30))
        sizes = np.clip(OF_THE_BEND * bends, LEAST * self.radii, OF_THE_RADIUS * self.radii)
        distances, near = self._tree.query(self._tree.data, 4 * NEIGHBOURS)
        after_a_jet = np.maximum(
            _graded(sizes, near, JET_GROWTH * distances), np.minimum(sizes, JET_LEAST * self.radii)
        )
        return _graded(after_a_jet, near, GROWTH * distances)


def _graded(sizes: np.ndarray, near: np.ndarray, allowance: np.ndarray) -> np.ndarray:
    while ((graded := (sizes[near] + allowance).min(axis=1)) < 0.999 * sizes).any():
        sizes = graded
    return sizes


def surface_sizes(
    points: np.ndarray, triangles: np.ndarray, ends: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Points on a closed surface that faces outwards, and the cell size at each. The triangles
    of its `ends` narrow nothing."""
    skin = Skin(points, triangles)
    patches = skin.patches(skin.cosines > np.cos(END_ANGLE))
    volume = np.vdot(skin.corners[:, 0] - skin.corners[0, 0], skin.vectors) / 3
    widest = WIDEST * volume / skin.areas.sum()
    wall = np.ones(len(triangles), dtype=bool)
    wall[ends if ends is not None else []] = False
    widths = Widths(skin.corners[wall], skin.vectors[wall], widest)
    # Smooth normals, or else every edge of a coarse surface would seem a sharp bend.
    corners = np.unique(
        triangles + len(points) * patches[:, None].astype(np.int64), return_inverse=True
    )[1]
    normals = np.zeros((corners.max() + 1, 3))
    np.add.at(normals, corners, skin.normals[:, None] * np.sqrt(skin.areas)[:, None, None])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True).clip(1e-100)
    return widths.samples.points, widths.sizes(patches[wall], normals[corners[wall]])
