"""What is solved for: its values now, its levels in time, and its place in a checkpoint."""

from typing import Any

import numpy as np

from varvisc.flow.clock import combine
from varvisc.flow.space.domain import Domain
from varvisc.storage.together import Rows


class Unknown:
    def __init__(
        self, name: str, domain: Domain, field: Any, numbers: np.ndarray, depth: int
    ) -> None:
        """`field` is a Function, or the shape of a plain array. `numbers` are those of this
        rank's rows in the whole."""
        self.name, self._domain, self._numbers = name, domain, numbers
        self._function = None if isinstance(field, tuple) else field
        self._array = np.zeros(field if self._function is None else 0)
        self.levels = [self.values] * depth
        """Those that have been solved for, newest first."""

    @property
    def values(self) -> np.ndarray:
        """A copy."""
        if self._function is None:
            return self._array.copy()
        return self._function.dat.data_ro.reshape(-1, *self._function.ufl_shape).copy()

    @values.setter
    def values(self, new: np.ndarray) -> None:
        own = self._array if self._function is None else self._function.dat.data_wo
        own[:] = new.reshape(own.shape)

    def start(self) -> None:
        """Take the present values for all levels."""
        self.levels = [self.values] * len(self.levels)

    def correct(self, correction: np.ndarray) -> None:
        self.values = self.values - correction

    def extrapolate(self, weights: np.ndarray) -> None:
        self.values = combine(weights, self.levels)

    def end_step(self) -> None:
        self.levels = [self.values, *self.levels[:-1]]

    def stored(self, values: np.ndarray) -> Rows:
        return Rows(self._numbers, values)

    def own_rows(self, stored: np.ndarray) -> np.ndarray:
        """Of an array that rank 0 has."""
        return self._domain.ask_root(self._numbers, lambda numbers: stored[numbers])

    def state(self) -> dict[str, Any]:
        return {self.name: self.stored(np.stack(self.levels, axis=1))}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        if self.name in state:  # earlier formats had no openings, which need only a guess
            self.levels = [level.copy() for level in self.own_rows(state[self.name]).swapaxes(0, 1)]
            self.values = self.levels[0]


class Scalars(Unknown):
    """All that the flow carries, as (node, scalar)."""

    def __init__(self, domain: Domain, field: Any, samples: np.ndarray) -> None:
        """`samples` are values that they have been given, or will be."""
        super().__init__("scalar_levels", domain, field, domain.numbers(), 3)
        self._given, self.extremes = self.extremes_of(samples), self.extremes_of(self.values)
        """The least and the largest of each, so far."""

    def extremes_of(self, values: np.ndarray) -> np.ndarray:
        own = [-values.min(axis=0, initial=np.inf), values.max(axis=0, initial=-np.inf)]
        return np.max(self._domain.comm.allgather(own), axis=0) * [[-1], [1]]

    def scales(self) -> np.ndarray:
        """What a change in each is measured against: its range, with that of its boundary values
        over the whole run, unless that is round-off."""
        known = np.vstack([self.extremes, self._given, self.extremes_of(self.values)])
        scales = np.maximum(np.ptp(known, axis=0), 1e-4 * np.abs(known).max(axis=0))
        return np.where(scales > 0, scales, 1)

    def size(self, change: np.ndarray) -> float:
        """Relative, as a root mean square."""
        return self._domain.norm(change / self.scales()) / np.sqrt(self._domain.node_count)

    def end_step(self) -> None:
        super().end_step()
        both = np.vstack([self.extremes, self.extremes_of(self.levels[0])])
        self.extremes = np.array([both.min(axis=0), both.max(axis=0)])

    def state(self) -> dict[str, Any]:
        return super().state() | {"extremes": self.extremes}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        super().restore(state)
        self.extremes = state["extremes"]
