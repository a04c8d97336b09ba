"""A Mesh spread over MPI ranks, and the way between Firedrake's numbering and the Mesh's.

Rank 0 has the whole Mesh. Any other has only its part, and the numbers here are that part's.
"""

from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any, TypeVar

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list
from mpi4py import MPI
from scipy.spatial import KDTree

from varvisc.mesh.mesh import Mesh
from varvisc.mesh.parts import Part, Splitter, whole
from varvisc.mesh.topology import nearest_of
from varvisc.storage.together import Rows

MARKED_CELLS = 1
Question = TypeVar("Question")
Answer = TypeVar("Answer")


class Distribution:
    def __init__(self, mesh: Mesh | None, comm: MPI.Comm, marked: Iterable[str]) -> None:
        """`mesh` is given on rank 0. The cells that touch a `marked` boundary get a label."""
        self.comm = comm
        facts = mesh and (mesh.element, mesh.curved, len(mesh.points), mesh.unknowns)
        element, curved, self.node_count, self.unknowns = comm.bcast(facts)
        self.dimension = element.dimension
        self.geometry = straight = fd.Mesh(_plex(mesh, element, comm, marked), comm=comm)
        space = fd.VectorFunctionSpace(straight, "CG", 2)
        coordinates = straight.coordinates
        vertex_rows = coordinates.cell_node_map().values_with_halo
        corners = coordinates.dat.data_ro_with_halos[vertex_rows]
        (self.mesh, self._node_numbers, self._cell_numbers), cells = self._part(mesh, corners)

        linear, quadratic = (
            fd.FunctionSpace(straight, "CG", degree).finat_element.fiat_equivalent
            for degree in (1, 2)
        )
        points = [next(iter(node.get_point_dict())) for node in quadratic.dual_basis()]
        weights = linear.tabulate(0, points)[(0,) * self.dimension].T
        node_rows, ours = space.cell_node_map().values_with_halo, self.mesh.cells[cells]
        self.known_nodes = self._matched(node_rows, weights @ corners, ours)
        self.known_vertices = self._matched(vertex_rows, corners, ours[:, : element.vertex_count])
        """This rank's velocity and pressure nodes, those that it only reads included."""
        self.nodes = self.known_nodes[: space.node_set.size]
        self.vertices = self.known_vertices[: coordinates.node_set.size]
        self.cells = cells[: straight.cell_set.size]
        """The velocity nodes, pressure nodes and cells that it owns."""
        if curved:
            bent = fd.Function(space, val=self.mesh.points[self.known_nodes])
            self.geometry = fd.Mesh(bent, comm=comm)

    def _part(self, mesh: Mesh | None, corners: np.ndarray) -> tuple[Part, np.ndarray]:
        """This rank's, and the place in it of each cell that Firedrake gave this rank."""
        if mesh:
            centres = mesh.points[mesh.cells[:, : mesh.element.vertex_count]].mean(axis=1)
            tree, splitter = KDTree(mesh.off_origin(centres)), Splitter(mesh)

        def answer(question: tuple[int, np.ndarray]) -> tuple[Part, np.ndarray]:
            assert mesh is not None
            rank, centres = question
            cells = tree.query(mesh.off_origin(centres))[1]
            part = splitter.part(cells) if rank else whole(mesh)
            return part, np.searchsorted(part.cell_numbers, cells)

        return self.ask_root((self.comm.rank, corners.mean(axis=1)), answer)

    def _matched(self, rows: np.ndarray, positions: np.ndarray, ours: np.ndarray) -> np.ndarray:
        """Cell by cell, since the two sides of a thin wall have nodes in the same places."""
        _, first = np.unique(rows, return_index=True)
        candidates = ours[first // rows.shape[1]]
        wanted = positions.reshape(-1, 1, self.dimension)[first]
        return nearest_of(self.mesh.straight_points, candidates, wanted)[:, 0]

    def ask_root(self, question: Question, answer: Callable[[Question], Answer]) -> Answer:
        """Rank 0 answers the ranks one at a time, so that it never holds all their answers."""
        if self.comm.rank:
            self.comm.send(question, 0)
            return self.comm.recv(source=0)
        for rank in range(1, self.comm.size):
            self.comm.send(answer(self.comm.recv(source=rank)), rank)
        return answer(question)

    def owns(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the Mesh's `nodes` this rank owns: their local rows, and their places."""
        _, rows, places = np.intersect1d(self.nodes, nodes, assume_unique=True, return_indices=True)
        return rows, places

    def numbers(self, ids: np.ndarray | None = None) -> np.ndarray:
        """In the whole Mesh, of these nodes or of all that this rank owns."""
        return self._node_numbers[self.nodes if ids is None else ids]

    @property
    def cell_numbers(self) -> np.ndarray:
        """The same of the cells that it owns."""
        return self._cell_numbers[self.cells]

    def rows(self, values: np.ndarray, ids: np.ndarray | None = None) -> Rows:
        """Owned nodal values, ready to be stored."""
        return Rows(self.numbers(ids), values)

    def mesh_rows(self) -> tuple[Rows, Rows]:
        """The points and the cells, ready to be stored."""
        cells = Rows(self.cell_numbers, self.numbers(self.mesh.cells[self.cells]))
        return self.rows(self.mesh.points[self.nodes]), cells

    def gather(self, values: np.ndarray, ids: np.ndarray | None = None) -> np.ndarray:
        """Owned nodal values in the whole Mesh's order, on rank 0; empty on the others."""
        return self._gathered(self.rows(values, ids))

    def gather_cells(self, values: np.ndarray) -> np.ndarray:
        """The same from the owned cells."""
        return self._gathered(Rows(self.cell_numbers, values))

    def _gathered(self, rows: Rows) -> np.ndarray:
        parts = self.comm.gather(rows)
        return Rows.joined(parts) if parts else rows.values[:0]

    def scatter(self, whole: Any, ids: np.ndarray | None = None) -> Any:
        """This rank's rows of an array, dense or sparse, that rank 0 has."""
        return self.ask_root(self.numbers(ids), lambda numbers: whole[numbers])

    @cached_property
    def own_mesh(self) -> Mesh:
        """The cells that this rank owns, on `known_nodes` in their order. It has no boundary."""
        mesh, row = self.mesh, np.zeros(len(self.mesh.points), dtype=int)
        row[self.known_nodes] = np.arange(len(self.known_nodes))
        points, cells = mesh.points[self.known_nodes], row[mesh.cells[self.cells]]
        return Mesh(mesh.element, points, cells, mesh.facets[:0], {}, {}, mesh.axisymmetric)

    def summed(self, values: np.ndarray) -> np.ndarray:
        """From each rank's share at its known nodes, the sum at the nodes that it owns."""
        if self.comm.size == 1:
            return values
        dat = self._nodal(values[0].size)
        rows = dat.data_with_halos
        rows[:] = values.reshape(rows.shape)
        dat.local_to_global_begin(fd.INC)
        dat.local_to_global_end(fd.INC)
        return dat.data_ro.reshape(-1, *values.shape[1:]).copy()

    def with_halo(self, values: np.ndarray) -> np.ndarray:
        """From (owned node, column), the same at all known nodes."""
        if self.comm.size == 1:
            return values
        dat = self._nodal(values.shape[1])
        dat.data_wo[:] = values
        return dat.data_ro_with_halos.copy()

    def _nodal(self, columns: int) -> Any:
        return fd.Function(fd.VectorFunctionSpace(self.geometry, "CG", 2, dim=columns)).dat

    def total(self, local: Any) -> Any:
        return self.comm.allreduce(local) if self.comm.size > 1 else local

    def norm(self, values: np.ndarray) -> float:
        return float(np.sqrt(self.total(np.vdot(values, values))))

    def largest(self, values: np.ndarray) -> float:
        """The largest magnitude on any rank; NaN if there is one."""
        local = np.abs(values).max(initial=0)
        return float(np.max(self.comm.allgather(local)) if self.comm.size > 1 else local)


def _plex(mesh: Mesh | None, element: Any, comm: MPI.Comm, marked: Iterable[str]) -> Any:
    corners = mesh.cells[:, : element.vertex_count] if mesh else np.zeros((0, element.vertex_count))
    points = mesh.points[: mesh.vertex_count] if mesh else np.zeros((0, element.dimension))
    plex = plex_from_cell_list(element.dimension, corners, points, comm)
    plex.createLabel("Face Sets")
    plex.createLabel("Cell Sets")
    if mesh:
        first_vertex = plex.getDepthStratum(0)[0]
        for tag, facets in mesh.groups.items():
            for vertices in mesh.facets[facets, : mesh.dimension] + first_vertex:
                plex.setLabelValue("Face Sets", plex.getFullJoin(vertices.tolist())[0], tag)
        for cell in np.flatnonzero(np.isin(corners, mesh.nodes_of(marked)).any(axis=1)):
            plex.setLabelValue("Cell Sets", cell, MARKED_CELLS)
    return plex
