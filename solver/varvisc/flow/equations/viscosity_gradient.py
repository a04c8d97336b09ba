"""The explicit term of GL and ROT, k ⟨∇ᵀu ∇ν, w⟩, and the ways to get ∇ν."""

import firedrake as fd
import numpy as np

from varvisc.flow.algebra import constant_matrix, mass_solver, vector_assembler
from varvisc.flow.domain import Domain
from varvisc.flow.equations.expressions import Expressions
from varvisc.flow.parameter import Parameter


class ViscosityGradientTerm:
    def __init__(self, domain: Domain, expressions: Expressions, factor: int, method: str) -> None:
        self._velocity, self._time = fd.Function(domain.velocity_space), Parameter(0)
        nu = expressions.viscosity(self._velocity, self._time)
        self._projected = None
        if method == "cellwise":
            nu = expressions.on_mesh(nu)
        else:
            # η(γ̇(u_h)) jumps between cells, and only a continuous ν has the jumps in its gradient.
            space = domain.component_space if method == "quadratic" else domain.pressure_space
            test = fd.TestFunction(space)
            mass = constant_matrix(fd.TrialFunction(space) * test * domain.dx)
            self._solve_mass = mass_solver(mass, domain.dimension)
            self._moments = vector_assembler(nu * test * domain.dx)
            nu = self._projected = fd.Function(space)
        term = factor * fd.grad(self._velocity).T * fd.grad(nu)
        self._term = vector_assembler(
            fd.inner(term, fd.TestFunction(domain.velocity_space)) * domain.dx
        )

    def __call__(self, velocity: np.ndarray, time: float) -> np.ndarray:
        self._velocity.dat.data_wo[:] = velocity
        self._time.assign(time)
        if self._projected is not None:
            self._projected.dat.data_wo[:] = self._solve_mass(self._moments())
        return self._term().copy()
