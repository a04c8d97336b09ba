"""The easier problems through which Newton's method is led, where it does not converge at once."""

import logging
from contextlib import suppress

import numpy as np

from varvisc.errors import DivergedError
from varvisc.flow.algebra import product, scrambled
from varvisc.flow.model.linearisation import LINEAR, PLAIN, Linearisation
from varvisc.flow.solve.newton import Newton
from varvisc.flow.solve.problems import Fields, FlowProblem
from varvisc.flow.solve.relaxation import relaxes
from varvisc.flow.solve.stages import ElasticStages, Stages
from varvisc.physics.polymers import yield_stress_of
from varvisc.tables.formula import mentions

log = logging.getLogger(__name__)

CREEPING = Linearisation(inertia=0, elasticity=LINEAR)
ON_THE_WAY = 1e-2  # the tolerance of the stages, which are only guesses
FLOORS = 10.0 ** -np.arange(7)  # of the fastest shear
# Stages double after a quick success, and shrink by more after a failure, so that they do not
# cycle. Past the smallest lies a fold.
SMALLEST_STAGE = 1 / 500
QUICK_ITERATIONS = 4
STAGE_SHRINKING = 3
# Steps in pseudo-time lengthen unless the scalars speed up, as on leaving an unstable state. Such a
# flow may have several stable ones, so from then on each step's error is held too.
SPEEDING_UP = 1.2
EASING = 0.5
PATH_TOLERANCE = 5e-4
UNDAMPED_BELOW = 1e-4  # a step's change in the scalars
MOST_PSEUDO_STEPS = 400
MOST_FAILED_STEPS = 25
# A convective flow's steps in pseudo-time lengthen while they change it by less than the first,
# and are taken again if by more than the second. Undamped ones must each change it less.
AIMED_CHANGE, TOO_MUCH_CHANGE = 0.15, 0.4
DAMPING_FACTORS = 0.4, 3  # from one step to the next
# Of the typical shear rate. From the second, Newton's method takes over.
FIRST_DAMPING, NEARLY_UNDAMPED = 2, 0.03
MOST_SETTLING_STEPS = 40


