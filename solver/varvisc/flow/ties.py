"""Periodic boundaries: nodes that must have the same values."""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from varvisc.case.model import Case
from varvisc.flow.domain import Domain
from varvisc.meshing.boundary.periodic import twins

PENALTY = 1e6  # of the diagonal: it holds a constraint, and leaves LU ten digits


class Ties:
    def __init__(self, case: Case, domain: Domain) -> None:
        self._domain, found = domain, twins(case, domain.mesh)
        self.rows, places = domain.owns(found.nodes)
        self._families, self._sizes = found.families[places], np.bincount(found.families)
        self.exist = bool(len(found.nodes))

    def _means(self, values: np.ndarray) -> np.ndarray:
        sums = np.zeros((len(self._sizes), values.shape[1]))
        np.add.at(sums, self._families, values)
        return (self._domain.total(sums) / self._sizes[:, None])[self._families]

    def average(self, nodal: np.ndarray) -> None:
        """In place. It is the projection on periodic fields."""
        if self.exist:
            nodal[self.rows] = self._means(nodal[self.rows])

    def hold(self, matrix: Any, components: int) -> None:
        """A penalty on what `average` removes. Each rank's rows begin with its nodes'."""
        if not self.exist:
            return
        rows = components * self.rows[:, None] + np.arange(components)
        weights = PENALTY * self._means(np.abs(matrix.getDiagonal().array_r[rows]))
        rows = (rows + matrix.getOwnershipRange()[0]).astype(PETSc.IntType)
        gathered = self._domain.comm.allgather((self._families, rows))
        families, columns = (np.concatenate(parts) for parts in zip(*gathered, strict=True))
        matrix.setOption(PETSc.Mat.Option.NEW_NONZERO_ALLOCATION_ERR, False)
        for own, family, sizes in zip(rows, self._families, weights, strict=True):
            for row, copies, size in zip(own, columns[families == family].T, sizes, strict=True):
                matrix.setValues(
                    row, copies.copy(), size * ((copies == row) - 1 / len(copies)), addv=True
                )
        matrix.assemble()
