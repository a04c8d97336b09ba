"""An exact solve on the part of the domain where the matrix has left its LU factors behind.

A shear-thinning viscosity changes fastest in thin regions of low shear. Repairing the old factors
there costs far less than new ones, and cuts the iterations about fourfold.
"""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse
from scipy.sparse.linalg import splu

from varvisc.flow.algebra import to_scipy
from varvisc.flow.solve.system import System

CHANGED_BY = 0.05  # of a diagonal entry
LARGEST_SHARE = 0.2  # of the nodes
# The pattern is symmetric, and pivoting is needed only for the zero pressure block.
_SUPERLU = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 1e-3, "relax": 4, "panel_size": 4}


class Patch:
    """Every rank solves the whole patch, so that the iterates do not depend on the partition."""

    def __init__(self, system: System) -> None:
        self._system, self._comm = system, system.domain.comm
        self._components = components = system.domain.components
        matrix = system.equations.divergence_matrix
        self._own = slice(*(end // components for end in matrix.getOwnershipRangeColumn()))
        self._divergence = to_scipy(matrix)
        self._support = self._divergence[:, ::components]
        self._support.data[:] = 1
        self._own_free = system.constraint.free.all(axis=1) & ~system.constraint.is_bound
        self._free = self._joined(self._own_free)
        self._factors: Any = None
        self.changed_share = self.share = 0.0

    def _joined(self, part: Any, join: Any = np.concatenate) -> Any:
        return join(self._comm.allgather(part)) if self._comm.size > 1 else part

    def update(self, old_diagonal: np.ndarray) -> None:
        system, block = self._system, self._system.velocity_block()
        diagonal = block.getDiagonal().array_r.reshape(len(system.domain.nodes), -1)
        drift = np.abs(diagonal - old_diagonal) > CHANGED_BY * np.abs(old_diagonal)
        changed = self._joined(drift.any(axis=1) & self._own_free)
        self._factors, self.share, self.changed_share = None, 0.0, changed.mean()
        if not changed.any():
            return
        # With one layer of overlap.
        inside = system.domain.total(self._support.T @ (self._support @ changed)) > 0
        nodes = inside & self._free
        if not 0 < nodes.mean() <= LARGEST_SHARE:
            return
        vertices = np.flatnonzero(self._support @ ~inside == 0)
        try:
            self._factors = splu(self._matrix(block, nodes, vertices), **_SUPERLU)
        except RuntimeError:  # singular: the old factors must do alone
            return
        self.share = nodes.mean()
        velocity_rows = np.flatnonzero(np.repeat(nodes[self._own], self._components))
        self._rows = np.r_[velocity_rows, system.sizes[0] + vertices]
        first_velocity = self._components * nodes[: self._own.start].sum()
        first_pressure = self._components * nodes.sum() + (self._comm.exscan(len(vertices)) or 0)
        self._places = np.r_[
            first_velocity + np.arange(len(velocity_rows)),
            first_pressure + np.arange(len(vertices)),
        ]

    def _matrix(self, block: Any, nodes: np.ndarray, vertices: np.ndarray) -> sparse.csc_array:
        size = block.getBlockSize()
        own = (self._own.start + np.flatnonzero(nodes[self._own])).astype(PETSc.IntType)
        chosen = PETSc.IS().createBlock(size, own, comm=block.comm)
        part = block.createSubMatrix(chosen, chosen).convert("aij")
        velocity = self._joined(to_scipy(part), sparse.vstack)
        velocity = sparse.kron(velocity, sparse.eye_array(self._components // size), format="csr")
        columns = np.flatnonzero(np.repeat(nodes, self._components))
        divergence = self._joined(self._divergence[vertices][:, columns], sparse.vstack)
        scaled = self._system.continuity_scale * divergence
        return sparse.block_array([[velocity, -divergence.T], [scaled, None]], format="csc")

    def solve(self, residual: np.ndarray) -> np.ndarray:
        result = np.zeros_like(residual)
        if self._factors is not None:
            given = np.zeros(self._factors.shape[0])
            given[self._places] = residual[self._rows]
            result[self._rows] = self._factors.solve(self._system.domain.total(given))[self._places]
        return result
