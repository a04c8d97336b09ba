"""When a run until periodic ends: once a period repeats the last or, if none will, once the
averages over many periods have settled."""

import logging
from typing import Any

import numpy as np
from scipy.special import stdtrit

from varvisc.case.schedule import has_passed
from varvisc.flow.observe.wall_shear import WallShear
from varvisc.flow.time.stepper import Stepper

log = logging.getLogger(__name__)

SETTLED_WITHIN = 0.01
WARNS_FROM = 0.01  # a distance from the periodic state, when the periods have run out
CONFIDENCE = 0.95
FEWEST_PERIODS = 3
OUTLYING = 3  # a first period that scatters the means so many times more is still the start
# Of the largest among the places: a smaller mean is judged as if it had this size.
SLIGHT = {
    "place_wall_shear": 0.01,
    "kinetic_energy": 1,
    "scalar_flux": 1,
    "flow_rate": 1,
    "force": 1,
}


class Averaging:
    def __init__(
        self, stepper: Stepper, wall_shear: WallShear, history: dict[str, list[Any]]
    ) -> None:
        self._beats, self._wall_shear, self._history = stepper.beats, wall_shear, history
        self._clock, self._schedule = stepper.clock, stepper.equations.schedule
        self._is_periodic = bool(stepper.equations.case.time.until)

    def begin_step(self) -> None:
        """A new period replaces the averages, unless the flow has stopped coming nearer."""
        is_new = self._is_periodic and has_passed(self._schedule.beats, *self._clock.times[2:0:-1])
        if is_new and (not self._beats.has_stalled or self._hold_a_transient):
            self._wall_shear.forget()

    @property
    def _hold_a_transient(self) -> bool:
        count = self.periods
        return count > FEWEST_PERIODS and self._scatter(count) > OUTLYING * self._scatter(count - 1)

    def end_step(self) -> None:
        if self._ends_a_period and self.periods >= FEWEST_PERIODS:
            log.info(
                "the averages over %d beats are within %.2g %%", self.periods, 100 * self.error
            )

    @property
    def _ends_a_period(self) -> bool:
        return self._is_periodic and self._clock.has_passed(self._schedule.beats)

    @property
    def periods(self) -> int:
        """That the averages span."""
        return round(self._wall_shear.span / self._schedule.span) if self._is_periodic else 0

    @property
    def is_over(self) -> bool:
        if not self._ends_a_period:
            return False
        if self.periods <= 1:
            return self._beats.repeats
        has_enough = self._beats.has_stalled and self.periods >= FEWEST_PERIODS
        return has_enough and self.error <= SETTLED_WITHIN

    @property
    def error(self) -> float:
        """Of the least certain average, relative: its confidence interval by the method of batch
        means, with a batch for each period."""
        count = self.periods
        return float(self._scatter(count) * stdtrit(count - 1, (1 + CONFIDENCE) / 2) / count**0.5)

    def _scatter(self, count: int) -> float:
        """The largest standard deviation among the means of the last periods, relative."""
        history, pressures = self._history, np.array(self._history["mean_pressure"])
        signals = [(pressures - pressures.mean(axis=1, keepdims=True), 1.0)]
        signals += [(history[name], slight) for name, slight in SLIGHT.items() if name in history]
        largest = 0.0
        for signal, slight in signals:
            values = np.nan_to_num(np.reshape(signal, (len(signal), np.size(signal[0]))))
            sizes = self._means(np.abs(values), count).mean(axis=0)
            sizes = np.maximum(sizes, slight * sizes.max(initial=0) + 1e-300)
            deviations = self._means(values, count).std(axis=0, ddof=1) / sizes
            largest = deviations.max(initial=largest)
        return largest

    def _means(self, values: np.ndarray, count: int) -> np.ndarray:
        """Over each of the last periods that have ended."""
        times, period = np.array(self._history["time"]), self._schedule.span
        parts = np.diff(times)[:, None] * (values[1:] + values[:-1]) / 2
        back = round(times[-1] / period) - 1 - (times[1:] + times[:-1]) / 2 // period
        return np.array([parts[back == k].sum(axis=0) / period for k in range(count)])

    def results(self) -> dict[str, tuple[tuple[()], float]]:
        if self.periods <= 1:
            return {"periodic_error": ((), self._beats.distance)} if self._is_periodic else {}
        return {"periodic_error": ((), self._mismatch), "averaging_error": ((), self.error)}

    @property
    def _mismatch(self) -> float:
        return float(self._beats.mismatches[-self.periods :].max())

    @property
    def warning(self) -> str:
        """At the end of the run."""
        beats = self._beats
        if self.periods > 1:
            state = "have settled to" if self.is_over else "are still uncertain by"
            return (
                f"the flow does not repeat: one period differs from the next by up to "
                f"{self._mismatch:.1%}. The averages are over the last {self.periods}, and {state} "
                f"{self.error:.2%}; any one instant is only a sample"
            )
        if not self._is_periodic or beats.distance <= WARNS_FROM:
            return ""
        return (
            f"the flow is not periodic after {len(beats.mismatches)} periods: the last differs by "
            f"{beats.mismatches[-1].max():.1%} from the one before; give a later 'end'"
        )
