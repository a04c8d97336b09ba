"""Second-order rotational pressure correction for GL: scalar solves only.

With the projected velocity eliminated, a step solves the momentum equation with the pressure
pₙ + (4φₙ − φₙ₋₁)/3, then Δφₙ₊₁ = (3/2τ) ∇·u, and sets pₙ₊₁ = pₙ + φₙ₊₁ − χ ν* ∇·u.
"""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.errors import DivergedError
from varvisc.flow.algebra import (
    constant_matrix,
    mass_solver,
    poisson_solver,
    product,
    vector_assembler,
)
from varvisc.flow.equations.equations import Equations
from varvisc.flow.linear.preconditioners import pressure_laplacian, velocity_solver
from varvisc.flow.linear.system import System
from varvisc.flow.timing import Stopwatch

# χ. With an open boundary ‖∇·u‖² can reach d‖∇u‖², and stability needs χ < 2/d.
ROTATIONAL_WEIGHT = 0.5
_KRYLOV = {"ksp_type": "gmres", "ksp_pc_side": "right", "ksp_rtol": 1e-7, "ksp_max_it": 500}


class PressureCorrection:
    def __init__(self, equations: Equations, stopwatch: Stopwatch) -> None:
        self._equations, self._stopwatch = equations, stopwatch
        self._domain = domain = equations.domain
        self._system = System(equations, stopwatch)
        p, q = fd.TrialFunction(domain.pressure_space), fd.TestFunction(domain.pressure_space)
        laplacian, _ = pressure_laplacian(equations)
        krylov = {"ksp_type": "cg", "ksp_rtol": 1e-10}
        self._solve_laplacian = poisson_solver(laplacian, domain.dimension, krylov)
        self._laplacian = product(constant_matrix(fd.inner(fd.grad(p), fd.grad(q)) * domain.dx))
        self._solve_mass = mass_solver(constant_matrix(p * q * domain.dx), domain.dimension)
        self._dilation = vector_assembler(equations.nu * fd.div(equations.velocity) * q * domain.dx)
        self._on_outlet = [
            np.isin(domain.vertices, domain.mesh.nodes_of([name]))
            for name in equations.outlets.names
        ]
        self._increments = np.zeros((2, len(domain.vertices)))
        self._outlet_pressures = np.array([equations.outlets.downstream(0.0)] * 3)
        self.iterations = self.factorisations = 0
        # A start from rest needs a pressure that agrees with the outlets': a mismatch would linger.
        equations.pressure.dat.data_wo[:] = self._poisson(
            np.zeros(len(domain.vertices)), self._outlet_pressures[0]
        )

    @cached_property
    def _momentum(self) -> Any:
        return velocity_solver(self._system, _KRYLOV)

    def solve(self) -> None:
        equations, rate = self._equations, float(self._equations.rate)
        pressure = equations.pressure.dat.data_ro.copy()
        newer, older = self._increments
        equations.pressure.dat.data_wo[:] = pressure + (4 * newer - older) / 3
        # A change of outlet pressure enters through φ, so the predictor's tractions lag as p does.
        outlet_pressures = equations.outlets.offset
        last, before, earlier = self._outlet_pressures
        equations.outlets.offset = last + (4 * (last - before) - (before - earlier)) / 3
        self._predict_velocity()
        equations.outlets.offset = outlet_pressures

        with self._stopwatch("assembly"):
            divergence, dilation = equations.continuity_residual(), self._dilation()
        with self._stopwatch("solve"):
            increment = self._poisson(-rate * divergence, outlet_pressures - last)
            rotational = ROTATIONAL_WEIGHT * self._solve_mass(dilation)
        equations.pressure.dat.data_wo[:] = pressure + increment - rotational
        equations.centre_pressure()
        self._increments = np.array([increment, newer])
        self._outlet_pressures = np.array([outlet_pressures, last, before])

    def _predict_velocity(self) -> None:
        self._system.begin_step()
        with self._stopwatch("assembly"):
            residual = self._equations.momentum_residual()
        given, correction = self._system.scalar_block().createVecs()
        with self._stopwatch("solve"):
            for component in range(self._domain.dimension):
                given.array[:] = residual[:, component]
                self._momentum.solve(given, correction)
                self.iterations += self._momentum.its
                if self._momentum.getConvergedReason() < 0:
                    raise DivergedError("the momentum solver did not converge")
                free = self._system.free[component :: self._domain.dimension]
                self._equations.velocity.dat.data[:, component] -= free * correction.array_r

    def _poisson(self, source: np.ndarray, outlet_values: np.ndarray) -> np.ndarray:
        lifting = np.zeros_like(source)
        for rows, value in zip(self._on_outlet, outlet_values, strict=True):
            lifting[rows] = value / self._equations.case.rho
        source = source - self._laplacian(lifting)
        for rows in self._on_outlet:
            source[rows] = 0
        return lifting + self._solve_laplacian(source)

    def state(self) -> dict[str, np.ndarray]:
        increments = self._domain.gather(self._increments.T, self._domain.vertices)
        return {"increments": increments, "outlet_pressures": self._outlet_pressures}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._increments = state["increments"][self._domain.vertices].T
        self._outlet_pressures = state["outlet_pressures"]
