"""The factors L D Lᵀ of a small constant matrix, in single precision, for a preconditioner.

Nested dissection splits the unknowns into branches that meet only in a trunk. Each rank substitutes
in its own branches and in the whole trunk, so a solve needs three messages; MUMPS needs many.
"""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from scipy.sparse import csc_array, csr_array, diags_array, vstack
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import splu

from varvisc.flow.native.library import call, compiled, source

WIDTH = 8  # as in cholesky.cpp
TRUNK = -1
BRANCHES_A_RANK = 4  # at least, so that they can be shared out evenly


class RoughCholesky:
    def __init__(self, own_rows: csr_array, comm: Any) -> None:
        """Of a symmetric positive definite matrix, which every rank factorises."""
        self._comm, self._library = comm, compiled(source("cholesky.cpp"), comm)
        self._counts = np.array(comm.allgather(own_rows.shape[0]))
        order, lower, pivots = _factors(vstack(comm.allgather(own_rows)).tocsr())
        owners = _owners(lower, comm.size)
        own, trunk = (_padded(np.flatnonzero(owners == o)) for o in (comm.rank, TRUNK))
        # The padding stands for one more unknown, which is zero and touches no other.
        columns = np.r_[own, trunk]
        is_real = columns >= 0
        pick = csr_array(
            (np.ones(is_real.sum()), (np.flatnonzero(is_real), columns[is_real])),
            shape=(len(columns), len(order)),
        )
        panels = (pick @ lower.T @ pick.T + diags_array(1.0 * ~is_real)).tocsr().tobsr((WIDTH, 1))
        panels.sort_indices()
        indices = (array.astype(PETSc.IntType) for array in (panels.indptr, panels.indices))
        self._panels = *indices, panels.data.astype(np.float32)
        self._places, self._pivots = np.r_[order, -1][columns], pivots[columns]
        self._trunk = len(own)

    def __call__(self, given: np.ndarray) -> np.ndarray:
        comm, library, panels, trunk = self._comm, self._library, self._panels, self._trunk
        whole = np.zeros(self._counts.sum() + 1)
        comm.Allgatherv(given, (whole[:-1], self._counts))
        x = whole[self._places]
        x[trunk:] /= comm.size  # each rank adds its share
        call(library.forwards, 0, trunk // WIDTH, *panels, x)
        comm.Allreduce(x[trunk:].copy(), x[trunk:])
        call(library.forwards, trunk // WIDTH, len(x) // WIDTH, *panels, x)
        x /= self._pivots
        call(library.backwards, len(x) // WIDTH, *panels, x)
        x[trunk:] /= comm.size
        whole[:], found = 0, np.empty_like(given)
        whole[self._places] = x
        comm.Reduce_scatter(whole[:-1], found, self._counts)
        return found


def _factors(matrix: csr_array) -> tuple[np.ndarray, csc_array, np.ndarray]:
    """The order of the unknowns, L and D."""
    matrix.sort_indices()
    csr = matrix.indptr.astype(PETSc.IntType), matrix.indices.astype(PETSc.IntType), matrix.data
    serial = PETSc.Mat().createAIJ(matrix.shape, csr=csr, comm=PETSc.COMM_SELF)
    order = serial.getOrdering("metisnd")[0].indices
    lu = splu(matrix[order][:, order].tocsc(), "NATURAL", 0, options={"SymmetricMode": True})
    return order[np.argsort(lu.perm_c)], csc_array(lu.L).sorted_indices(), lu.U.diagonal()


def _owners(lower: csc_array, ranks: int) -> np.ndarray:
    """The rank of each column, or TRUNK."""
    sizes = np.diff(lower.indptr)
    subtrees, owners = sizes.copy(), np.zeros_like(sizes)
    for column, rows in enumerate(np.split(lower.indices, lower.indptr[1:-1])):
        subtrees[rows[1:2]] += subtrees[column]
        if owners[column] == TRUNK or subtrees[column] > lower.nnz / (BRANCHES_A_RANK * ranks):
            owners[rows] = TRUNK
    rest = np.flatnonzero(owners != TRUNK)
    branches = connected_components(lower[rest][:, rest], directed=False)[1]
    work, loads = np.bincount(branches, sizes[rest]), np.zeros(ranks)
    for branch in np.argsort(-work):
        owners[rest[branches == branch]] = rank = loads.argmin()
        loads[rank] += work[branch]
    return owners


def _padded(columns: np.ndarray) -> np.ndarray:
    return np.pad(columns, (0, -len(columns) % WIDTH), constant_values=-1)
