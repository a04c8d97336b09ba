"""A head start for the Krylov solver, from the corrections of the last few steps."""

from typing import Any

import numpy as np

from varvisc.flow.algebra import on_arrays
from varvisc.flow.linear.system import System
from varvisc.storage.checkpoint import SpreadState, State

REMEMBERED = 5


class Recycler:
    """A settling flow needs nearly the same few corrections again and again.

    PETSc's KSPGuess does much the same, but its memory cannot be put in a checkpoint.
    """

    def __init__(self, system: System) -> None:
        self._domain, self._split = system.domain, len(system.free)
        self._work = system.new_vector(), system.new_vector()
        self._corrections = np.empty((0, self._work[0].getLocalSize()))

    def remember(self, correction: np.ndarray) -> None:
        self._corrections = np.vstack([correction, self._corrections[: REMEMBERED - 1]])

    def guess(self, matrix: Any, residual: np.ndarray) -> np.ndarray:
        """The combination of past corrections that leaves the least residual."""
        if not len(self._corrections):
            return np.zeros_like(residual)
        images = np.array(list(map(on_arrays(matrix.mult, *self._work), self._corrections)))
        gram, moments = self._domain.total(images @ images.T), self._domain.total(images @ residual)
        norms = np.sqrt(gram.diagonal())
        weights = np.linalg.lstsq(gram / np.outer(norms, norms), moments / norms, rcond=1e-12)[0]
        return (weights / norms) @ self._corrections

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
