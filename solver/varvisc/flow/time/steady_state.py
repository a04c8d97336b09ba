"""Whether a flow that is stepped in time has become steady."""

from typing import Any

import numpy as np

from varvisc.flow.time.stepper import Stepper

# What may be left to change: so many times a step's tolerance, but this share is always allowed.
STEPS_WORTH, NEGLIGIBLE = 10, 1e-3
NOISE = 1e-9  # a change of the solvers' own


def what_still_changes(
    stepper: Stepper, history: dict[str, list[Any]], tolerance: float
) -> str | None:
    """What still changes, if anything. A small step changes little even in a flow that is far from
    steady, so what is still to come is judged too."""
    equations, clock, change = stepper.equations, stepper.clock, stepper.change
    if not change < tolerance:
        return f"it still changes by {change:.1e} a step, above steady_tolerance {tolerance:g}"
    schedule = equations.schedule
    if clock.step <= 2 or clock.time < schedule.constant_from or schedule.repeats:
        return "its data are still changing"
    allowed = max(STEPS_WORTH * tolerance, NEGLIGIBLE)
    if (charging := equations.openings.charging()) > allowed:
        return f"a Windkessel is still {charging:.1%} from its final pressure"
    then = min(clock.step * 9 // 10, clock.step - 2)
    before, earlier = history["time"][then - 1 : then + 1]
    rate, former = change / clock.size, history["relative_change"][then] / (earlier - before)
    if change <= NOISE:
        return None
    if not rate < former:
        return "its changes are not dying away"
    remaining = rate * (clock.time - earlier) / np.log(former / rate)
    return f"it has about {remaining:.1e} of its size still to go" if remaining > allowed else None
