"""The times of the last levels, and the weights of BDF2 that follow from them."""

from collections.abc import Sequence

import numpy as np

from varvisc.case.schedule import has_passed


class Clock:
    def __init__(self) -> None:
        self.step = 0
        self.times = np.zeros(4)
        """Newest first. During a step, the first is the time that is being solved for."""
        self.smooth_steps = 0
        """How many of the last steps the flow has been smooth over. BDF2 needs two."""

    @property
    def time(self) -> float:
        return float(self.times[0])

    @property
    def size(self) -> float:
        """Of the last step; 0 at the start, and in a steady flow."""
        return float(self.times[0] - self.times[1])

    def has_passed(self, moments: np.ndarray) -> bool:
        return has_passed(moments, self.times[1], self.time)

    def advance(self, time: float) -> None:
        self.step, self.smooth_steps = self.step + 1, self.smooth_steps + 1
        self.times = np.r_[time, self.times[:-1]]

    def hold(self, time: float) -> None:
        """A step of no length, to a steady flow with the data of that time."""
        self.advance(time)
        self.times[:] = time

    @property
    def _ratio(self) -> float:
        """Of the last step to the one before. The first has 0, which makes it BDF1."""
        return self.size / (self.times[1] - self.times[2]) if self.smooth_steps > 1 else 0.0

    @property
    def derivative(self) -> np.ndarray:
        """The weights of d/dt on the new level and the two old ones."""
        ratio = self._ratio
        weights = np.array([1 + 2 * ratio, -((1 + ratio) ** 2), ratio**2]) / (1 + ratio)
        return weights / self.size if self.size else np.zeros(3)

    @property
    def extrapolation(self) -> np.ndarray:
        """The weights of the two old levels in a guess at the new one."""
        return np.array([1 + self._ratio, -self._ratio])

    @property
    def truncation(self) -> np.ndarray:
        """The weights of the new level and three old ones in the error of a step of BDF2: a
        multiple of their third divided difference."""
        gaps = self.times[:, None] - self.times + np.eye(len(self.times))
        size, both = gaps[0, 1:3]
        return (size * both) ** 2 / (size + both) / gaps.prod(axis=1)

    def state(self) -> dict[str, np.ndarray]:
        counts = {"step": np.array(self.step), "smooth_steps": np.array(self.smooth_steps)}
        return counts | {"times": self.times}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.step, self.smooth_steps = int(state["step"]), int(state["smooth_steps"])
        self.times = state["times"]


def combine(weights: np.ndarray, levels: Sequence[np.ndarray]) -> np.ndarray:
    return sum(
        (w * level for w, level in zip(weights[1:], levels[1:], strict=False)),
        weights[0] * levels[0],
    )
