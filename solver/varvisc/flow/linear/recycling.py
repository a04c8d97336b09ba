"""A head start for the Krylov solver, from the corrections of the last few steps."""

from typing import Any

import numpy as np

from varvisc.flow.algebra import on_arrays
from varvisc.flow.linear.system import System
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
        self._domain, self._split = system.domain, len(system.free)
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

    def state(self) -> SpreadState:
        domain, columns = self._domain, self._corrections.T
        velocity = columns[: self._split].reshape(
            len(domain.nodes), domain.dimension * columns.shape[1]
        )
        return {
            "recycled_velocity": domain.rows(velocity),
            "recycled_pressure": domain.rows(columns[self._split :], domain.vertices),
        }

    def restore(self, state: State) -> None:
        pressure = self._domain.scatter(state["recycled_pressure"], self._domain.vertices)
        velocity = self._domain.scatter(state["recycled_velocity"])
        columns = np.vstack([velocity.reshape(self._split, pressure.shape[1]), pressure])
        self._corrections = np.ascontiguousarray(columns.T)