class Continuation:
    """Finds a flow for the scalars as they are."""

    def __init__(self, problem: FlowProblem) -> None:
        self.problem, self.newton, self._equations = problem, Newton(problem), problem.equations

    def solve(self, from_rest: bool) -> None:
        """From the equations' velocity, whose boundary values are set."""
        if not self.converges_at_once(from_rest):
            self.solve_by_stages()

    def converges_at_once(self, from_rest: bool) -> bool:
        """The fields are left as they were if not."""
        start = self.problem.fields
        if from_rest and self._equations.polymer:
            return False  # its first stage may be the whole
        if from_rest:
            self._first_guess()
        if not (converges := self.newton.converges(aligned=not from_rest)):
            self.problem.set(start)
        return converges

    def settles(self, first: Fields, is_damped: bool) -> bool:
        """Lead a steady, convective flow on from the `first` fields by steps in pseudo-time, of one
        linear solve each. In a jet or a vortex Newton's method converges only from very near, so
        stages of the inertia would be tiny. The fields are left as they were if not."""
        problem = self.problem
        if not problem.is_convective:
            return False
        start, rate = problem.fields, problem.system.typical_rate
        problem.set(first)
        problem.begin(PLAIN, aligned=not is_damped)
        damping, change = is_damped * FIRST_DAMPING * rate, is_damped * AIMED_CHANGE
        with suppress(DivergedError):
            for count in range(MOST_SETTLING_STEPS):
                before, last = problem.fields, change
                problem.start_a_pseudo_step()
                problem.linearise(Linearisation(damping=damping, distance=last), count > 0)
                change = problem.correct(self.newton.reductions[1]).overall
                log.debug("pseudo-time: damping %.1e, change %.1e", damping, change)
                if change < ON_THE_WAY and damping < NEARLY_UNDAMPED * rate:
                    if self.newton.converges():
                        return True
                    break
                if not change < (TOO_MUCH_CHANGE if damping else last or AIMED_CHANGE):
                    problem.set(before)
                    damping, change = DAMPING_FACTORS[1] * damping or FIRST_DAMPING * rate, last
                else:
                    damping *= float(np.clip(change / AIMED_CHANGE, *DAMPING_FACTORS))
        problem.set(start)
        return False

    def solve_by_stages(self) -> None:
        case = self._equations.case
        if not (case.inertia or case.polymer):
            self._first_guess()
            self._sharpen(0)
            return
        self._solve_viscous(ON_THE_WAY)
        self._raise(inertia=1)

    def solve_creeping(self) -> None:
        self._solve_viscous(ON_THE_WAY if self._equations.polymer else 0)
        if self._equations.polymer:
            self._raise(inertia=0)

    def _solve_viscous(self, tolerance: float) -> None:
        """Without inertia, and with any polymer as a linear fluid."""
        self._first_guess()
        case = self._equations.case
        if case.polymer and not case.viscosity.depends_on_shear:
            return
        if not self.newton.converges(CREEPING, tolerance, aligned=False):
            self._sharpen(tolerance)

    def _first_guess(self) -> None:
        """Creeping flow of a Newtonian fluid. At rest, a law's own viscosity is far off."""
        equations, rate = self._equations, self.problem.system.typical_rate
        is_driven = equations.domain.largest(equations.u.values) or equations.openings.is_held.any()
        equations.follow(0 * equations.u.values, CREEPING._replace(floor=rate))
        self.problem.correct(self.newton.reductions[0])
        if (
            not is_driven
            and not float(equations.rate)
            and equations.case.viscosity.depends_on_shear
            and not equations.polymer
        ):
            equations.u.values = equations.u.values * self._thinning(rate)

    def _thinning(self, rate: float) -> float:
        """Where pressure drives the flow, that guess has the right stress but the wrong speed."""
        law, found = self._equations.case.viscosity, self._fastest_shear()
        rates = found * np.logspace(-12, 12, 241)
        stresses = np.maximum.accumulate(np.nan_to_num(law.at(rates) * rates))
        return float(np.interp(law.at(rate) * found, stresses, rates)) / found

    def _fastest_shear(self) -> float:
        self.problem.begin(PLAIN, aligned=False)
        return self._equations.domain.largest(self._equations.viscosity.shear_rate)

    def _sharpen(self, tolerance: float) -> None:
        """From a law that is flat below a typical shear rate to the law itself."""
        for floor in [*FLOORS * self._fastest_shear(), 0]:
            eased = CREEPING._replace(floor=floor)
            if self.newton.converges(eased, ON_THE_WAY if floor else tolerance, aligned=False):
                continue
            advice = (
                "Check that the stress rises with the shear rate, and try a milder regularisation"
            )
            if self._equations.openings.free:
                advice += ", or an outlet that is not free"
            if self.problem.wanders:
                advice += ", or a form other than ROT, whose outlet can drive a flow of its own"
            raise DivergedError(
                "Newton's method did not converge even without inertia, and with the law "
                f"flattened below a shear rate of {floor:.3g}: {self.newton.obstacle}. {advice}"
            )

    def _relaxes_as_a_solid(self, inertia: int) -> bool:
        """From the linear fluid's flow, which is left as it was if not."""
        equations, linear = self._equations, self.problem.fields
        if equations.step_rate or not (
            equations.polymer and yield_stress_of(equations.case.polymer)
        ):
            return False
        equations.polymer.unknown.ease(1)
        equations.polymer.unknown.guess(equations.polymer.unknown.values)
        if not (converges := relaxes(self.newton, 1, inertia)):
            self.problem.set(linear)
        return converges

    def _raise(self, inertia: int) -> None:
        """The inertia and the elasticity together, as a rising flow rate would."""
        if self._relaxes_as_a_solid(inertia):
            return
        stages = (ElasticStages if self._equations.polymer else Stages)(self._equations)
        reached, stage = 0.0, stages.first
        while reached < 1:
            trial, before = stages.prepare(min(reached + stage, 1)), self.problem.solves
            eased = Linearisation(inertia=inertia * trial, elasticity=trial)
            if self.newton.converges(eased, ON_THE_WAY if trial < 1 else 0, aligned=False):
                reached = trial
                stage *= 2 if self.problem.solves - before <= QUICK_ITERATIONS else 1
                stages.keep()
                log.info("Newton's method has reached %.3g %% of the %s", 100 * reached, stages.of)
                continue
            stage = (trial - reached) / STAGE_SHRINKING
            if stage < SMALLEST_STAGE * max(reached, SMALLEST_STAGE):
                raise DivergedError(
                    f"Newton's method came to {100 * reached:.3g} % of the {stages.of}, and so "
                    f"{stages.number_at(reached)}, and no further: {self.newton.obstacle}. "
                    f"{stages.advice()}"
                )


