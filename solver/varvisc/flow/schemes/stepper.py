"""BDF2 with a BDF1 start: the time levels, and what each step extrapolates from them."""

from typing import Protocol

import numpy as np

from varvisc.tables import formula
from varvisc.case.model import InitialVelocity
from varvisc.errors import DivergedError
from varvisc.flow.schemes.coupled import Coupled
from varvisc.flow.equations.equations import Equations
from varvisc.flow.timing import Stopwatch
from varvisc.flow.equations.viscosity_gradient import ViscosityGradientTerm

BDF1 = np.array([1.0, -1.0, 0.0]), np.array([1.0, 0.0])
BDF2 = np.array([1.5, -2.0, 0.5]), np.array([2.0, -1.0])
"""Weights of τ∂ₜ on the new and the two old levels, and of the extrapolation on the old ones."""

STOKES_TOLERANCE = 1e-8
STOKES_ITERATIONS = 300
# A change this small is solver error, which extrapolating would only amplify into the next guess.
NEGLIGIBLE_CHANGE = 1e-10


class Scheme(Protocol):
    iterations: int
    factorisations: int
    """Counts, which the diagnostics read and reset."""

    def solve(self) -> None:
        """Correct the equations' velocity and pressure, which hold a guess."""

    def state(self) -> dict[str, np.ndarray]: ...

    def restore(self, state: dict[str, np.ndarray]) -> None: ...


