"""When a run starts. One that seeks a periodic flow needs only so much of its first period as
makes it forget the start, and the next period then shows whether it has."""

import numpy as np

from varvisc.flow.model.equations import Equations

FLUSHES = 3  # times that the inflow must renew the fluid
SHORTEST = 0.2  # of the period
PARTS = 40  # of the period, at one of which it starts


def forgets_its_start(equations: Equations) -> bool:
    """Whether the start is no part of the answer, and the steps are ours to choose."""
    case = equations.case
    return bool(case.time.until) and case.time.step is None and case.initial == "rest"


def starting_time(equations: Equations) -> float:
    # Capacitors, scalars and polymers remember for longer, and their start is the user's.
    has_memory = len(equations.openings.windkessels) or equations.carried
    if has_memory or not forgets_its_start(equations):
        return 0.0
    part = equations.schedule.span / PARTS
    starts = part * np.arange(PARTS)
    inflows = [equations.constraint.given.inflow(start + part / 2) for start in starts]
    entered = part * np.abs(np.cumsum(inflows[::-1])[::-1])
    suits = entered >= FLUSHES * equations.domain.volume
    return float(starts[suits & (np.arange(PARTS) <= (1 - SHORTEST) * PARTS)].max(initial=0))
