"""A Mesh in Firedrake: its Taylor–Hood spaces, and the way to and from the Mesh's numbering."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list
from mpi4py import MPI
from scipy.spatial import KDTree

from varvisc.mesh.mesh import Mesh

_MARKED_CELLS = 1


class Domain:
    def __init__(self, mesh: Mesh, comm: MPI.Comm, marked: Iterable[str] = ()) -> None:
        """`dx_marked` will cover the cells that touch the `marked` boundaries."""
        self.mesh, self.comm, self.dimension = mesh, comm, mesh.dimension
        straight = fd.Mesh(_plex(mesh, comm, mesh.nodes_of(marked)), comm=comm)
        space = fd.VectorFunctionSpace(straight, "CG", 2)
        positions = fd.Function(space).interpolate(fd.SpatialCoordinate(straight))
        tree = KDTree(mesh.off_origin(mesh.straight_points))
        self.nodes = tree.query(mesh.off_origin(positions.dat.data_ro))[1]
        self.vertices = tree.query(mesh.off_origin(straight.coordinates.dat.data_ro))[1]
        """The Mesh's numbers for the velocity and pressure nodes that this rank owns."""
        if mesh.curved:
            positions.dat.data[:] = mesh.points[self.nodes]
        self.geometry = fd.Mesh(positions, comm=comm) if mesh.curved else straight

        self.velocity_space = fd.VectorFunctionSpace(self.geometry, "CG", 2)
        self.component_space = fd.FunctionSpace(self.geometry, "CG", 2)
        self.pressure_space = fd.FunctionSpace(self.geometry, "CG", 1)
        # Exact for convection on straight cells. UFL's own estimate for a law would be far higher.
        self._degree = 5 if mesh.element.simplex else 6
        self.dx = fd.dx(domain=self.geometry, degree=self._degree)
        self.dx_marked = fd.dx(_MARKED_CELLS, domain=self.geometry, degree=self._degree)
        self.normal = fd.FacetNormal(self.geometry)

    def ds(self, names: Iterable[str] | None = None) -> Any:
        """The measure of some boundaries, or of the whole boundary."""
        where = "everywhere" if names is None else self.tags(names)
        return fd.ds(where, domain=self.geometry, degree=self._degree)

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

    @cached_property
    def quadrature_space(self) -> Any:
        """One value at each quadrature point of `dx`."""
        cell = self.geometry.ufl_cell()
        element = fd.FiniteElement("Quadrature", cell, self._degree, quad_scheme="default")
        return fd.FunctionSpace(self.geometry, element)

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
