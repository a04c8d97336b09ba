"""Whether the steps follow the flow."""

import numpy as np

from varvisc.flow.monitors.checks.check import Check
from varvisc.flow.schemes.coupled import unsuited


class Oscillation(Check):
    """In any flow that the step resolves, the second difference is far below the first."""

    name, blames = "oscillation", "extrapolation"
    NOTICEABLE = 1e-3  # of the velocity

    def patience(self, is_last: bool) -> int:
        return 12  # an impulsive start rings for fewer steps

    def fault(self, is_last: bool) -> str | None:
        change = self.stepper.change
        norm = self.domain.norm
        new, old, older = self.flow.velocities
        if self.flow.clock.step <= 2 or not self.NOTICEABLE / 2 < change < np.inf:
            return None
        if norm(new - 2 * old + older) / norm(new) <= max(self.NOTICEABLE, change):
            return None
        return (
            f"the velocity oscillates from step to step by {change:.1e} of its size, which is the "
            f"scheme's doing and not the flow's; {self.remedy}"
        )


class Lag(Check):
    name, audited, blames = "lag", True, "extrapolation"
    LIMIT = 0.05
    # For a law that the extrapolation does not suit, any lag may hide an error many times as large.
    LIMIT_IF_UNSUITED = 1e-6

    def patience(self, is_last: bool) -> int:
        return 1 if is_last and unsuited(self.case) else super().patience(is_last)

    def fault(self, is_last: bool) -> str | None:
        audit, lags = self.auditor.latest, "the extrapolated viscosity lags the flow"
        if (lag := audit.lag * np.sqrt(audit.activity)) > self.LIMIT:
            return f"{lags}, and the stress is off by {lag:.0%}; {self.remedy}"
        if is_last and audit.lag > self.LIMIT_IF_UNSUITED and (objection := unsuited(self.case)):
            return f"{lags} and may never catch up, as {objection}; {self.remedy}"
        return None


class Unsettled(Check):
    name = "unsettled"

    def fault(self, is_last: bool) -> str | None:
        tolerance, change = self.case.time.steady_tolerance, self.stepper.change
        if not (is_last and tolerance and tolerance <= change and self.stepper.speed):
            return None
        return (
            f"the flow is not steady: it still changes by {change:.1e} a step, above "
            f"steady_tolerance {tolerance:g}; run for longer, or use 'time: steady'"
        )
