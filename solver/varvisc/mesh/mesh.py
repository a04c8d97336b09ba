"""The mesh as plain arrays. Its quadratic nodes number every stored field."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from varvisc.errors import InputError
from varvisc.mesh.elements import Element

CELLS_AT_ONCE = 10_000  # bounds the memory of what is computed cell by cell


@dataclass(frozen=True, eq=False)
class Mesh:
    element: Element
    points: np.ndarray
    """(node, dimension): the vertices first, then the nodes on edges and in cells."""
    cells: np.ndarray
    """(cell, node), all positively oriented."""
    facets: np.ndarray
    """(facet, node): the whole boundary, oriented outwards."""
    groups: dict[int, np.ndarray]
    """The facets of each physical number."""
    names: dict[str, int]
    axisymmetric: bool = False
    """Whether integrals are over the body of revolution about the x axis."""
    warnings: tuple[str, ...] = ()
    """What reading it left in doubt."""
    uncut: "Mesh | None" = None
    """What it was cut from, if the outlets take their shares from that."""

    @property
    def dimension(self) -> int:
        return self.element.dimension

    @cached_property
    def vertex_count(self) -> int:
        return int(self.cells[:, : self.element.vertex_count].max()) + 1

    @property
    def unknowns(self) -> int:
        return self.points.size + self.vertex_count

    @cached_property
    def extent(self) -> float:
        return float(np.linalg.norm(np.ptp(self.points, axis=0)))

    def off_origin(self, points: np.ndarray) -> np.ndarray:
        """Shifted so that no coordinate in the domain is zero, for building k-d trees.

        Firedrake's kernels, built with -ffast-math, make the process flush subnormals to zero.
        SciPy's KDTree then never finishes splitting points that share the coordinate 0.
        """
        return points - self.points.min(axis=0) + self.extent

    @cached_property
    def straight_points(self) -> np.ndarray:
        return self.vertices_to_nodes @ self.points[: self.vertex_count]

    @cached_property
    def curved(self) -> bool:
        return bool(np.abs(self.points - self.straight_points).max() > 1e-11 * self.extent)

    @cached_property
    def vertices_to_nodes(self) -> csr_array:
        """Extends a field that is linear in each cell from the vertices to all nodes."""
        cell, local = np.divmod(np.unique(self.cells, return_index=True)[1], self.cells.shape[1])
        corners = self.cells[cell, : self.element.vertex_count]
        rows = np.repeat(np.arange(len(cell)), corners.shape[1])
        return csr_array((self.element.from_vertices[local].ravel(), (rows, corners.ravel())))

    def tag(self, name: str) -> int:
        """The physical number of a boundary given by name or by number."""
        if name in self.names:
            return self.names[name]
        if name.isdecimal() and int(name) in self.groups:
            return int(name)
        present = ", ".join(map(self.label, self.groups)) or "no named or numbered boundaries"
        raise InputError(f"the mesh has no boundary '{name}'; it has: {present}")

    def label(self, tag: int) -> str:
        return next((f"{name} ({tag})" for name, t in self.names.items() if t == tag), str(tag))

    def facets_of(self, names: Iterable[str]) -> np.ndarray:
        chosen = [self.groups[self.tag(name)] for name in names]
        return np.unique(np.concatenate([np.empty(0, dtype=int), *chosen]))

    def nodes_of(self, names: Iterable[str]) -> np.ndarray:
        return np.unique(self.facets[self.facets_of(names)])

    def jacobians(self, reference: np.ndarray) -> np.ndarray:
        """(cell, point, direction, reference direction)."""
        gradient = self.element.shape_gradient(reference)
        return np.einsum("cni,qnj->cqij", self.points[self.cells], gradient, optimize=True)

    def cell_quadrature(self) -> tuple[np.ndarray, np.ndarray]:
        """Shape functions (point, node) and integration weights (cell, point)."""
        points, weights = self.element.quadrature
        shape = self.element.shape(points)
        return shape, np.linalg.det(self.jacobians(points)) * weights * self.ring(shape, self.cells)

    def ring(self, shape: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        """The factor 2πr on an integrand, or else 1: (cell or facet, point)."""
        return 2 * np.pi * self.points[nodes, 1] @ shape.T if self.axisymmetric else np.ones((1, 1))

    def l2_norm(self, values: np.ndarray) -> float:
        shape, weights = self.cell_quadrature()
        at_points = shape @ values.reshape(len(values), -1)[self.cells]
        return float(np.sqrt(((at_points**2).sum(axis=-1) * weights).sum()))

    def facet_tangents(self, facets: np.ndarray, at: np.ndarray | None = None) -> np.ndarray:
        """(facet, point, direction, reference direction), by default at the quadrature points."""
        facet = self.element.facet
        gradient = facet.shape_gradient(facet.quadrature[0] if at is None else at)
        return np.einsum("fni,qnj->fqij", self.points[self.facets[facets]], gradient, optimize=True)

    def facet_gradients(self, facets: np.ndarray) -> np.ndarray:
        """Of the shape functions, along each facet: (facet, point, node, direction)."""
        tangents, facet = self.facet_tangents(facets), self.element.facet
        dual = tangents @ np.linalg.inv(tangents.swapaxes(-1, -2) @ tangents)
        return np.einsum("fqij,qaj->fqai", dual, facet.shape_gradient(facet.quadrature[0]))

    def nodal_normals(self, facets: np.ndarray) -> np.ndarray:
        """The outward unit normal of each facet at each of its nodes."""
        normals = normal_to(self.facet_tangents(facets, self.element.facet.nodes))
        return normals / np.linalg.norm(normals, axis=-1, keepdims=True)

    def facet_quadrature(self, facets: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Shape functions (point, node) and outward n dS (facet, point, direction)."""
        points, weights = self.element.facet.quadrature
        normals = normal_to(self.facet_tangents(facets))
        shape = self.element.facet.shape(points)
        return shape, normals * (weights * self.ring(shape, self.facets[facets]))[..., None]

    def facet_areas(self, facets: np.ndarray) -> np.ndarray:
        return np.linalg.norm(self.facet_quadrature(facets)[1], axis=-1).sum(axis=1)

    @cached_property
    def facet_normals(self) -> np.ndarray:
        """The outward unit normal of the plane through each facet's vertices."""
        sides = np.diff(self.points[self.facets[:, : self.dimension]], axis=1)
        normals = normal_to(sides.swapaxes(1, 2))
        return normals / np.linalg.norm(normals, axis=1, keepdims=True)

    def tagged_facets(self) -> dict[int, np.ndarray]:
        """The vertices of each group's facets."""
        return {tag: self.facets[found, : self.dimension] for tag, found in self.groups.items()}

    def flux_weights(self, name: str) -> np.ndarray:
        """b, of the shape of a velocity, such that the sum of b·u is ∫ u·n over a boundary."""
        facets = self.facets_of([name])
        shape, normals = self.facet_quadrature(facets)
        weights = np.zeros_like(self.points)
        np.add.at(weights, self.facets[facets], np.einsum("qn,fqi->fni", shape, normals))
        return weights

    def mean_weights(self, name: str) -> np.ndarray:
        """The nodal weights of a field's mean over a boundary; zero if that has no area."""
        facets = self.facets_of([name])
        shape, normals = self.facet_quadrature(facets)
        moments = np.linalg.norm(normals, axis=-1) @ shape
        weights = np.bincount(self.facets[facets].ravel(), moments.ravel(), len(self.points))
        return weights / (weights.sum() or 1)

    def gradient_sums(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """∂valueᵢ/∂xⱼ at each node, summed over the cells that meet there, and their number."""
        total = np.zeros((len(values), values.shape[1] * self.dimension))
        gradients = self.element.shape_gradient(self.element.nodes).transpose(2, 0, 1)[:, None]
        for cells in np.array_split(self.cells, len(self.cells) // CELLS_AT_ONCE + 1):
            # (reference direction, component, node, cell)
            along, tangents = (gradients @ field.T[:, cells.T] for field in (values, self.points))
            slopes = np.einsum("rcnk,rank->cank", along, inverse_of(tangents)[0])
            for column, slope in enumerate(slopes.reshape(total.shape[1], -1)):
                total[:, column] += np.bincount(cells.T.ravel(), slope, len(total))
        total = total.reshape(*values.shape, self.dimension)
        return total, np.bincount(self.cells.ravel(), minlength=len(values))

    def nodal_gradient(self, values: np.ndarray) -> np.ndarray:
        """∂valueᵢ/∂xⱼ at each node, averaged over the cells that meet there."""
        total, count = self.gradient_sums(values)
        return total / count[:, None, None]

    def digest(self) -> str:
        arrays = [self.points, self.cells, self.facets, list(self.groups), *self.groups.values()]
        content = hashlib.sha256(repr(sorted(self.names.items())).encode())
        for array in arrays:
            content.update(np.asarray(array, dtype="<f8").tobytes())
        return content.hexdigest()


def inverse_of(tangents: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of many Jacobians, with their determinants. All are (reference direction, axis, …); LAPACK
    takes ten times as long for matrices so small."""
    if len(tangents) == 2:
        (a, b), (c, d) = tangents
        cofactors = np.array([[d, -c], [-b, a]])
    else:
        cofactors = np.array([np.cross(tangents[r - 2], tangents[r - 1], axis=0) for r in range(3)])
    determinants = (tangents[0] * cofactors[0]).sum(axis=0)
    return cofactors / determinants, determinants


def normal_to(tangents: np.ndarray) -> np.ndarray:
    if tangents.shape[-1] == 1:
        return tangents[..., ::-1, 0] * [1, -1]
    return np.cross(tangents[..., 0], tangents[..., 1])


def format_point(point: Iterable[float]) -> str:
    return "(" + ", ".join(f"{value:.6g}" for value in point) + ")"
