"""An exact solve on the part of the domain where the matrix has left its LU factors behind.

A shear-thinning viscosity changes fastest in thin regions of low shear. Repairing the old factors
there costs far less than new ones, and cuts the iterations about fourfold.
"""

import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse
from scipy.sparse.linalg import splu

from varvisc.flow.algebra import to_scipy
from varvisc.flow.system import System

CHANGED_BY = 0.05  # of a diagonal entry
LARGEST_SHARE = 0.2  # of the nodes
# The pattern is symmetric, and pivoting is needed only for the zero pressure block.
_SUPERLU = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3, "relax": 4, "panel_size": 4}


class Patch:
    """Each rank patches its own rows."""

    def __init__(self, system: System) -> None:
        self._system, self._dimension = system, system.domain.dimension
        matrix = system.equations.divergence_matrix
        whole_rows = to_scipy(matrix)
        self._divergence = whole_rows[:, slice(*matrix.getOwnershipRangeColumn())]
        self._support = self._divergence[:, :: self._dimension]
        self._support.data[:] = 1
        self._support_size = np.diff(whole_rows.indptr) // self._dimension
        self.rows = np.empty(0, dtype=int)
        self.changed_share = 0.0

    def update(self, old_diagonal: np.ndarray) -> None:
        system, dimension = self._system, self._dimension
        block = system.velocity_block()
        diagonal = block.getDiagonal().array_r.reshape(len(system.domain.nodes), -1)
        changed = (np.abs(diagonal - old_diagonal) > CHANGED_BY * np.abs(old_diagonal)).any(axis=1)
        self.rows = np.empty(0, dtype=int)
        self.changed_share = system.domain.total(changed.sum()) / len(system.domain.mesh.points)
        if not changed.any():
            return
        inside = self._support.T @ (self._support @ changed) > 0  # one layer of overlap
        nodes = np.flatnonzero(inside & (system.free[::dimension] > 0))
        vertices = np.flatnonzero(self._support @ inside == self._support_size)
        if not 0 < len(nodes) <= LARGEST_SHARE * len(inside):
            return

        local = block.getDiagonalBlock()
        size = local.getBlockSize()
        chosen = PETSc.IS().createBlock(size, nodes.astype(PETSc.IntType), comm=PETSc.COMM_SELF)
        velocity = to_scipy(local.createSubMatrix(chosen, chosen).convert("seqaij"))
        velocity = sparse.kron(velocity, sparse.eye_array(dimension // size), format="csr")
        velocity_rows = (dimension * nodes[:, None] + np.arange(dimension)).ravel()
        divergence = self._divergence[vertices][:, velocity_rows]
        matrix = [[velocity, -divergence.T], [system.continuity_scale * divergence, None]]
        try:
            self._factors = splu(sparse.block_array(matrix, format="csc"), **_SUPERLU)
        except RuntimeError:  # singular: the old factors must do alone
            return
        self.rows = np.r_[velocity_rows, len(system.free) + vertices]

    def solve(self, residual: np.ndarray) -> np.ndarray:
        result = np.zeros_like(residual)
        if len(self.rows):
            result[self.rows] = self._factors.solve(residual[self.rows])
        return result
