"""The blocks of a system as one sparse matrix.

Assembling it from a mixed form would compile, and run, every kernel of the blocks a second time.
"""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse

from varvisc.flow.algebra import to_scipy


class Monolith:
    """Each rank has its velocity rows and then its pressure rows."""

    def __init__(self, velocity: Any, gradient: Any, divergence: Any, held: np.ndarray) -> None:
        """`velocity` may be one component's block. The `held` pressures get rows of the
        identity."""
        comm, self._plain = velocity.comm, PETSc.Mat()
        first_velocity = gradient.getOwnershipRanges()
        first_pressure = divergence.getOwnershipRanges()
        ranks = np.arange(comm.size)
        of_velocity = (
            np.arange(first_velocity[-1])
            + first_pressure[np.repeat(ranks, np.diff(first_velocity))]
        )
        of_pressure = (
            np.arange(first_pressure[-1])
            + first_velocity[np.repeat(ranks + 1, np.diff(first_pressure))]
        )

        block = self._rows(velocity)
        block.data = np.arange(1.0, block.nnz + 1)  # to find where each entry goes
        copies = first_velocity[-1] // velocity.getSize()[0]
        a = sparse.kron(block, sparse.eye_array(copies), format="coo")
        g, d = to_scipy(gradient).tocoo(), to_scipy(divergence).tocoo()
        split, own = a.shape[0], np.arange(len(held))
        rows = np.r_[a.row, g.row, split + d.row, split + own]
        columns = np.r_[
            of_velocity[a.col],
            of_pressure[g.col],
            of_velocity[d.col],
            of_pressure[first_pressure[comm.rank] + own],
        ]
        size = split + len(own)
        places = sparse.csr_array(
            (np.arange(1, len(rows) + 1), (rows, columns)),
            (size, len(of_velocity) + len(of_pressure)),
        )
        places.sort_indices()
        self._constant = np.r_[g.data, d.data * ~held[d.row], held]
        sources = np.r_[a.data.astype(int) - 1, block.nnz + np.arange(len(self._constant))]
        self._sources = sources[places.data - 1].astype(PETSc.IntType)
        self._pattern = places.indptr.astype(PETSc.IntType), places.indices.astype(PETSc.IntType)
        self._matrix = PETSc.Mat().createAIJ(((size, None),) * 2, csr=self._pattern, comm=comm)

    def _rows(self, velocity: Any) -> sparse.csr_array:
        if "baij" not in velocity.getType():
            return to_scipy(velocity)
        return to_scipy(velocity.convert("aij", self._plain))

    def update(self, velocity: Any) -> Any:
        values = np.r_[self._rows(velocity).data, self._constant][self._sources]
        self._matrix.zeroEntries()  # periodic boundaries add entries outside the pattern
        self._matrix.setValuesCSR(*self._pattern, values)
        self._matrix.assemble()
        return self._matrix
