"""The factors of a small constant matrix, in single precision, for a preconditioner.

Every rank has them whole, since a parallel solve of this size would spend its time on messages.
"""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from scipy.sparse import csr_array, tril, vstack
from scipy.sparse.linalg import splu

from varvisc.flow.native.library import call, compiled, source


class RoughCholesky:
    def __init__(self, own_rows: csr_array, comm: Any) -> None:
        """Of a symmetric positive definite matrix."""
        self._comm, self._library = comm, compiled(source("cholesky.cpp"), comm)
        self._counts = np.array(comm.allgather(own_rows.shape[0]))
        whole = vstack(comm.allgather(own_rows)).tocsr()
        order = _nested_dissection(whole)
        factors = splu(
            whole[order][:, order].tocsc(), "NATURAL", 0, options={"SymmetricMode": True}
        )
        self._order = order = order[np.argsort(factors.perm_c)]
        self._own = np.split(np.argsort(order), np.cumsum(self._counts))[comm.rank]
        lower = tril(factors.L, -1, "csc").sorted_indices()
        begins = np.union1d(np.flatnonzero(np.diff(lower.indices) != 1) + 1, lower.indptr)
        runs = np.column_stack([lower.indices[begins[:-1]], np.diff(begins)])
        self._factors = (
            np.searchsorted(begins, lower.indptr).astype(PETSc.IntType),
            runs.astype(PETSc.IntType),
            lower.data.astype(np.float32),
            factors.U.diagonal(),
        )

    def __call__(self, given: np.ndarray) -> np.ndarray:
        whole = np.empty(len(self._order))
        self._comm.Allgatherv(given, (whole, self._counts))
        whole = whole[self._order]
        call(self._library.substitute, len(whole), *self._factors, whole)
        return whole[self._own]


def _nested_dissection(matrix: csr_array) -> np.ndarray:
    matrix.sort_indices()
    csr = matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType), matrix.data
    serial = PETSc.Mat().createAIJ(matrix.shape, csr=csr, comm=PETSc.COMM_SELF)
    return serial.getOrdering("metisnd")[0].indices