class Stepper:
    def __init__(self, equations: Equations, scheme: Scheme, stopwatch: Stopwatch) -> None:
        self.equations, self.scheme, self._stopwatch = equations, scheme, stopwatch
        self._case, self._domain = case, domain = equations.case, equations.domain
        self.step = 0
        self.change = np.inf
        """‖uₙ − uₙ₋₁‖/‖uₙ‖ over the nodes."""
        self.velocities = [np.zeros((len(domain.nodes), domain.dimension))] * 3
        self.pressures = [np.zeros(len(domain.vertices))] * 2
        """Both newest first."""
        self._given_speed = 1.0
        self._explicit: list[np.ndarray] = []
        self._gradient_term = None
        factor = equations.formulation.explicit_factor
        if factor and case.viscosity.varies:
            self._gradient_term = ViscosityGradientTerm(
                domain, equations.expressions, factor, case.gradient_method
            )

    @property
    def time(self) -> float:
        return self.step * self._case.time.step

    def start(self) -> None:
        """Set the state at t = 0."""
        initial, equations = self._case.initial, self.equations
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
        equations.extrapolated.dat.data_wo[:] = velocity
        equations.update_viscosity()
        self.velocities = [velocity] * 3
        self.pressures = [equations.pressure.dat.data_ro.copy()] * 2
        self._given_speed = max(self._given_speed, self._largest(velocity))
        self._update_explicit(0)

    def advance(self) -> None:
        equations, tau = self.equations, self._case.time.step
        derivative, extrapolation = BDF2 if self.step else BDF1
        self.step += 1
        old, older = self.velocities[:2]
        equations.time.assign(self.time)
        equations.rate.assign(derivative[0] / tau)
        equations.history.dat.data_wo[:] = (derivative[1] * old + derivative[2] * older) / tau
        equations.extrapolated.dat.data_wo[:] = _combine(extrapolation, self.velocities)
        if self._explicit:
            equations.explicit = _combine(extrapolation, self._explicit)
        equations.outlets.begin_step(self.time, derivative / tau)
        with self._stopwatch("assembly"):
            equations.update_viscosity()

        if self.step == 1 and self._case.initial == "exact":
            self._set_exact(self.time)
        else:
            guess = extrapolation if self.change > NEGLIGIBLE_CHANGE else BDF1[1]
            equations.velocity.dat.data_wo[:] = _combine(guess, self.velocities)
            if self._case.time.scheme == "coupled":
                equations.pressure.dat.data_wo[:] = _combine(guess, self.pressures)
            self._impose_boundary_values()
            self.scheme.solve()

        velocity = equations.velocity.dat.data_ro.copy()
        self._refuse_blow_up(velocity)
        self.velocities = [velocity, old, older]
        self.pressures = [equations.pressure.dat.data_ro.copy(), self.pressures[0]]
        self.change = self._relative_change(velocity, old)
        equations.outlets.end_step(velocity)
        self._update_explicit(0)

    def _relative_change(self, new: np.ndarray, old: np.ndarray) -> float:
        size = self._domain.norm(new)
        return self._domain.norm(new - old) / size if size else np.inf

    def _largest(self, values: np.ndarray) -> float:
        largest = np.abs(values).max(initial=0)
        return float(np.max(self._domain.comm.allgather(largest)))

    def _update_explicit(self, level: int) -> None:
        if self._gradient_term:
            time = (self.step - level) * self._case.time.step
            with self._stopwatch("assembly"):
                newest = self._gradient_term(self.velocities[level], time)
            self._explicit = [newest, self._explicit[0] if self._explicit else newest]

    def _set_exact(self, time: float) -> None:
        exact, points = self._case.exact, self._domain.mesh.points
        assert exact is not None
        velocity = formula.vector_at_points(exact.velocity, points[self._domain.nodes], time)
        pressure = formula.at_points(exact.pressure, points[self._domain.vertices], time)
        self.equations.velocity.dat.data_wo[:] = velocity
        self.equations.pressure.dat.data_wo[:] = pressure / self._case.rho

    def _impose_boundary_values(self) -> None:
        equations = self.equations
        values = equations.boundary_velocity.at(self.time)
        equations.velocity.dat.data[equations.fixed_rows] = values[equations.fixed_places]
        self._given_speed = max(self._given_speed, np.abs(values).max(initial=0))

    def _refuse_blow_up(self, velocity: np.ndarray) -> None:
        speed, limit = (
            self._largest(velocity),
            self._case.time.speed_limit or 1e6 * self._given_speed,
        )
        if not np.isfinite(speed):
            raise DivergedError("the velocity is no longer finite")
        if speed > limit:
            raise DivergedError(
                f"the velocity reached {speed:.3g}, past time.speed_limit {limit:.3g}"
            )

    def _solve_stokes(self) -> None:
        """Steady Stokes flow with the data of t = 0, by Picard iteration on the viscosity."""
        equations = self.equations
        equations.inertia.assign(0)
        coupled = Coupled(equations, self._stopwatch)
        equations.outlets.hold()
        self._impose_boundary_values()
        previous = self.velocities[0]
        for _ in range(STOKES_ITERATIONS):
            equations.extrapolated.dat.data_wo[:] = previous
            equations.update_viscosity()
            if self._gradient_term:
                equations.explicit = self._gradient_term(previous, 0)
            coupled.solve()
            velocity = equations.velocity.dat.data_ro.copy()
            self._refuse_blow_up(velocity)
            if self._domain.norm(velocity - previous) <= STOKES_TOLERANCE * self._domain.norm(
                velocity
            ):
                equations.inertia.assign(1)
                return
            previous = velocity
        raise DivergedError(
            f"the Stokes start did not converge in {STOKES_ITERATIONS} iterations; start from rest"
        )

    def state(self) -> dict[str, np.ndarray]:
        domain = self._domain
        return {
            "step": np.array(self.step),
            "given_speed": np.array(self._given_speed),
            "velocities": domain.gather(np.stack(self.velocities[:2], axis=1)),
            "pressures": domain.gather(np.stack(self.pressures, axis=1), domain.vertices),
            "capacitor": self.equations.outlets.capacitor,
            **self.scheme.state(),
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        domain, equations = self._domain, self.equations
        self.step, self._given_speed = int(state["step"]), float(state["given_speed"])
        self.velocities = [state["velocities"][domain.nodes, level] for level in (0, 1, 1)]
        self.pressures = [state["pressures"][domain.vertices, level] for level in (0, 1)]
        self.change = self._relative_change(*self.velocities[:2])
        equations.velocity.dat.data_wo[:] = self.velocities[0]
        equations.pressure.dat.data_wo[:] = self.pressures[0]
        equations.outlets.capacitor = state["capacitor"]
        self.scheme.restore(state)
        equations.time.assign(self.time)
        self._update_explicit(1)
        self._update_explicit(0)


def _combine(weights: np.ndarray, levels: list[np.ndarray]) -> np.ndarray:
    return weights[0] * levels[0] + weights[1] * levels[1]
