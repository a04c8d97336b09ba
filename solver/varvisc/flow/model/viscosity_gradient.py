"""The explicit term of GL and ROT, and the ways to get ∇ν."""

from typing import Any

import firedrake as fd
import numpy as np

from varvisc.flow.algebra import constant_matrix, mass_solver, vector_assembler
from varvisc.flow.clock import combine
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.term import Term
from varvisc.flow.parameter import Parameter


class ViscosityGradient(Term):
    """−k ⟨∇ᵀu ∇ν, w⟩, extrapolated from the two old levels."""

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        domain, method = self.domain, self.case.gradient_method
        self._velocity, self._time = fd.Function(domain.velocity_space), Parameter(0)
        nu = flow.expressions.viscosity(self._velocity, self._time)
        self._projected = None
        if method == "cellwise":
            nu = flow.expressions.on_mesh(nu)
        else:
            # η(γ̇(u_h)) jumps between cells, and only a continuous ν has the jumps in its gradient.
            space = domain.component_space if method == "quadratic" else domain.pressure_space
            test = fd.TestFunction(space)
            mass = constant_matrix(fd.TrialFunction(space) * test * domain.dx)
            self._solve_mass = mass_solver(mass, domain.dimension)
            self._moments = vector_assembler(nu * test * domain.dx)
            nu = self._projected = fd.Function(space)
        term = domain.kinematics.apply(domain.grad(self._velocity).T, fd.grad(nu))
        term *= flow.formulation.explicit_factor
        self._term = vector_assembler(
            fd.inner(term, fd.TestFunction(domain.velocity_space)) * domain.dx
        )

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return bool(flow.formulation.explicit_factor) and flow.case.viscosity.varies

    def _of(self, velocity: np.ndarray, time: float) -> np.ndarray:
        self._velocity.dat.data_wo[:] = velocity
        self._time.assign(time)
        if self._projected is not None:
            self._projected.dat.data_wo[:] = self._solve_mass(self._moments())
        return -self._term()

    def _at(self, level: int) -> np.ndarray:
        return self._of(self.flow.u.levels[level], self.flow.clock.times[level])

    def load(self) -> np.ndarray:
        return self._load

    def start(self) -> None:
        self._levels = [self._at(0)] * 2

    def follow_wind(self) -> None:
        if self.flow.clock.step and not self.flow.linearisation.repeats:
            self._load = combine(self.flow.clock.extrapolation, self._levels)
        else:
            self._load = self._of(self.flow.wind.dat.data_ro, self.flow.clock.time)

    def end_step(self) -> None:
        self._levels = [self._at(0), self._levels[0]]

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._levels = [self._at(0), self._at(1)]
        if self.case.species:  # the older level had other scalars
            self._levels[1] = self.domain.scatter(state["scalar_gradient_term"])

    def state(self) -> dict[str, Any]:
        return (
            {"scalar_gradient_term": self.domain.rows(self._levels[1])} if self.case.species else {}
        )
