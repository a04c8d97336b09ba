"""A scalar matrix that serves every component of a field, and is read once for all of them."""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from scipy.sparse import csr_array

from varvisc.flow.native.library import call, checked, compiled, source


def repeated(scalar: Any, components: int) -> Any:
    """It shares the scalar matrix's values, and so follows them."""
    matrix = PETSc.Mat().create(scalar.comm)
    checked(_library(scalar).repeat, matrix, scalar, components)
    return matrix


def _library(matrix: Any) -> Any:
    return compiled(source("components.cpp"), matrix.comm.tompi4py())


class IncompleteLU:
    """Block Jacobi with ILU(0), for three components. Its factors are in single precision."""

    def __init__(self, scalar: Any) -> None:
        self._library, self._own = _library(scalar), scalar.getDiagonalBlock()
        starts, columns = self._own.getRowIJ()
        size = len(starts) - 1
        self._order = order = self._own.getOrdering("rcm")[0].indices
        places = csr_array((np.arange(len(columns)) + 1, columns, starts), shape=(size, size))
        places = places[order][:, order].sorted_indices()
        rows = np.repeat(np.arange(size), np.diff(places.indptr))
        arrays = places.indptr, np.flatnonzero(places.indices == rows), places.indices
        self._pattern = size, *(array.astype(PETSc.IntType) for array in arrays)
        self._sources = (places.data - 1).astype(PETSc.IntType)
        self._factors = np.empty(len(columns), np.float32), np.empty(size)
        self._work = np.zeros((size, 4))

    def factorise(self) -> None:
        arrays = self._sources, *self._factors, self._work
        checked(self._library.factorise, self._own, *self._pattern, *arrays)

    def apply(self, _: Any, x: Any, y: Any) -> None:
        arrays = self._order, *self._factors, self._work, x.array_r, y.array
        call(self._library.substitute, *self._pattern, *arrays)
