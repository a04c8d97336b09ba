"""The blocks of a system as one sparse matrix.

Assembling it from a mixed form would compile, and run, every kernel of the blocks a second time.
"""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse

from varvisc.flow.algebra import from_scipy, to_scipy
from varvisc.flow.solve.blocks import Blocks


class Monolith:
    """Each rank has its rows of the first unknown, then those of the second, and so on."""

    def __init__(
        self, blocks: Blocks, sizes: list[int], diagonal: np.ndarray, is_held: np.ndarray
    ) -> None:
        """A may be one component's block. The pressures get that `diagonal`, which is all that the
        held ones have."""
        comm, self._plain, self._diagonal = blocks[0, 0].comm, PETSc.Mat(), diagonal
        counts = np.array(comm.tompi4py().allgather(sizes))
        starts = (counts.cumsum().reshape(counts.shape) - counts).T
        places = [
            np.concatenate([start + np.arange(n) for start, n in zip(*pair, strict=True)])
            for pair in zip(starts, counts.T, strict=True)
        ]
        own_starts = starts[:, comm.rank] - starts[0, comm.rank]
        own = np.arange(len(diagonal))
        parts, known = [(own_starts[1] + own, starts[1, comm.rank] + own, own)], len(own)
        for (i, j), block in blocks.items():
            numbered = self._rows(block)
            numbered.data = np.arange(1.0, numbered.nnz + 1)  # to find where each entry goes
            copies = sparse.eye_array(len(places[j]) // block.getSize()[1])
            entries = sparse.kron(numbered, copies, format="coo")
            kept = ~is_held[entries.row] if i == 1 else slice(None)
            sources = known + entries.data[kept].astype(int) - 1
            parts.append((own_starts[i] + entries.row[kept], places[j][entries.col[kept]], sources))
            known += numbered.nnz
        rows, columns, sources = map(np.concatenate, zip(*parts, strict=True))
        pattern = sparse.csr_array((sources + 1, (rows, columns)), (sum(sizes), counts.sum()))
        self._matrix = from_scipy(pattern, ((sum(sizes), None),) * 2, comm)
        self._sources = (pattern.data - 1).astype(PETSc.IntType)
        self._pattern = pattern.indptr.astype(PETSc.IntType), pattern.indices.astype(PETSc.IntType)

    def _rows(self, block: Any) -> sparse.csr_array:
        return to_scipy(block.convert("aij", self._plain) if "baij" in block.getType() else block)

    def update(self, blocks: Blocks) -> Any:
        values = np.concatenate([self._diagonal, *(self._rows(b).data for b in blocks.values())])
        self._matrix.setValuesCSR(*self._pattern, values[self._sources])
        self._matrix.assemble()
        return self._matrix
