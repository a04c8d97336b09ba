"""A Mesh in Firedrake: its Taylor–Hood spaces, and the way to and from the Mesh's numbering."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list
from mpi4py import MPI
from scipy.spatial import KDTree

from varvisc.flow.algebra import constant_matrix
from varvisc.flow.parameter import Parameter
from varvisc.mesh.mesh import Mesh

_MARKED_CELLS = 1


class _RingMeasure:
    """A measure times 2πr."""

    def __init__(self, measure: Any, radius: Any) -> None:
        self._measure, self._radius = measure, radius

    def __call__(self, **settings: Any) -> "_RingMeasure":
        return _RingMeasure(self._measure(**settings), self._radius)

    def __rmul__(self, integrand: Any) -> Any:
        return integrand * (2 * np.pi * self._radius) * self._measure


class Domain:
    def __init__(self, mesh: Mesh, comm: MPI.Comm, marked: Iterable[str] = ()) -> None:
        """`dx_marked` will cover the cells that touch the `marked` boundaries."""
        self.mesh, self.comm, self.dimension = mesh, comm, mesh.dimension
        straight = fd.Mesh(_plex(mesh, comm, mesh.nodes_of(marked)), comm=comm)
        space = fd.VectorFunctionSpace(straight, "CG", 2)
        self._number(straight, space)
        self.geometry = straight
        if mesh.curved:
            self.geometry = fd.Mesh(
                fd.Function(space, val=mesh.points[self.known_nodes]), comm=comm
            )

        self.velocity_space = fd.VectorFunctionSpace(self.geometry, "CG", 2)
        self.component_space = fd.FunctionSpace(self.geometry, "CG", 2)
        self.pressure_space = fd.FunctionSpace(self.geometry, "CG", 1)
        # Exact for convection on straight cells. UFL's own estimate for a law would be far higher.
        self._degree = 5 if mesh.element.simplex else 6
        self.normal = fd.FacetNormal(self.geometry)
        self._radius = fd.SpatialCoordinate(self.geometry)[1]
        self.dx, self.dx_marked = (
            self._measure(fd.dx, part) for part in ("everywhere", _MARKED_CELLS)
        )

    def _number(self, straight: Any, space: Any) -> None:
        """Cell by cell, since the two sides of a thin wall have nodes in the same places."""
        mesh, coordinates = self.mesh, straight.coordinates
        rows = coordinates.cell_node_map().values_with_halo
        corners = coordinates.dat.data_ro_with_halos[rows]
        ours = mesh.cells[:, : mesh.element.vertex_count]
        tree = KDTree(mesh.off_origin(mesh.points[ours].mean(axis=1)))
        cells = tree.query(mesh.off_origin(corners.mean(axis=1)))[1]

        def numbers(rows: np.ndarray, positions: np.ndarray, candidates: np.ndarray) -> np.ndarray:
            _, first = np.unique(rows, return_index=True)
            candidates = candidates[cells[first // rows.shape[1]]]
            gaps = (
                mesh.straight_points[candidates]
                - positions.reshape(-1, mesh.dimension)[first, None]
            )
            return candidates[np.arange(len(first)), (gaps**2).sum(axis=-1).argmin(axis=1)]

        linear, quadratic = (
            fd.FunctionSpace(straight, "CG", degree).finat_element.fiat_equivalent
            for degree in (1, 2)
        )
        points = [next(iter(node.get_point_dict())) for node in quadratic.dual_basis()]
        weights = linear.tabulate(0, points)[(0,) * mesh.dimension].T
        self.known_nodes = numbers(
            space.cell_node_map().values_with_halo, weights @ corners, mesh.cells
        )
        """The Mesh's numbers for this rank's velocity nodes, those that it only reads included."""
        self.nodes = self.known_nodes[: space.node_set.size]
        self.vertices = numbers(rows, corners, ours)[: coordinates.node_set.size]
        self.cells = cells[: straight.cell_set.size]
        """The Mesh's numbers for the velocity nodes, pressure nodes and cells that it owns."""

    def _measure(self, kind: Any, where: Any) -> Any:
        measure = kind(where, domain=self.geometry, degree=self._degree)
        return _RingMeasure(measure, self._radius) if self.mesh.axisymmetric else measure

    def ds(self, names: Iterable[str] | None = None) -> Any:
        """The measure of some boundaries, or of the whole boundary."""
        return self._measure(fd.ds, "everywhere" if names is None else self.tags(names))

    @cached_property
    def _off_axis(self) -> Any:
        return fd.max_value(self._radius, Parameter(1e-14 * self.mesh.extent))

    def grad(self, u: Any) -> Any:
        """∇u of a velocity. About an axis it is 3 × 3, with the hoop strain u_r/r."""
        g = fd.grad(u)
        if not self.mesh.axisymmetric:
            return g
        return fd.as_matrix(
            [[g[0, 0], g[0, 1], 0], [g[1, 0], g[1, 1], 0], [0, 0, u[1] / self._off_axis]]
        )

    def div(self, u: Any) -> Any:
        return fd.div(u) + u[1] / self._off_axis if self.mesh.axisymmetric else fd.div(u)

    def div_of_stress(self, stress: Any) -> Any:
        if not self.mesh.axisymmetric:
            return fd.div(stress)
        hoop = fd.as_vector([stress[0, 1], stress[1, 1] - stress[2, 2]])
        return fd.div(self._in_plane(stress)) + hoop / self._off_axis

    def _in_plane(self, tensor: Any) -> Any:
        if not self.mesh.axisymmetric:
            return tensor
        return fd.as_matrix([[tensor[i, j] for j in range(2)] for i in range(2)])

    def traction(self, stress: Any) -> Any:
        return self._in_plane(stress) * self.normal

    def tags(self, names: Iterable[str]) -> tuple[int, ...]:
        """Without those that a cut has removed."""
        tags = {self.mesh.tag(name) for name in names}
        return tuple(sorted(tag for tag in tags if len(self.mesh.groups[tag])))

    def owns(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the Mesh's `nodes` this rank owns: their local rows, and their places."""
        _, rows, places = np.intersect1d(self.nodes, nodes, assume_unique=True, return_indices=True)
        return rows, places

    def gather(self, values: np.ndarray, ids: np.ndarray | None = None) -> np.ndarray:
        """Owned nodal values in the Mesh's numbering, on rank 0; empty on the others."""
        parts = self.comm.gather((self.nodes if ids is None else ids, values))
        if parts is None:
            return values[:0]
        order, joined = (np.concatenate(column) for column in zip(*parts, strict=True))
        return joined[np.argsort(order)]

    def total(self, local: Any) -> Any:
        return self.comm.allreduce(local) if self.comm.size > 1 else local

    def norm(self, values: np.ndarray) -> float:
        return float(np.sqrt(self.total(np.vdot(values, values))))

    def largest(self, values: np.ndarray) -> float:
        """The largest magnitude on any rank; NaN if there is one."""
        local = np.abs(values).max(initial=0)
        return float(np.max(self.comm.allgather(local)) if self.comm.size > 1 else local)

    def quadrature_space(self, components: int = 0) -> Any:
        """One value, or so many, at each quadrature point of `dx`."""
        cell = self.geometry.ufl_cell()
        element = fd.FiniteElement("Quadrature", cell, self._degree, quad_scheme="default")
        if components:
            return fd.VectorFunctionSpace(self.geometry, element, dim=components)
        return fd.FunctionSpace(self.geometry, element)

    @cached_property
    def node_spacing(self) -> np.ndarray:
        """Half the diameter of each cell that this rank owns."""
        corners = self.mesh.points[self.mesh.cells[self.cells, : self.mesh.element.vertex_count]]
        return (
            np.sqrt(((corners[:, :, None] - corners[:, None]) ** 2).sum(axis=-1).max(axis=(1, 2)))
            / 2
        )

    def by_cell(self, values: np.ndarray) -> Any:
        function = fd.Function(fd.FunctionSpace(self.geometry, "DG", 0))
        function.dat.data_wo[function.cell_node_map().values[:, 0]] = values
        return function

    @cached_property
    def mass_matrix(self) -> Any:
        """Of one velocity component."""
        space = self.component_space
        return constant_matrix(fd.TrialFunction(space) * fd.TestFunction(space) * self.dx)

    @cached_property
    def pressure_weights(self) -> np.ndarray:
        """The integral of each owned pressure basis function."""
        return fd.assemble(fd.TestFunction(self.pressure_space) * self.dx).dat.data_ro.copy()

    @cached_property
    def volume(self) -> float:
        return float(self.total(self.pressure_weights.sum()))


def _plex(mesh: Mesh, comm: MPI.Comm, marked_nodes: np.ndarray) -> Any:
    corners = mesh.cells[:, : mesh.element.vertex_count]
    plex = plex_from_cell_list(mesh.dimension, corners, mesh.points[: mesh.vertex_count], comm)
    plex.createLabel("Face Sets")
    plex.createLabel("Cell Sets")
    if comm.rank == 0:
        first_vertex = plex.getDepthStratum(0)[0]
        for tag, facets in mesh.groups.items():
            for vertices in mesh.facets[facets, : mesh.dimension] + first_vertex:
                plex.setLabelValue("Face Sets", plex.getFullJoin(vertices.tolist())[0], tag)
        for cell in np.flatnonzero(np.isin(corners, marked_nodes).any(axis=1)):
            plex.setLabelValue("Cell Sets", cell, _MARKED_CELLS)
    return plex
