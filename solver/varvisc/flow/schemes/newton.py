"""Newton's method, with continuation where it does not converge by itself."""

import logging

import numpy as np

from varvisc.errors import DivergedError
from varvisc.flow.equations.equations import Equations
from varvisc.flow.linear.solver import LinearSolver

log = logging.getLogger(__name__)

TOLERANCE = 1e-8  # of the solution: below any mesh's error, and above LU's round-off
ON_THE_WAY = 1e-2  # the tolerance of a continuation's stages, which are only guesses
MOST_ITERATIONS = 80  # a stiff yield stress needs up to half as many
PATIENCE = 20  # iterations without a smaller correction
WANDERING = 5  # times both of those, where the problem is not convex
FLOORS = 10.0 ** -np.arange(7)  # of the typical shear rate
# A linear solve gains as many digits as the last correction had, so that convergence is quadratic.
SOLVES_WITHIN = 1e-4, 1e-3
# A swift flow in 3D pays for every digit with iterations, and has far fewer from its mesh.
SWIFT_TOLERANCE, SWIFT_SOLVES_WITHIN = 1e-6, (1e-2, 1e-1)
# After a small correction the matrix is kept, for as long as each is a brisk gain on the last.
NEAR, BRISK = 1e-2, 0.25
# Either field may be zero, so each is also measured against so much of the other.
OF_THE_PRESSURE, OF_THE_VELOCITY = 1e-6, 1e-2
PRESSURE_WEIGHT = 0.1  # it follows from the velocity, and is the noisier of the two
# What is left is about the last correction times the rate of convergence, which is trusted so far.
RATE_SAFETY, BEST_RATE = 3, 1e-2
NEWTON_WITHIN = 0.15  # further off, Picard's method is the surer way to follow a swift flow
# The method is lost once a correction that is not small has grown, or is still large this late.
SMALL, GROWTH, LARGE, LATE = 0.2, 1.5, 0.5, 5
# Stages of the inertia double after a quick success, and shrink by more after a failure, so that
# they do not cycle. Past the smallest lies a fold.
FIRST_STAGE, QUICK, SHRINKING, SMALLEST_STAGE = 1 / 8, 4, 3, 1 / 500

Fields = tuple[np.ndarray, np.ndarray]


