"""The paper's scheme: velocity and pressure from one linear system a step."""

from functools import cached_property

import numpy as np

from varvisc.case.model import Case
from varvisc.errors import DivergedError
from varvisc.flow.linear.solver import LinearSolver
from varvisc.flow.schemes.scheme import Scheme
from varvisc.physics.formulations import FORMULATIONS
from varvisc.storage.checkpoint import SpreadState, State

STOKES_TOLERANCE = 1e-8  # as for Newton's method
STOKES_ITERATIONS = 300  # enough for errors that shrink by only 6 % in each
# Limits on κ = d ln η / d ln γ̇. With an extrapolated viscosity an error in the shear rate follows
# z² + 2κz − κ = 0, so it grows for κ > 1/3 and hardly decays as κ nears −1. An explicit ∇ν term
# oscillates from −0.6 on, and from −0.35 if the law keeps that slope over a wide range.
THICKEST, THINNEST = 0.3, -0.85
WITH_GRADIENT, WITH_GRADIENT_AND_RANGE, WIDE_RANGE = -0.6, -0.35, 100
SHEAR_RATES = np.logspace(-8, 8, 161)


def unsuited(case: Case) -> str | None:
    """Why an extrapolated viscosity cannot follow this case's law, if it cannot."""
    law = case.viscosity
    if not law.depends_on_shear:
        return None
    with np.errstate(all="ignore"):
        nu = law.at(SHEAR_RATES)
        kappa = np.nan_to_num(law.slope(SHEAR_RATES) / nu)
    thinnest = THINNEST
    if FORMULATIONS[case.formulation].explicit_factor:
        thinnest = WITH_GRADIENT_AND_RANGE if nu.max() > WIDE_RANGE * nu.min() else WITH_GRADIENT
    if kappa.max() > THICKEST:
        return (
            "the fluid thickens too fast for the paper's scheme (flow index up to "
            f"{1 + kappa.max():.2f})"
        )
    if kappa.min() < thinnest:
        return (
            "the fluid thins too fast for the paper's scheme (flow index down to "
            f"{max(1 + kappa.min(), 0):.2f})"
        )
    return None


class Coupled(Scheme):
    @cached_property
    def _linear(self) -> LinearSolver:
        return self._solver(self._equations.case.time.step)

    def solve(self, from_rest: bool) -> None:
        self._correct(self._linear)

    def _correct(self, linear: LinearSolver) -> None:
        with self._stopwatch("assembly"):
            residuals = self._equations.residuals()
        if correction := linear.solve(*residuals):
            self._equations.correct(*correction)

    def solve_stokes(self) -> None:
        """By Picard iteration on the viscosity."""
        equations, linear = self._equations, self._solver(0)
        previous = equations.velocities[0]
        for _ in range(STOKES_ITERATIONS):
            equations.follow(previous)
            self._correct(linear)
            velocity = equations.velocity.dat.data_ro.copy()
            if self._domain.norm(velocity - previous) <= STOKES_TOLERANCE * self._domain.norm(
                velocity
            ):
                return
            previous = velocity
        raise DivergedError(
            f"the Stokes start did not converge in {STOKES_ITERATIONS} iterations; start from rest"
        )

    def take_work(self) -> dict[str, int]:
        return self._linear.take_work() | {"nonlinear_iterations": 1}

    def state(self) -> SpreadState:
        """With the choices so far and the factors' origin, a resumed run repeats the digits."""
        state = self._linear.state()
        if self._linear.keeps_factors and self._linear.lu.origin:
            wind, *clock = self._linear.lu.origin
            state |= {"lu_wind": self._domain.rows(wind), "lu_clock": np.array(clock)}
        return state

    def restore(self, state: State) -> None:
        equations = self._equations
        self._linear.restore(state, with_factors="lu_wind" in state)
        if "lu_wind" in state:
            equations.time.assign(state["lu_clock"][0])
            equations.rate.assign(state["lu_clock"][1])
            equations.follow(self._domain.scatter(state["lu_wind"]))
            self._linear.lu.factorise()
