"""Start a flow, and take it from one time level to the next."""

import logging
from typing import Any

import numpy as np

from varvisc.case.model import InitialVelocity
from varvisc.errors import DivergedError, InputError
from varvisc.flow.model.equations import Equations
from varvisc.flow.model.linearisation import PLAIN
from varvisc.flow.time.beats import Beats
from varvisc.flow.time.scheme import Scheme
from varvisc.flow.time.step_control import GivenSteps, StepController
from varvisc.flow.timing import Stopwatch
from varvisc.meshing.boundary.values import padded
from varvisc.meshing.consistency import check_viscosity_at
from varvisc.runtime import on_root
from varvisc.storage.checkpoint import SpreadState, State
from varvisc.tables import formula

log = logging.getLogger(__name__)

# A change this small is solver error, which extrapolating would only amplify into the next guess.
NEGLIGIBLE_CHANGE = 1e-10


class Stepper:
    def __init__(self, equations: Equations, scheme: Scheme, stopwatch: Stopwatch) -> None:
        self.equations, self.scheme, self._stopwatch = equations, scheme, stopwatch
        self._case, self._domain, self.clock = equations.case, equations.domain, equations.clock
        self.change = np.inf
        """‖uₙ − uₙ₋₁‖/‖uₙ‖ over the nodes."""
        self.speed = self.given_speed = 0.0
        """The largest component now, and the largest that the data have given so far."""
        self.is_driven = False
        is_chosen = self._case.time.step is None
        self.beats = Beats(equations)
        self._steps = (
            StepController(equations, self.beats.starting_time)
            if is_chosen
            else GivenSteps(equations)
        )
        self._parts: list[Any] = [self.clock, *equations.terms, scheme, self._steps, self.beats]

    @property
    def was_given(self) -> bool:
        """Whether the newest flow is the exact one, and not solved for."""
        return self.clock.step == 1 and self._case.initial == "exact" and self.clock.size > 0

    def start(self) -> None:
        """Set the state before the first step."""
        equations = self.equations
        if time := self.beats.starting_time:
            log.info(
                "leading in from rest at t = %.3g, since the flow soon forgets its start", time
            )
            self.clock.times[:] = time
            equations.time.assign(time)
        initial = "rest" if self._case.time.is_steady else self._case.initial
        if initial == "exact":
            self._set_exact()
        elif isinstance(initial, InitialVelocity):
            points = self._domain.mesh.points[self._domain.nodes]
            velocity = formula.vector_at_points(initial.velocity, points, 0)
            equations.u.values = padded(velocity, self._domain.components)
        elif initial == "stokes":
            self._solve_stokes()
        equations.wind.dat.data_wo[:] = velocity = equations.u.values
        equations.viscosity.update(PLAIN, stepped=False)
        for unknown in equations.remembered:
            unknown.start()
        self.speed = self._domain.largest(velocity)
        self.given_speed = max(self.given_speed, self.speed)
        for term in equations.terms:
            term.start()
        self.beats.start()

    def advance(self) -> None:
        while not self._try_a_step():
            log.debug("a step from t = %g is tried again, shorter", self.clock.time)
        with self._stopwatch("assembly"):
            for part in (self.equations, self.scheme, self.beats):
                part.end_step()
        self._measure_change()

    def _try_a_step(self) -> bool:
        time, clock, speed = self._steps.next_time(), self.clock, self.speed
        before = clock.state()
        clock.advance(time)
        try:
            self._solve()
            if self._steps.accepts():
                return True
        except DivergedError:
            if not self._steps.may_retry():
                raise
        clock.restore(before)
        self.speed = speed
        if not self.scheme.is_monolithic:
            self.equations.p.values = self.equations.p.levels[0]
        return False

    def _solve(self) -> None:
        equations, clock = self.equations, self.clock
        if self._case.viscosity.depends_on_time:
            on_root(self._domain.comm, self._check_viscosity)
        with self._stopwatch("assembly"):
            equations.begin_step()
            self.scheme.extrapolate()
        if self.was_given:
            self._set_exact()
            if equations.is_nonlinear:
                equations.follow(equations.u.values)
        else:
            guess = clock.extrapolation if self.change > NEGLIGIBLE_CHANGE else np.array([1, 0])
            for unknown in equations.flow_unknowns[: None if self.scheme.is_monolithic else 1]:
                unknown.extrapolate(guess)
            self._impose_boundary_values()
            self.scheme.solve(from_rest=not self.speed)
            if self._case.exact and self._case.exact.null_space:
                equations.remove_null_space()
        self._refuse_blow_up()
        if equations.scalars and (self.was_given or not self.scheme.solves_scalars):
            with self._stopwatch("scalars"):
                self.scheme.carry()

    def _check_viscosity(self) -> None:
        try:
            check_viscosity_at(self._case, self._domain.mesh, self.clock.time)
        except InputError as error:
            raise DivergedError(str(error)) from None

    def _measure_change(self) -> None:
        new, old = self.equations.u.levels[:2]
        size = self._domain.norm(new)
        self.change = self._domain.norm(new - old) / size if size else np.inf
        for carried in self.equations.carried:
            moved = carried.size(carried.levels[0] - carried.levels[1])
            self.change = max(self.change, moved) if size else moved
        if self.scheme.remaining_change is not None:
            self.change = self.scheme.remaining_change

    def _set_exact(self) -> None:
        exact, points, time = self._case.exact, self._domain.mesh.points, self.clock.time
        assert exact is not None
        velocity = formula.vector_at_points(exact.velocity, points[self._domain.nodes], time)
        pressure = formula.at_points(exact.pressure, points[self._domain.vertices], time)
        self.equations.u.values = padded(velocity, self._domain.components)
        self.equations.p.values = pressure / self._case.rho
        if self.equations.polymer:
            self.equations.polymer.take_exact()

    def _impose_boundary_values(self) -> None:
        given = self.equations.constraint.impose(self.equations.velocity.dat.data, self.clock.time)
        self.given_speed, self.is_driven = max(self.given_speed, given), bool(given)

    def _refuse_blow_up(self) -> None:
        self.speed = self._domain.largest(self.equations.velocity.dat.data_ro)
        limit = self._case.time.speed_limit or 1e6 * max(self.given_speed, 1)
        if not np.isfinite(self.speed):
            raise DivergedError("the velocity is no longer finite")
        if self.speed > limit:
            raise DivergedError(
                f"the velocity reached {self.speed:.3g}, past time.speed_limit {limit:.3g}"
            )

    def _solve_stokes(self) -> None:
        """Steady Stokes flow with the data of t = 0."""
        self.equations.begin_step()
        self._impose_boundary_values()
        self.scheme.solve_stokes()
        self._refuse_blow_up()

    def state(self) -> SpreadState:
        equations = self.equations
        state: SpreadState = {
            "given_speed": np.array(self.given_speed),
            "datum": np.array(equations.datum),
            "head": np.array([equations.hydrostatics.gravity, equations.hydrostatics.origin]),
        }
        for part in (*equations.remembered, *self._parts):
            state |= part.state()
        return state

    def restore(self, state: State) -> None:
        equations, domain = self.equations, self._domain
        for unknown in equations.remembered:
            unknown.restore(state)
        (gravity, origin), points = state["head"], domain.mesh.points[domain.vertices]
        then = state["datum"] + self._case.rho * (points - origin) @ gravity
        now = equations.datum + equations.hydrostatics.at(points)
        equations.p.levels = [level + (then - now) / self._case.rho for level in equations.p.levels]
        equations.p.values = equations.p.levels[0]
        self.given_speed, self.speed = (
            float(state["given_speed"]),
            domain.largest(equations.u.values),
        )
        self._measure_change()
        for part in self._parts:
            part.restore(state)
        equations.time.assign(self.clock.time)
