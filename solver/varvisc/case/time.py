"""Time stepping, or none."""

from typing import Annotated, Any, NamedTuple, Self

from pydantic import Field, model_validator

from varvisc.schema import Count, Model, Positive, one_of, spelled

MAX_STEPS = 1_000_000


class SchemeTraits(NamedTuple):
    implicit: bool = False
    """Whether viscosity and convection are those of the new time, and not extrapolated."""
    splits: bool = False
    """Whether velocity and pressure are found one after the other."""


# Their classes are in flow/time/, which a case may not import.
SCHEMES = {
    "coupled": SchemeTraits(),
    "implicit": SchemeTraits(implicit=True),
    "pressure_correction": SchemeTraits(splits=True),
    "steady": SchemeTraits(implicit=True),
}
AUTO, STEADY, PERIODIC = "auto", "steady", "periodic"
# By dimension: a chosen step's error is to stay well below that of the meshes that one can afford.
TOLERANCES = {2: 1e-6, 3: 3e-4}
WITH_A_POLYMER = 1e-5  # in 2D: its stress is less exact than a velocity, and its steps cost more
LOOSEST_TOLERANCE = 0.01


class Time(Model):
    end: Positive | None = None
    """T. With a `step`, a multiple of it."""
    until: Annotated[str, spelled(PERIODIC)] | None = None
    """`periodic`, in place of `end`: until one period repeats the last."""
    period: Positive | None = None
    """Of the flow's data. Default: found from its formulas and waveforms."""
    step: Positive | None = None
    """τ. Default: chosen step by step, to hold the `tolerance`."""
    steps: Count | None = None
    """The number of steps, in place of `end`."""
    tolerance: Annotated[Positive, Field(le=LOOSEST_TOLERANCE)] | None = None
    """The relative error allowed in one chosen step. Default: 10⁻⁶ in 2D, or 10⁻⁵ with a polymer,
    and 3·10⁻⁴ in 3D."""
    scheme: Annotated[str, spelled(AUTO, *SCHEMES)] = AUTO
    """`coupled` is the paper's, and `auto` leaves it only where it is wrong. `implicit` suits
    any fluid. `pressure_correction` (GL only) is cheaper, and differs."""
    steady_tolerance: Positive | None = None
    """Stop once the velocity's relative change in a step falls below this, and no more is to
    come."""
    speed_limit: Positive | None = None
    """A faster flow has diverged. Default: 10⁶ times the largest given speed, or 10⁶ if more."""

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if isinstance(self, Steady):
            return self
        if self.is_steady:
            raise ValueError("a steady flow has no step: write 'time: steady'")
        if [self.end, self.steps, self.until].count(None) != 2:
            raise ValueError("give exactly one of 'end' and 'steps', or 'until: periodic'")
        if self.until and self.steady_tolerance:
            raise ValueError("a periodic flow does not settle: leave out 'steady_tolerance'")
        if self.step is None:
            if self.steps:
                raise ValueError("'steps' needs a 'step'; give 'end' to have the steps chosen")
        elif self.tolerance:
            raise ValueError("'tolerance' is for chosen steps: leave out it or 'step'")
        elif not self.until:
            check_whole_steps("end", self.duration, self.step)
        return self

    @property
    def duration(self) -> float:
        """0 if the flow is steady, or runs until it is periodic."""
        return self.end or (self.steps or 0) * (self.step or 0)

    @property
    def count(self) -> int | None:
        """Of the steps, where that is known beforehand."""
        return self.steps or (round(self.end / self.step) if self.end and self.step else None)

    @property
    def is_steady(self) -> bool:
        return self.scheme == STEADY

    def __str__(self) -> str:
        if self.count:
            return STEADY if self.is_steady else f"{self.count:,} steps of {self.step:g}"
        steps = f"steps of {self.step:g}" if self.step else "chosen steps"
        return f"{steps} until " + (self.until or f"t = {self.end:g}")


def check_whole_steps(name: str, duration: float, step: float) -> None:
    if (count := duration / step) > MAX_STEPS + 0.5:
        raise ValueError(f"{count:,.0f} steps are more than the limit of {MAX_STEPS:,}")
    if round(count) < 1 or abs(count - round(count)) > 1e-9 * count:
        raise ValueError(f"{name} {duration:g} is not a multiple of the step {step:g}")


class Steady(Time):
    """One step that takes no time."""

    step: float | None = 0.0
    steps: Count | None = 1
    scheme: str = STEADY


def steady_or_stepped(value: Any) -> Any:
    if isinstance(value, str):
        return Steady() if one_of(value, [STEADY, PERIODIC]) == STEADY else {"until": PERIODIC}
    return value
