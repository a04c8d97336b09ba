"""The smooth patches of a surface of triangles, and the flat ends among them."""

import numpy as np

from varvisc.mesh.topology import components, pairs, row_ids
from varvisc.meshing import vintage

SHARP_ANGLE = np.radians(35)
# The projected area over the area. A cap that is bent by a few per cent of its width has 0.98.
FLAT_ENOUGH = 0.9
# A crease stays within this share of its cap's radius from the cap's plane, and faces as it does.
CREASE_DEPTH, CREASE_FACING = 0.2, 0.3
# An end is rimmed by a sharp edge that turns away from the fluid, for this share of its rim...
SHARP_RIM = 0.8
# ...and the wall beside it turns by at least this, where a facet of a coarse wall has 30 to 60°.
END_ANGLE = np.radians(60)
SPECK_OF_RIM = 0.05  # of the longest rim: a shorter one goes round a flaw in the end


class Skin:
    """Triangles that face outwards."""

    def __init__(self, points: np.ndarray, triangles: np.ndarray) -> None:
        self.corners = points[triangles]
        sides = np.diff(self.corners, axis=1)
        self.vectors = np.cross(sides[:, 0], sides[:, 1]) / 2
        self.areas = np.linalg.norm(self.vectors, axis=1)
        self.normals = self.vectors / np.maximum(self.areas, 1e-100)[:, None]
        edges = triangles[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2)
        one, other = pairs(row_ids(edges))
        self.edges, self.one, self.other = edges[one], one // 3, other // 3
        """Each edge's vertices, and the two triangles that share it."""
        self.lengths = np.linalg.norm(np.diff(points[self.edges], axis=1)[:, 0], axis=1)
        self.cosines = np.vecdot(self.normals[self.one], self.normals[self.other])

    def patches(self, smooth: np.ndarray) -> np.ndarray:
        return components(len(self.areas), self.one[smooth], self.other[smooth])

    def _rim(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Its edges, and the triangle beyond each."""
        rim = np.flatnonzero(inside[self.one] != inside[self.other])
        return rim, np.where(inside[self.one[rim]], self.other[rim], self.one[rim])

    def _plane(self, inside: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        total, area = self.vectors[inside].sum(axis=0), self.areas[inside].sum()
        centre = self.areas[inside] @ self.corners[inside].mean(axis=1) / area
        return centre, total / np.linalg.norm(total), float(np.sqrt(area / np.pi))

    def _with_creases(
        self, inside: np.ndarray, patches: np.ndarray, tags: np.ndarray
    ) -> np.ndarray:
        centre, normal, radius = self._plane(inside)
        strays = np.abs((self.corners - centre) @ normal).max(axis=1) > CREASE_DEPTH * radius
        strays |= (self.normals @ normal < CREASE_FACING) | (tags != tags[inside][0])
        flush = np.bincount(patches, strays) == 0
        while len(more := [p for p in np.unique(patches[self._rim(inside)[1]]) if flush[p]]) > 0:
            inside = inside | np.isin(patches, more)
        return inside

    def _is_an_end(self, inside: np.ndarray) -> bool:
        (rim, beyond), (centre, normal, _) = self._rim(inside), self._plane(inside)
        falls_away = self.normals[beyond] @ normal < np.cos(END_ANGLE)
        lengths, middles = self.lengths[rim], self.corners[beyond].mean(axis=1)
        if vintage.misses_ring_shaped_ends():
            falls_away &= np.vecdot(self.normals[beyond], middles - centre) > 0
            return bool(lengths @ falls_away > SHARP_RIM * lengths.sum())
        # Each rim turns away from the fluid. A pit's does not, nor the inner one of a step.
        within = np.where(inside[self.one[rim]], self.one[rim], self.other[rim])
        falls_away &= np.vecdot(self.normals[within], middles - self.corners[within, 0]) < 0
        vertices, edges = np.unique(self.edges[rim], return_inverse=True)
        loops = components(len(vertices), *edges.T)[edges[:, 0]]
        whole, falling = np.bincount(loops, lengths), np.bincount(loops, lengths * falls_away)
        return bool((falling > SHARP_RIM * whole)[whole > SPECK_OF_RIM * whole.max()].all())

    def ends(self, patches: np.ndarray, tags: np.ndarray) -> list[np.ndarray]:
        """The triangles of each flat end, with the creases in it. The largest come first."""
        areas = np.bincount(patches, self.areas)
        totals = np.linalg.norm([np.bincount(patches, part) for part in self.vectors.T], axis=0)
        rim = patches[self.one] != patches[self.other]
        sides = np.r_[patches[self.one[rim]], patches[self.other[rim]]]
        steep = np.tile(self.lengths[rim] * (self.cosines[rim] < np.cos(END_ANGLE)), 2)
        # A first, cheap test, for a rough surface has thousands of patches.
        likely = (totals > FLAT_ENOUGH * areas) & (
            np.bincount(sides, steep, len(areas)) > areas**0.5
        )
        found, taken = [], np.zeros(len(patches), dtype=bool)
        for patch in sorted(np.flatnonzero(likely), key=lambda patch: -areas[patch]):
            if not taken[inside := patches == patch].any():
                inside = self._with_creases(inside, patches, tags)
                if self._is_an_end(inside) and not taken[inside].any():
                    found.append(np.flatnonzero(inside))
                    taken |= inside
        return found
