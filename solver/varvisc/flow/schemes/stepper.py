"""BDF2 with a BDF1 start: the time levels, and what each step extrapolates from them."""

import numpy as np

from varvisc.case.model import InitialVelocity
from varvisc.errors import DivergedError
from varvisc.flow.equations.equations import Equations
from varvisc.flow.schemes.scheme import Scheme
from varvisc.flow.timing import Stopwatch
from varvisc.storage.checkpoint import SpreadState, State
from varvisc.tables import formula

BDF1 = np.array([1.0, -1.0, 0.0]), np.array([1.0, 0.0])
BDF2 = np.array([1.5, -2.0, 0.5]), np.array([2.0, -1.0])
"""Weights of τ∂ₜ on the new and the two old levels, and of the extrapolation on the old ones."""

# A change this small is solver error, which extrapolating would only amplify into the next guess.
NEGLIGIBLE_CHANGE = 1e-10


class Stepper:
    def __init__(self, equations: Equations, scheme: Scheme, stopwatch: Stopwatch) -> None:
        self.equations, self.scheme, self._stopwatch = equations, scheme, stopwatch
        self._case, self._domain = equations.case, equations.domain
        domain = self._domain
        self.step = 0
        self.change = np.inf
        """‖uₙ − uₙ₋₁‖/‖uₙ‖ over the nodes."""
        self.velocities = [np.zeros((len(domain.nodes), domain.dimension))] * 3
        self.pressures = [np.zeros(len(domain.vertices))] * 2
        """Both newest first."""
        self.speed = self.given_speed = 0.0
        """The largest component now, and the largest that the data have given so far."""
        self.is_driven = False
        self._explicit: list[np.ndarray] = []

    @property
    def time(self) -> float:
        return self.step * self._case.time.step

    def start(self) -> None:
        """Set the state at t = 0."""
        equations = self.equations
        initial = "rest" if self._case.time.is_steady else self._case.initial
        if initial == "exact":
            self._set_exact(0)
        elif isinstance(initial, InitialVelocity):
            points = self._domain.mesh.points[self._domain.nodes]
            equations.velocity.dat.data_wo[:] = formula.vector_at_points(
                initial.velocity, points, 0
            )
        elif initial == "stokes":
            self._solve_stokes()
        velocity = equations.velocity.dat.data_ro.copy()
        equations.wind.dat.data_wo[:] = velocity
        equations.viscosity.update()
        self.velocities = [velocity] * 3
        self.pressures = [equations.pressure.dat.data_ro.copy()] * 2
        self.speed = self._domain.largest(velocity)
        self.given_speed = max(self.given_speed, self.speed)
        self._update_explicit(0)

    def advance(self) -> None:
        equations, tau = self.equations, self._case.time.step
        derivative, extrapolation = BDF2 if self.step else BDF1
        derivative = derivative / tau if tau else 0 * derivative
        self.step += 1
        old, older = self.velocities[:2]
        equations.time.assign(self.time)
        equations.rate.assign(derivative[0])
        equations.history.dat.data_wo[:] = _combine(derivative[1:], self.velocities)
        equations.wind.dat.data_wo[:] = _combine(extrapolation, self.velocities)
        if self._explicit:
            equations.explicit = _combine(extrapolation, self._explicit)
        equations.outlets.begin_step(self.time, derivative)
        equations.entering.begin_step(self.time, derivative, self.velocities)
        with self._stopwatch("assembly"):
            equations.follow_wind()

        if self.step == 1 and self._case.initial == "exact" and tau:
            self._set_exact(self.time)
        else:
            guess = extrapolation if self.change > NEGLIGIBLE_CHANGE else BDF1[1]
            equations.velocity.dat.data_wo[:] = _combine(guess, self.velocities)
            if self.scheme.extrapolates_pressure:
                equations.pressure.dat.data_wo[:] = _combine(guess, self.pressures)
            self._impose_boundary_values()
            self.scheme.solve(from_rest=not self.speed)

        velocity = equations.velocity.dat.data_ro.copy()
        self._refuse_blow_up(velocity)
        self.velocities = [velocity, old, older]
        self.pressures = [equations.pressure.dat.data_ro.copy(), self.pressures[0]]
        self.change = self._relative_change(velocity, old)
        if self.scheme.remaining_change is not None:
            self.change = self.scheme.remaining_change
        equations.entering.end_step(velocity)
        equations.outlets.end_step(velocity)
        self._update_explicit(0)

    def _relative_change(self, new: np.ndarray, old: np.ndarray) -> float:
        size = self._domain.norm(new)
        return self._domain.norm(new - old) / size if size else np.inf

    def _update_explicit(self, level: int) -> None:
        if term := self.equations.gradient_term:
            time = (self.step - level) * self._case.time.step
            with self._stopwatch("assembly"):
                newest = term(self.velocities[level], time)
            self._explicit = [newest, self._explicit[0] if self._explicit else newest]

    def _set_exact(self, time: float) -> None:
        exact, points = self._case.exact, self._domain.mesh.points
        assert exact is not None
        velocity = formula.vector_at_points(exact.velocity, points[self._domain.nodes], time)
        pressure = formula.at_points(exact.pressure, points[self._domain.vertices], time)
        self.equations.velocity.dat.data_wo[:] = velocity
        self.equations.pressure.dat.data_wo[:] = pressure / self._case.rho

    def _impose_boundary_values(self) -> None:
        given = self.equations.constraints.impose(self.equations.velocity.dat.data, self.time)
        self.given_speed, self.is_driven = max(self.given_speed, given), bool(given)

    def _refuse_blow_up(self, velocity: np.ndarray) -> None:
        self.speed = self._domain.largest(velocity)
        limit = self._case.time.speed_limit or 1e6 * max(self.given_speed, 1)
        if not np.isfinite(self.speed):
            raise DivergedError("the velocity is no longer finite")
        if self.speed > limit:
            raise DivergedError(
                f"the velocity reached {self.speed:.3g}, past time.speed_limit {limit:.3g}"
            )

    def _solve_stokes(self) -> None:
        """Steady Stokes flow with the data of t = 0."""
        equations = self.equations
        equations.inertia.assign(0)
        equations.outlets.hold()
        equations.entering.begin_step(0, np.zeros(3), self.velocities)
        self._impose_boundary_values()
        self.scheme.solve_stokes()
        self._refuse_blow_up(equations.velocity.dat.data_ro)
        equations.entering.restore({})
        equations.inertia.assign(1)

    def state(self) -> SpreadState:
        domain = self._domain
        return {
            "step": np.array(self.step),
            "given_speed": np.array(self.given_speed),
            "velocities": domain.rows(np.stack(self.velocities[:2], axis=1)),
            "pressures": domain.rows(np.stack(self.pressures, axis=1), domain.vertices),
            "capacitor": self.equations.outlets.capacitor,
            **self.equations.entering.state(),
            **self.scheme.state(),
        }

    def restore(self, state: State) -> None:
        domain, equations = self._domain, self.equations
        self.step, self.given_speed = int(state["step"]), float(state["given_speed"])
        velocities = domain.scatter(state["velocities"])
        pressures = domain.scatter(state["pressures"], domain.vertices)
        self.velocities = [velocities[:, level].copy() for level in (0, 1, 1)]
        self.pressures = [pressures[:, level].copy() for level in (0, 1)]
        self.change = self._relative_change(*self.velocities[:2])
        equations.velocity.dat.data_wo[:] = self.velocities[0]
        equations.pressure.dat.data_wo[:] = self.pressures[0]
        equations.outlets.capacitor = state["capacitor"]
        equations.entering.restore(state)
        self.speed = domain.largest(self.velocities[0])
        self.scheme.restore(state)
        equations.time.assign(self.time)
        self._update_explicit(1)
        self._update_explicit(0)


def _combine(weights: np.ndarray, levels: list[np.ndarray]) -> np.ndarray:
    return weights[0] * levels[0] + weights[1] * levels[1]