class Newton:
    def __init__(self, equations: Equations, linear: LinearSolver) -> None:
        self._equations, self.linear, self._domain = equations, linear, equations.domain
        self.solves, self._obstacle = 0, ""
        self._is_swift = swift = linear.system.is_convective
        self._tolerance = SWIFT_TOLERANCE if swift else TOLERANCE
        self._solves_within = SWIFT_SOLVES_WITHIN if swift else SOLVES_WITHIN
        self._wanders = equations.formulation.outlet_factor > 1 and bool(equations.outlets.names)
        """With ROT's outlet no energy falls, and the method may search long before it converges."""
        self.change = np.inf
        """The last correction, relative."""

    def solve(self, from_rest: bool) -> None:
        """From the equations' velocity, whose boundary values are set."""
        inertia, start = float(self._equations.inertia), self.fields()
        if from_rest:
            self._first_guess()
        if not self._converges(self._tolerance, aligned=not from_rest):
            self.set(start)
            self._continue(inertia)

    def converges_from(self, guess: Fields) -> bool:
        """If not, the equations' fields are left as they were."""
        equations, start = self._equations, self.fields()
        self.set(guess)
        equations.constraints.impose(equations.velocity.dat.data, float(equations.time))
        if not (converged := self._converges(self._tolerance, aligned=True)):
            self.set(start)
        return converged

    def factorise(self) -> None:
        """The exact derivative at the present flow."""
        self._equations.tangency.assign(1)
        self._forget(aligned=True)
        self._linearise(stepped=False)
        self.linear.system.begin_step()
        self.linear.lu.factorise()

    def fields(self) -> Fields:
        return (
            self._equations.velocity.dat.data_ro.copy(),
            self._equations.pressure.dat.data_ro.copy(),
        )

    def set(self, fields: Fields) -> None:
        self._equations.velocity.dat.data_wo[:], self._equations.pressure.dat.data_wo[:] = fields

    def _first_guess(self) -> None:
        """Creeping flow of a Newtonian fluid. At rest, a law's own viscosity is far off."""
        equations, rate = self._equations, self.linear.system.typical_rate
        driven = self._domain.largest(equations.velocity.dat.data_ro)
        inertia = float(equations.inertia)
        equations.inertia.assign(0)
        equations.viscosity.floor.assign(rate)  # the one shear rate of a fluid at rest
        equations.follow(0 * equations.velocities[0])
        try:
            if correction := self._correction(self._solves_within[0]):
                equations.correct(*correction)
        finally:
            equations.viscosity.floor.assign(0)
            equations.inertia.assign(inertia)
        if not driven and not float(equations.rate):
            equations.velocity.dat.data[:] *= self._thinning(rate)

    def _thinning(self, rate: float) -> float:
        """Where pressure drives the flow, that guess has the right stress but the wrong speed."""
        law, found = self._equations.case.viscosity, self._fastest_shear()
        rates = found * np.logspace(-12, 12, 241)
        stresses = np.maximum.accumulate(np.nan_to_num(law.at(rates) * rates))
        return (
            float(np.interp(law.at(rate) * found, stresses, rates)) / found
            if law.depends_on_shear
            else 1
        )

    def _forget(self, aligned: bool) -> None:
        self._equations.wind.dat.data_wo[:] = self._equations.velocity.dat.data_ro
        self._equations.viscosity.forget(aligned)

    def _fastest_shear(self) -> float:
        self._forget(aligned=False)
        return self._domain.largest(self._equations.viscosity.shear_rate)

    def _linearise(self, stepped: bool, distance: float = 0) -> None:
        with self.linear.system.stopwatch("assembly"):
            velocity = self._equations.velocity.dat.data_ro
            self._equations.follow(velocity, stepped=stepped, distance=distance)

    def _correction(self, reduction: float, same_matrix: bool = False) -> Fields | None:
        with self.linear.system.stopwatch("assembly"):
            residuals = self._equations.residuals()
        self.solves += 1
        return self.linear.solve(*residuals, reduction, same_matrix)

    def _relative(self, correction: Fields) -> list[float]:
        scale, norm = self.linear.system.continuity_scale, self._domain.norm
        velocity, pressure = map(norm, self.fields())
        sizes = (
            velocity + OF_THE_PRESSURE * pressure / scale,
            pressure + OF_THE_VELOCITY * scale * velocity,
        )
        return [norm(c) / size if size else 0 for c, size in zip(correction, sizes, strict=True)]

    def _converges(self, tolerance: float, aligned: bool) -> bool:
        equations, changes, least_of_the_velocity = self._equations, [np.inf], np.inf
        self._forget(aligned)
        endurance = WANDERING if self._wanders else 1
        while len(changes) <= endurance * MOST_ITERATIONS:
            try:
                stepped = len(changes) > 1
                self._linearise(stepped, changes[-1] if stepped or not aligned else 0)
                is_near = (
                    self._is_swift and stepped and changes[-1] < min(NEAR, BRISK * changes[-2])
                )
                equations.tangency.assign(
                    aligned or not self._is_swift or changes[-1] < NEWTON_WITHIN
                )
                correction = self._correction(
                    float(np.clip(changes[-1], *self._solves_within)), is_near
                )
            except DivergedError as error:
                self._obstacle = str(error)
                return False
            if correction:
                equations.correct(*correction)
            velocity, pressure = self._relative(correction) if correction else (0.0, 0.0)
            self.change = change = max(velocity, PRESSURE_WEIGHT * pressure)
            log.debug("Newton: inertia %g, change %.1e", float(equations.inertia), change)
            rate = change / changes[-1] if len(changes) > 1 else 1
            if change * min(1, max(RATE_SAFETY * rate, BEST_RATE)) <= tolerance:
                self._linearise(stepped=True)
                return True
            changes.append(change)
            # Without inertia the problem is convex, and Newton finds its way back.
            is_lost = not velocity < max(GROWTH * least_of_the_velocity, SMALL)
            is_lost |= len(changes) > LATE and velocity > LARGE
            least_of_the_velocity = min(velocity, least_of_the_velocity)
            if (is_lost and float(equations.inertia)) or len(changes) - np.argmin(
                changes
            ) > endurance * PATIENCE:
                break
        self._obstacle = f"its last correction was {self.change:.1e} of the solution"
        return False

    def _continue(self, inertia: float) -> None:
        """Creeping flow first, then ever more inertia."""
        equations = self._equations
        equations.inertia.assign(0)
        self._first_guess()
        guess = self.fields()
        if not (inertia and self._converges(ON_THE_WAY, aligned=False)):
            self.set(guess)
            self._sharpen(ON_THE_WAY if inertia else self._tolerance)
        reached, stage, sound = 0.0, FIRST_STAGE, self.fields()
        while reached < inertia:
            equations.inertia.assign(trial := min(reached + stage, inertia))
            before = self.solves
            if self._converges(self._tolerance if trial == inertia else ON_THE_WAY, aligned=False):
                reached, sound = trial, self.fields()
                stage *= 2 if self.solves - before <= QUICK else 1
                log.info("Newton's method has reached %.3g %% of the inertia", 100 * reached)
                continue
            self.set(sound)
            stage = (trial - reached) / SHRINKING
            if stage < SMALLEST_STAGE * max(reached, SMALLEST_STAGE):
                raise DivergedError(
                    f"Newton's method came to {100 * reached:.3g} % of the inertia, and so of the "
                    f"Reynolds number, and no further: {self._obstacle}. {self._advice()}"
                )

    def _sharpen(self, tolerance: float) -> None:
        """From a law that is flat below a typical shear rate to the law itself."""
        for floor in [*FLOORS * self._fastest_shear(), 0]:
            self._equations.viscosity.floor.assign(floor)
            if not self._converges(ON_THE_WAY if floor else tolerance, aligned=False):
                raise DivergedError(
                    "Newton's method did not converge even without inertia, and with the law "
                    f"flattened below a shear rate of {floor:.3g}: {self._obstacle}. Check "
                    "that the stress rises with the shear rate, and try a milder regularisation"
                    + (", or an outlet that is not free" if self._equations.outlets.free else "")
                    + (
                        ", or a form other than ROT, whose outlet can drive a flow of its own"
                        * self._wanders
                    )
                )

    def _advice(self) -> str:
        if self._equations.outlets.free:
            return "A free outlet may not hold this flow: try the form's own outlet"
        if float(self._equations.rate):
            return "Try a smaller step or a finer mesh"
        return "There may be no steady flow: try stepping in time, or a finer mesh"
