"""What one MPI rank needs of a mesh: its own cells, and the whole boundary."""

from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from varvisc.mesh.mesh import Mesh


class Part(NamedTuple):
    """Nodes keep their order, so all ranks list a boundary's nodes alike."""

    mesh: Mesh
    node_numbers: np.ndarray
    cell_numbers: np.ndarray
    """Both in the whole mesh."""


class Splitter:
    def __init__(self, mesh: Mesh) -> None:
        self._mesh = mesh

    @cached_property
    def _along_the_boundary(self) -> np.ndarray:
        mesh = self._mesh
        a_cell = np.empty(len(mesh.points), dtype=int)
        a_cell[mesh.cells] = np.arange(len(mesh.cells))[:, None]
        return np.unique(a_cell[mesh.facets])

    def part(self, cells: np.ndarray) -> Part:
        mesh, cells = self._mesh, np.union1d(cells, self._along_the_boundary)
        nodes, local = np.unique(mesh.cells[cells], return_inverse=True)
        facets = np.searchsorted(nodes, mesh.facets)
        part = replace(
            mesh, points=mesh.points[nodes], cells=local.reshape(len(cells), -1), facets=facets
        )
        return Part(part, nodes, cells)


def whole(mesh: Mesh) -> Part:
    return Part(mesh, np.arange(len(mesh.points)), np.arange(len(mesh.cells)))
