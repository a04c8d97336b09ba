"""Whether the steps follow the flow."""

import numpy as np

from varvisc.case.time import AUTO
from varvisc.flow.observe.checks.check import Check
from varvisc.flow.time.coupled import start_matters, unsuited
from varvisc.flow.time.steady_state import what_still_changes


class Oscillation(Check):
    """In any flow that the step resolves, the second difference is far below the first."""

    name, blames = "oscillation", "extrapolation"
    NOTICEABLE = 1e-3  # of the velocity

    def patience(self, is_last: bool) -> int:
        return 12  # an impulsive start rings for fewer steps

    def fault(self, is_last: bool) -> str | None:
        if self.case.time.step is None:  # a chosen step holds the second difference itself
            return None
        change = self.stepper.change
        norm = self.domain.norm
        new, old, older = self.flow.u.levels
        if (
            self.flow.clock.step <= 2
            or not self.stepper.speed
            or not self.NOTICEABLE / 2 < change < np.inf
        ):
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
        return 1 if is_last and self._objection else super().patience(is_last)

    @property
    def _objection(self) -> str | None:
        has_been_asked = self.stepper.scheme.catches_up  # by `auto`
        return None if has_been_asked else unsuited(self.case)

    def fault(self, is_last: bool) -> str | None:
        audit, lags = self.auditor.latest, "the extrapolated viscosity lags the flow"
        if (lag := audit.lag * np.sqrt(audit.activity)) > self.LIMIT:
            return f"{lags}, and the stress is off by {lag:.0%}; {self.remedy}"
        if is_last and audit.lag > self.LIMIT_IF_UNSUITED and (objection := self._objection):
            return f"{lags} and may never catch up, as {objection}; {self.remedy}"
        return None


class EarlyLag(Check):
    name, blames = "early lag", "extrapolation"

    def fault(self, is_last: bool) -> str | None:
        flow, case = self.flow, self.case
        lags = case.viscosity.depends_on_shear and not (
            flow.is_nonlinear or case.time.scheme == AUTO
        )
        if not lags or case.exact or case.time.step is None or flow.clock.step == 1:
            return None
        if not start_matters(flow):
            return None
        if (lag := self.auditor.measure(aside=True).lag) <= Lag.LIMIT:
            return None
        return (
            f"the extrapolated viscosity lags the flow as it starts, and the stress is off by "
            f"{lag:.0%}; use 'scheme: auto'"
        )


class Amplified(Check):
    """An instability amplifies errors that were made while it was too small for the choice of the
    step to see. Under constant data it saturates, and forgets them."""

    name = "amplified"
    # For this share of the run, the steps are so many times shorter than earlier ones, and the flow
    # changes so many times faster than its data. A pulse that follows its data has 1 to 3.
    SHARE, SHORTER, FASTER = 0.15, 5.0, 10.0

    def fault(self, is_last: bool) -> str | None:
        time, schedule = self.case.time, self.flow.schedule
        if not is_last or time.step is not None or time.tolerance or time.until:
            return None
        times = np.r_[0, self.history["time"]]
        sizes, moved = np.diff(times), np.diff(np.interp(times, *schedule.variation))
        is_its_own = self.history["relative_change"] > self.FASTER * moved
        is_its_own &= times[1:] <= schedule.constant_from
        is_its_own &= self.SHORTER * sizes < np.maximum.accumulate(sizes)
        if sizes @ is_its_own <= self.SHARE * times[-1]:
            return None
        return (
            f"the flow has had a motion of its own since t = {times[is_its_own.argmax()]:.3g}, "
            "which amplifies the errors of the longer steps before it, so its peaks may be several "
            f"per cent off; give 'step: {np.median(sizes[is_its_own]):.0e}', or use 'accuracy'"
        )


class Unsettled(Check):
    name = "unsettled"

    def fault(self, is_last: bool) -> str | None:
        tolerance = self.case.time.steady_tolerance
        if not (is_last and tolerance and self.stepper.speed):
            return None
        if not (cause := what_still_changes(self.stepper, self.history, tolerance)):
            return None
        return f"the flow is not steady: {cause}; run for longer, or use 'time: steady'"


class Unrepeated(Check):
    name = "unrepeated"
    LIMIT = 0.01

    def fault(self, is_last: bool) -> str | None:
        beats, schedule = self.stepper.beats, self.flow.schedule
        if self.case.time.until or not (is_last and len(beats.mismatches)):
            return None
        change, charge = beats.mismatches[-1]
        remedy = "use 'time: periodic', or run for longer"
        if charge > self.LIMIT:
            return (
                "the last period is not periodic: it began with a Windkessel's pressure "
                f"{charge:.0%} from its periodic state; {remedy}"
            )
        # Whoever asks for less than two periods is asking for the start.
        if change > self.LIMIT and schedule.end > 1.99 * (schedule.period or 0):
            return f"the last period is not periodic: it changes the flow by {change:.1%}; {remedy}"
        return None
