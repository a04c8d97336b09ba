"""The times of the last levels, and the weights of BDF2 that follow from them."""

import numpy as np

from varvisc.case.time import Time


class Clock:
    def __init__(self, settings: Time) -> None:
        self._settings, self.step = settings, 0
        self.times = np.zeros(3)
        """Newest first. During a step, the first is the time that is being solved for."""

    @property
    def time(self) -> float:
        return float(self.times[0])

    @property
    def size(self) -> float:
        """Of the last step; 0 at the start, and in a steady flow."""
        return float(self.times[0] - self.times[1])

    @property
    def is_at_the_end(self) -> bool:
        return self.step >= self._settings.count

    def has_passed(self, moments: np.ndarray) -> bool:
        """Whether the last step reached any of them, to within round-off."""
        late = (self.time - moments) / (self.size or 1) + 1e-6
        return bool(((late >= 0) & (late < 1)).any())

    def advance(self) -> None:
        self.step += 1
        self.times = np.r_[self.step * self._settings.step, self.times[:-1]]

    @property
    def _ratio(self) -> float:
        """Of the last step to the one before. The first has 0, which makes it BDF1."""
        return self.size / (self.times[1] - self.times[2]) if self.step > 1 else 0.0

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

    def state(self) -> dict[str, np.ndarray]:
        return {"step": np.array(self.step), "times": self.times}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.step, self.times = int(state["step"]), state["times"]


def combine(weights: np.ndarray, levels: list[np.ndarray]) -> np.ndarray:
    return weights[0] * levels[0] + weights[1] * levels[1]
