"""A head start for the Krylov solver, from the corrections of the last few steps."""

import math
from typing import Any

import numpy as np

from varvisc.flow.algebra import on_arrays
from varvisc.flow.model.unknown import Unknown
from varvisc.flow.solve.system import System
from varvisc.storage.checkpoint import SpreadState, State

COMBINED = 5
# Enough for the strongest harmonics of a periodic flow.
REMEMBERED = 17


class Recycler:
    """A settling flow needs nearly the same few corrections again and again, and in a periodic one
    each follows from those before it as the last one did.

    PETSc's KSPGuess does much the same, but its memory cannot be put in a checkpoint.
    """

    def __init__(self, system: System) -> None:
        self._system, self._domain = system, system.domain
        self._work = system.new_vector(), system.new_vector()
        self._corrections = np.empty((0, self._work[0].getLocalSize()))

    def remember(self, correction: np.ndarray, count: int) -> None:
        self._corrections = np.vstack([correction, self._corrections[: count - 1]])

    def guess(self, matrix: Any, residual: np.ndarray) -> np.ndarray:
        """The mix of the last corrections and a forecast that leaves the least residual."""
        past, candidates = self._corrections, self._corrections[:COMBINED]
        if not len(past):
            return np.zeros_like(residual)
        if len(past) > 2 * COMBINED:
            candidates = np.vstack([past[:1], self._nearest(past[1:], past[0]) @ past[:-1]])
        images = np.array(list(map(on_arrays(matrix.mult, *self._work), candidates)))
        return self._nearest(images, residual) @ candidates

    def _nearest(self, vectors: np.ndarray, target: np.ndarray) -> np.ndarray:
        """The weights of a least-squares fit."""
        gram, moments = map(self._domain.total, (vectors @ vectors.T, vectors @ target))
        norms = np.sqrt(gram.diagonal()) + 1e-150
        weights = np.linalg.lstsq(gram / np.outer(norms, norms), moments / norms, rcond=1e-12)[0]
        return weights / norms

    def _parts(self) -> dict[str, Unknown]:
        names = {"velocities": "velocity", "pressures": "pressure"}
        return {f"recycled_{names.get(u.name, u.name)}": u for u in self._system.unknowns}

    def state(self) -> SpreadState:
        blocks = np.split(self._corrections.T, np.cumsum(self._system.sizes)[:-1])
        return {
            name: unknown.stored(block.reshape(len(unknown.levels[0]), self._width(unknown, block)))
            for (name, unknown), block in zip(self._parts().items(), blocks, strict=True)
        }

    @staticmethod
    def _width(unknown: Unknown, block: np.ndarray) -> int:
        return math.prod(unknown.levels[0].shape[1:]) * block.shape[1]

    def restore(self, state: State) -> None:
        """Those of another system, as an earlier release may have had, are left."""
        if not self._parts().keys() <= state.keys():
            return
        count = state["recycled_pressure"].shape[1]
        blocks = [
            unknown.own_rows(state[name]).reshape(unknown.levels[0].size, count)
            for name, unknown in self._parts().items()
        ]
        self._corrections = np.ascontiguousarray(np.vstack(blocks).T)