def feedback_rate(flow: FlowProblem, together: FlowProblem) -> float:
    """How fast a disturbance of the scalars acts on itself through the flow, at most."""
    system, transport = together.system, together.equations.transport
    assert system.coupling and transport
    together.begin(PLAIN, aligned=True)
    together.linearise(PLAIN, stepped=False)
    system.renew()
    last, scalars, blocks = len(system.unknowns) - 1, transport.unknown, system.coupling.blocks
    inertia = system.weights[-1] * np.outer(
        system.domain.mass_matrix.getDiagonal().array_r, [s.capacity for s in transport.species]
    )
    direction = scrambled(system.domain.numbers(), len(transport.species)) * scalars.scales()
    loads, rate = [0 * values for values in flow.fields], 0.0
    for count in range(5):
        loads[0] = product(blocks[0, last])(direction)
        if not (moved := flow.linear.solve(loads, reduction=1e-2, same_matrix=count > 0)):
            break
        image = product(blocks[last, 0])(moved[0]).reshape(inertia.shape) / inertia
        if not (rate := scalars.size(image) / scalars.size(direction)):
            break
        direction = image / rate
    return rate


def march_to_steady(newton: Newton, damping: float, fallback: float) -> None:
    """Steps in pseudo-time, the first of length 1/`damping`, so that they lead to a stable state.
    Where an undamped step fails, the `fallback` is taken."""
    problem, scalars = newton.problem, newton.problem.equations.scalars
    assert scalars is not None
    first, speeds, is_excited, failures = scalars.values, None, False, 0
    for _ in range(MOST_PSEUDO_STEPS):
        problem.start_a_pseudo_step()
        if not newton.converges(Linearisation(damping=damping), ON_THE_WAY if damping else 0):
            damping, failures = 4 * (damping or fallback), failures + 1
            if failures > MOST_FAILED_STEPS:
                break
            continue
        if not damping:
            return
        change, before, fallback = scalars.values - scalars.levels[0], speeds, damping
        size, speeds = scalars.size(change), damping * change
        if size < newton.tolerance:
            damping = 0.0
        elif before is not None:
            ratio = scalars.size(speeds) / (scalars.size(before) or 1)
            factor = EASING * np.clip(ratio, 0.1, 1) if ratio < SPEEDING_UP else 1
            if is_excited := is_excited or ratio > 1:
                error = scalars.size(speeds - before) / (2 * damping)
                factor = max(factor, min(np.sqrt(error / PATH_TOLERANCE), 4))
            damping *= 0 if size < UNDAMPED_BELOW and ratio < SPEEDING_UP else factor
    case, largest = problem.equations.case, problem.equations.domain.largest
    heated = [name for name, one in case.species.items() if mentions(one.source, "viscosity")]
    if heated and case.feels_scalars and largest(scalars.values) > largest(first):
        raise DivergedError(
            "viscous heating runs away: the hotter the fluid, the faster it flows and the more "
            f"heat it makes, so '{heated[0]}' rises without end; lower the pressure or the force, "
            "give the flow rate instead, or cool the walls"
        )
    raise DivergedError(
        "the scalars and the flow did not settle together; there may be no steady state, so try "
        "stepping in time, or a finer mesh"
    )
