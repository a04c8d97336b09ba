"""Second-order rotational pressure correction for GL: scalar solves only.

With the projected velocity eliminated, a step solves the momentum equation with the pressure
pₙ + (4φₙ − φₙ₋₁)/3, then Δφₙ₊₁ = (3/2τ) ∇·u, and sets pₙ₊₁ = pₙ + φₙ₊₁ − χ ν* ∇·u.
"""

from functools import cached_property

import firedrake as fd
import numpy as np

from varvisc.errors import DivergedError
from varvisc.flow.algebra import (
    PetscObjects,
    constant_matrix,
    mass_solver,
    poisson_solver,
    product,
    vector_assembler,
)
from varvisc.flow.clock import combine
from varvisc.flow.model.equations import Equations
from varvisc.flow.solve.momentum import MomentumSolver
from varvisc.flow.solve.preconditioners import pressure_laplacian
from varvisc.flow.solve.system import System
from varvisc.flow.time.coupled import Coupled
from varvisc.flow.timing import Stopwatch
from varvisc.storage.checkpoint import SpreadState, State

# χ. With an open boundary ‖∇·u‖² can reach d‖∇u‖², and stability needs χ < 2/d.
ROTATIONAL_WEIGHT = 0.5


class PressureCorrection(Coupled):
    """Only its Stokes start is the coupled scheme's."""

    is_monolithic = False
    _new: tuple[np.ndarray, np.ndarray, float] | None = None

    def __init__(
        self,
        equations: Equations,
        stopwatch: Stopwatch,
        petsc: PetscObjects,
        catches_up: bool = False,
    ) -> None:
        super().__init__(equations, stopwatch, petsc, catches_up)
        domain, openings = equations.domain, equations.openings
        self._momentum = MomentumSolver(System(equations, self._step, stopwatch, petsc))
        p, q = fd.TrialFunction(domain.pressure_space), fd.TestFunction(domain.pressure_space)
        laplacian = pressure_laplacian(equations)
        krylov = {"ksp_type": "cg", "ksp_rtol": 1e-10}
        self._solve_laplacian = poisson_solver(laplacian, domain.dimension, krylov)
        self._laplacian = product(constant_matrix(fd.inner(fd.grad(p), fd.grad(q)) * domain.dx))
        self._solve_mass = mass_solver(constant_matrix(p * q * domain.dx), domain.dimension)
        dilation = equations.nu * domain.div(equations.velocity) * q * domain.dx
        self._dilation = vector_assembler(dilation)
        rows = [np.isin(domain.vertices, domain.mesh.nodes_of([n])) for n in openings.names]
        touches = np.reshape(rows, (-1, len(domain.vertices)))
        self._outlet_shares = touches / touches.sum(axis=0).clip(1)
        """(outlet, vertex). Where two meet, each has half."""
        self._increments = np.zeros((2, len(domain.vertices)))
        self._rates = np.full(2, np.inf)
        """Of the steps that made those increments."""
        openings.begin_step()
        first = np.where(openings.is_held, openings.datums, openings.offset)
        self._outlet_pressures = np.array([first] * 3)
        # A start from rest needs a pressure that agrees with the outlets': a mismatch would linger.
        equations.pressure.dat.data_wo[:] = self._poisson(
            np.zeros(len(domain.vertices)), first - openings.datums
        )

    def solve_stokes(self) -> None:
        super().solve_stokes()
        self._outlet_pressures[:] = self._equations.openings.true_pressures()

    def solve(self, from_rest: bool) -> None:
        equations = self._equations
        openings = self._equations.openings
        rate = float(self._equations.rate)
        pressure = equations.pressure.dat.data_ro.copy()
        newer, older = self._increments
        weights = np.array([4, -1]) / 3
        if equations.case.time.step is None:
            weights = -equations.clock.derivative[1:] / self._rates
        equations.pressure.dat.data_wo[:] = pressure + combine(weights, [newer, older])
        # A change of outlet pressure enters through φ, so the predictor's tractions lag as p does.
        last, before, earlier = self._outlet_pressures
        lagged = last + combine(weights, [last - before, before - earlier])
        with self._stopwatch("assembly"):
            change = (lagged - openings.datums) / equations.case.rho - openings.loads()
            load = equations.constraint.project(change @ openings.flux_weights)
            residual = equations.momentum_residual() + load.reshape(-1, self._domain.components)
        correction = self._momentum.solve(residual)
        if correction is None:
            raise DivergedError("the momentum solver did not converge")
        equations.velocity.dat.data[:] -= correction

        with self._stopwatch("assembly"):
            divergence, dilation = equations.continuity_residual(), self._dilation()
        with self._stopwatch("solve"):
            rise = (
                self._outlet_rise(divergence, rate)
                if len(openings.bordering)
                else openings.offset - last
            )
            increment = self._poisson(-rate * divergence, rise)
            rotational = ROTATIONAL_WEIGHT * self._solve_mass(dilation)
        equations.p.values = equations.centred(pressure + increment - rotational)
        loads = (last + rise - openings.datums)[openings.bordering] / equations.case.rho
        openings.unknown.values = loads[: openings.unknown.values.size]
        self._new = increment, last + rise, rate

    def end_step(self) -> None:
        if self._new:
            olds = self._increments, self._outlet_pressures, self._rates
            self._increments, self._outlet_pressures, self._rates = (
                np.array([new, *old[:-1]]) for new, old in zip(self._new, olds, strict=True)
            )

    @cached_property
    def _harmonics(self) -> tuple[np.ndarray, np.ndarray]:
        """ψₖ, harmonic and 1 on outlet k alone, and the conductances ⟨∇ψⱼ, ∇ψₖ⟩."""
        units = self._equations.case.rho * np.eye(len(self._outlet_shares))
        shapes = np.array([self._poisson(np.zeros(len(self._domain.vertices)), u) for u in units])
        return shapes, self._domain.total(shapes @ np.array([*map(self._laplacian, shapes)]).T)

    def _outlet_rise(self, divergence: np.ndarray, rate: float) -> np.ndarray:
        """The change of each outlet's pressure, such that its equation holds after the
        projection."""
        equations, openings = self._equations, self._equations.openings
        shapes, conductance = self._harmonics
        conductance = conductance / (rate * equations.case.rho)
        lost = self._domain.total(shapes @ divergence)
        flow_rates = openings.flow_rates() - lost
        (a, b, c), rho = openings.coefficients(), equations.case.rho
        wanted = c + b * flow_rates - a * (self._outlet_pressures[0] - openings.datums) / rho
        rise = np.linalg.solve(np.diag(a / rho) + b[:, None] * conductance, wanted)
        openings.flow_correction = -lost - conductance @ rise
        return rise

    def take_work(self) -> dict[str, int]:
        iterations, self._momentum.iterations = self._momentum.iterations, 0
        return {"linear_iterations": iterations, "factorisations": 0, "nonlinear_iterations": 1}

    def _poisson(self, source: np.ndarray, outlet_values: np.ndarray) -> np.ndarray:
        lifting = outlet_values @ self._outlet_shares / self._equations.case.rho
        source = np.where(self._outlet_shares.any(axis=0), 0, source - self._laplacian(lifting))
        return lifting + self._solve_laplacian(source)

    def state(self) -> SpreadState:
        increments = self._domain.rows(self._increments.T, self._domain.vertices)
        return {
            "increments": increments,
            "outlet_pressures": self._outlet_pressures,
            "rates": self._rates,
        }

    def restore(self, state: State) -> None:
        self._increments = self._domain.scatter(state["increments"], self._domain.vertices).T
        self._outlet_pressures = state["outlet_pressures"]
        self._rates = state.get("rates", self._rates)
