"""Time stepping, or none."""

from typing import Annotated, Any, NamedTuple, Self

import numpy as np
from pydantic import model_validator

from varvisc.schema import Count, Model, Positive, one_of, spelled

MAX_STEPS = 1_000_000
SAMPLES = 24


class SchemeTraits(NamedTuple):
    implicit: bool = False
    """Whether viscosity and convection are those of the new time, and not extrapolated."""
    splits: bool = False
    """Whether velocity and pressure are found one after the other."""


# Their classes are in flow/schemes/, which a case may not import.
SCHEMES = {
    "coupled": SchemeTraits(),
    "implicit": SchemeTraits(implicit=True),
    "pressure_correction": SchemeTraits(splits=True),
    "steady": SchemeTraits(implicit=True),
}
AUTO, STEADY = "auto", "steady"


class Time(Model):
    step: Positive
    """τ."""
    end: Positive | None = None
    """T, a multiple of the step."""
    steps: Count | None = None
    """The number of steps, in place of `end`."""
    scheme: Annotated[str, spelled(AUTO, *SCHEMES)] = AUTO
    """`coupled` is the paper's, and `auto` leaves it only where it is wrong. `implicit` suits
    any fluid. `pressure_correction` (GL only) is cheaper, and differs."""
    steady_tolerance: Positive | None = None
    """Stop once the velocity's relative change in a step falls below this."""
    speed_limit: Positive | None = None
    """A faster flow has diverged. Default: 10⁶ times the largest given speed, or 10⁶ if more."""

    @model_validator(mode="after")
    def _whole_steps(self) -> Self:
        if isinstance(self, Steady):
            return self
        if self.is_steady:
            raise ValueError("a steady flow has no step: write 'time: steady'")
        if (self.end is None) == (self.steps is None):
            raise ValueError("give exactly one of 'end' and 'steps'")
        count = self.steps or (self.end or 0) / self.step
        if count > MAX_STEPS + 0.5:
            raise ValueError(f"{count:,.0f} steps are more than the limit of {MAX_STEPS:,}")
        if round(count) < 1 or abs(count - round(count)) > 1e-9 * count:
            raise ValueError(f"end {self.end:g} is not a multiple of the step {self.step:g}")
        return self

    @property
    def count(self) -> int:
        return self.steps or round((self.end or 0) / self.step)

    @property
    def duration(self) -> float:
        return self.count * self.step

    @property
    def is_steady(self) -> bool:
        return self.scheme == STEADY

    @property
    def levels(self) -> np.ndarray:
        """The time after each step."""
        return self.step * np.arange(1, self.count + 1)

    @property
    def samples(self) -> np.ndarray:
        """A few of those times, spread over the run."""
        levels = self.levels
        return levels[np.unique(np.linspace(0, len(levels) - 1, SAMPLES).round().astype(int))]

    def __str__(self) -> str:
        return STEADY if self.is_steady else f"{self.count:,} steps of {self.step:g}"


class Steady(Time):
    """One step that takes no time."""

    step: float = 0.0
    steps: Count | None = 1
    scheme: str = STEADY


def steady_or_stepped(value: Any) -> Any:
    if isinstance(value, str):
        one_of(value, [STEADY])
        return Steady()
    return value
