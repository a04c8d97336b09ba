"""How long each step is: as given, or as long as its error allows."""

import numpy as np

from varvisc.case.schedule import COINCIDENT
from varvisc.case.time import MAX_STEPS
from varvisc.errors import DivergedError
from varvisc.flow.clock import combine
from varvisc.flow.model.equations import Equations
from varvisc.flow.scales import pushed_speed
from varvisc.flow.time.lead_in import forgets_its_start
from varvisc.runtime import on_root

# Of the span, or of the period if that is shorter: the first steps, whose error cannot be judged,
# the longest, and the shortest before the flow counts as lost.
FIRST, LONGEST, SHORTEST = 2e-4, 0.02, 1e-8
LARGEST_MOVE = 0.15  # of the data in one step, so that no step passes over a brief pulse
SAFETY = 0.8  # on the size that would just meet the tolerance
# A new size costs new factors, so it must be worth them. BDF2 is stable up to a ratio of 2.4.
WORTHWHILE, LARGEST_RATIO, SMALLEST_RATIO = 1.25, 2.0, 0.2
REJECTED_FROM = 2.0  # times the tolerance
QUIET = 0.1  # of the largest flow: a slower one is judged as if it had this size
HELD_BACK = 0.01  # of the speed that a pressure could make, since a resistance may take most of it
# Averages and the extrapolated viscosity err as the second difference does. This times the
# tolerance to the power 2/3 is what a sine has of that.
BEND = 3.0
# A start that will be forgotten may err so many times more at first, and is back to the tolerance
# at the end of the lead-in, or else after this share of the period.
ROUGH, ROUGH_FOR = 30.0, 0.1


class GivenSteps:
    """Steps of the given size."""

    def __init__(self, equations: Equations) -> None:
        self._equations, self._clock = equations, equations.clock

    def next_time(self) -> float:
        return (self._clock.step + 1) * (self._equations.case.time.step or 0.0)

    def accepts(self) -> bool:
        """The step that has just been solved. If not, the next try is shorter."""
        return True

    def may_retry(self) -> bool:
        """After a step that could not be solved."""
        return False

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Take up what `state` saved."""


class StepController(GivenSteps):
    """Steps that hold an estimate of BDF2's local error, in all that has a rate of change."""

    def __init__(self, equations: Equations, start: float) -> None:
        super().__init__(equations)
        schedule, domain = equations.schedule, equations.domain
        self._scale = min(schedule.span, schedule.period or np.inf)
        self._tolerance = schedule.tolerance(domain.dimension)
        rough_until = schedule.span if start else ROUGH_FOR * schedule.span
        self._rough = [start, rough_until] if forgets_its_start(equations) else [0, 0]
        # The run must reach its end, and so lands on nothing that all but coincides with that.
        landings, near = schedule.landings, COINCIDENT * LONGEST * self._scale
        is_apart = (landings < schedule.end - near) | (landings > schedule.end * (1 - 1e-9))
        self._landings = landings[is_apart]
        self._size = FIRST * self._scale
        # A flow's r.m.s. speed is about half of the largest that is given to it.
        pushed = on_root(domain.comm, lambda: pushed_speed(equations.case, domain.mesh))
        speed = equations.constraint.largest_given or HELD_BACK * pushed
        self._largest = speed * np.sqrt(domain.node_count) / 2
        self._charges = np.array([equations.openings.capacitor[0]] * 3)
        self._failures = 0

    def next_time(self) -> float:
        clock, schedule = self._clock, self._equations.schedule
        if not clock.step or clock.has_passed(schedule.kinks):
            # The first step may hold a jump, so the second must not look back over it either.
            clock.smooth_steps, self._size = -1, min(self._size, FIRST * self._scale)
        if self._size < SHORTEST * self._scale or clock.step >= MAX_STEPS:
            raise DivergedError(f"the step has shrunk to {self._size:.1e}, and the flow is lost")
        (times, moved), now = schedule.variation, clock.time % schedule.span
        allowed = np.interp(np.interp(now, times, moved) + LARGEST_MOVE, moved, times, right=np.inf)
        if allowed - now < self._size:
            self._size = max(SAFETY * (allowed - now), min(self._size, FIRST * self._scale))
        landing = self._landings[self._landings > clock.time + COINCIDENT * clock.size][0]
        size = min(self._size, LARGEST_RATIO * clock.size) if clock.smooth_steps > 0 else self._size
        count = np.ceil((landing - clock.time) / size - 1e-6)
        return float(landing if count <= 1 else clock.time + (landing - clock.time) / count)

    def _error(self, charge: np.ndarray) -> float:
        """Over the tolerance."""
        equations, clock, norm = self._equations, self._clock, self._equations.domain.norm
        velocity, old = equations.velocity.dat.data_ro, equations.u.levels
        size = max(norm(velocity), QUIET * self._largest) or 1
        error = norm(combine(clock.truncation, [velocity, *old])) / size
        bend = norm(velocity - combine(clock.extrapolation, old)) / size
        error = max(error, (bend / BEND) ** 1.5)
        for carried in equations.carried:
            missed = combine(clock.truncation, [carried.values, *carried.levels])
            error = max(error, carried.size(missed))
        if len(rows := equations.openings.windkessels):
            missed = combine(clock.truncation, [charge, *self._charges])[rows]
            error = max(error, np.abs(missed).max() / (equations.openings.working_pressure() or 1))
        return error / (self._tolerance * ROUGH ** np.interp(clock.time, self._rough, [1, 0]))

    def accepts(self) -> bool:
        clock, charge = self._clock, self._equations.openings.charge()
        if clock.smooth_steps >= len(clock.times) - 1:
            error = self._error(charge)
            ratio = np.clip(SAFETY / max(error, 1e-9) ** (1 / 3), SMALLEST_RATIO, LARGEST_RATIO)
            if error > 1 or ratio * clock.size > WORTHWHILE * self._size:
                self._size = min(ratio * clock.size, LONGEST * self._scale)
            # What remains at the shortest steps is the solvers' noise, or a corner in the flow.
            least = 10 * SHORTEST * self._scale
            self._size = max(self._size, least)
            if error > REJECTED_FROM and clock.size > LARGEST_RATIO * least:
                return False
        size = self._equations.domain.norm(self._equations.velocity.dat.data_ro)
        self._largest, self._failures = max(self._largest, size), 0
        self._charges = np.array([charge, *self._charges[:-1]])
        return True

    def may_retry(self) -> bool:
        self._size, self._failures = SMALLEST_RATIO * self._clock.size, self._failures + 1
        return self._failures <= 3

    def state(self) -> dict[str, np.ndarray]:
        return {"pace": np.array([self._size, self._largest]), "charges": self._charges}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        (self._size, self._largest), self._charges = state["pace"], state["charges"]
