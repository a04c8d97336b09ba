"""Lead a steady flow with a polymer on by steps in pseudo-time, of one linear solve each.

A guess from another mesh lacks this one's thin layers of stress. And a solid's modulus is ν/λ, so
the shorter relaxation times of a continuation would only make its plug stiffer.
"""

import logging
from contextlib import suppress

import numpy as np

from varvisc.errors import DivergedError
from varvisc.flow.model.linearisation import Linearisation
from varvisc.flow.solve.newton import Newton
from varvisc.physics.polymers import mean_relaxation_time

log = logging.getLogger(__name__)

# Steps lengthen while they change the stretch by less than the first, and are taken again if by
# more than the second.
AIMED_CHANGE, TOO_MUCH_CHANGE = 0.1, 0.5
FACTORS, AFTER_A_FAILURE = (0.4, 2), 4  # on the damping
HANDED_OVER_BELOW = 1e-2  # a step's change
NEARLY_UNDAMPED = 0.1
AT_REST = 1e-3  # of the first speed
MOST_STEPS, UNJUDGED_STEPS = 120, 2


def relaxes(newton: Newton, damping: float, inertia: int = 1) -> bool:
    """From the present fields. The first `damping` is the relaxation time over the step."""
    problem, polymer = newton.problem, newton.problem.equations.polymer
    assert polymer is not None
    stretches, time = polymer.unknown, mean_relaxation_time(problem.equations.case.polymer)
    plain, near = Linearisation(inertia=inertia), HANDED_OVER_BELOW

    def speed() -> float:
        return problem.equations.domain.norm(problem.equations.u.values)

    first_speed = speed()
    problem.begin(plain, aligned=True)
    with suppress(DivergedError):
        for count in range(MOST_STEPS):
            problem.start_a_pseudo_step()
            before = problem.fields
            problem.linearise(plain._replace(damping=damping / time), stepped=count > 0)
            problem.correct(newton.reductions[1])
            change = stretches.size(stretches.values - stretches.levels[0])
            log.debug("pseudo-time: damping %.1e, change %.1e", damping, change)
            if not change < TOO_MUCH_CHANGE and count >= UNJUDGED_STEPS:
                problem.set(before)
                damping *= AFTER_A_FAILURE
                continue
            if speed() < AT_REST * first_speed and change < HANDED_OVER_BELOW:
                # A solid at rest may hold any stress, so Newton's method could not finish.
                problem.linearise(plain, stepped=True)
                if polymer.is_held_by_its_yield_stress():
                    return True
            if change < near and damping < NEARLY_UNDAMPED:
                if newton.converges(plain):
                    return True
                near = change / 100
            damping *= float(np.clip(change / AIMED_CHANGE, *FACTORS))
    return False
