"""The linear system of one step, for the correction to a guess: whole, or block by block.

    [ A   −Bᵀ ] [δu]     [ momentum residual     ]
    [ sB   0  ] [δp] = − [ s·continuity residual ]

The factor s gives both rows the same units, so that one residual norm can judge both.
"""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from varvisc.flow.algebra import MatrixAssembler, anchor
from varvisc.flow.equations.equations import Equations
from varvisc.flow.parameter import Parameter
from varvisc.flow.timing import Stopwatch


class ForEachComponent:
    """A PETSc matrix or preconditioner that applies one scalar action to every component."""

    def __init__(self, action: Any, scalar_block: Any, dimension: int) -> None:
        self._action, self._dimension = action, dimension
        self._given, self._result = scalar_block.createVecs()

    def mult(self, _: Any, x: Any, y: Any) -> None:
        for component in range(self._dimension):
            self._given.array[:] = x.array_r[component :: self._dimension]
            self._action(self._given, self._result)
            y.array[component :: self._dimension] = self._result.array_r

    apply = mult


class _WithOutlets:
    """A matrix plus the outlets' resistances, which are dense but of low rank."""

    def __init__(self, matrix: Any, system: "System") -> None:
        self._matrix, self._system = matrix, system

    def mult(self, _: Any, x: Any, y: Any) -> None:
        self._matrix.mult(x, y)
        free = self._system.free
        load = self._system.equations.outlets.load_change(free * x.array_r[: len(free)])
        y.array[: len(free)] += free * load


class System:
    def __init__(self, equations: Equations, stopwatch: Stopwatch) -> None:
        self.equations, self.stopwatch = equations, stopwatch
        case, domain = equations.case, equations.domain
        self.domain, self.comm = domain, domain.geometry.comm
        free = np.ones((len(domain.nodes), domain.dimension))
        free[equations.fixed_rows] = 0
        self.free = free.ravel()

        steady = not float(equations.inertia)
        size = (domain.volume / len(domain.mesh.points)) ** (1 / domain.dimension)
        rates = np.full(len(domain.mesh.points), 1 / case.time.step)
        nu = case.viscosity.at(rates, domain.mesh.points).mean() / case.rho
        self.continuity_scale = 4 * nu / size + (0 if steady else size / case.time.step)
        """s."""
        self.diffusion_number = np.inf if steady else nu * case.time.step / size**2
        self.node_area = size ** (domain.dimension - 1)
        self._assembled: set[MatrixAssembler] = set()

    def new_vector(self) -> Any:
        rows = len(self.free) + len(self.domain.vertices)
        return PETSc.Vec().createMPI((rows, None), comm=self.comm)

    def begin_step(self) -> None:
        self._assembled.clear()

    def typical_residual(self) -> float:
        """The norm of the residual that an error as large as the velocity itself would leave."""
        speed = self.domain.norm(self.equations.velocity.dat.data_ro)
        return self.continuity_scale * self.node_area * speed

    def _current(self, assembler: MatrixAssembler) -> Any:
        if assembler not in self._assembled:
            with self.stopwatch("assembly"):
                assembler.assemble()
            self._assembled.add(assembler)
        return assembler.matrix

    @cached_property
    def _whole(self) -> MatrixAssembler:
        equations, domain = self.equations, self.domain
        space = domain.velocity_space * domain.pressure_space
        (u, p), (w, q) = fd.TrialFunctions(space), fd.TestFunctions(space)
        coupling = Parameter(self.continuity_scale) * fd.div(u) * q - p * fd.div(w)
        conditions = equations.fixed_velocity(space.sub(0))
        if equations.case.imposes_pressure:
            conditions.append(fd.DirichletBC(space.sub(1), 0, "on_boundary"))
        return MatrixAssembler(equations.momentum(u, w) + coupling * domain.dx, conditions)

    def whole(self) -> Any:
        """One sparse matrix, for factorising."""
        matrix = self._current(self._whole)
        if self.equations.pressure_floats:
            anchor(matrix, self.node_area)
        return matrix

    @cached_property
    def _scalar(self) -> MatrixAssembler:
        conditions = self.equations.fixed_velocity(self.domain.component_space)
        return MatrixAssembler(self.equations.scalar_momentum(), conditions)

    def scalar_block(self) -> Any:
        return self._current(self._scalar)

    @cached_property
    def _vector(self) -> MatrixAssembler:
        space = self.domain.velocity_space
        form = self.equations.momentum(fd.TrialFunction(space), fd.TestFunction(space))
        return MatrixAssembler(form, self.equations.fixed_velocity(space), mat_type="baij")

    @cached_property
    def _nest(self) -> Any:
        divergence = self.equations.divergence_matrix.copy()
        free = divergence.createVecRight()
        free.array[:] = self.free
        divergence.diagonalScale(R=free)
        gradient = divergence.transpose(PETSc.Mat())
        gradient.scale(-1)
        divergence.scale(self.continuity_scale)
        if self.equations.formulation.decoupled:
            scalar = self._scalar.matrix
            velocity = self._shell(
                ForEachComponent(scalar.mult, scalar, self.domain.dimension), free
            )
        else:
            velocity = self._vector.matrix
        nest = PETSc.Mat().createNest([[velocity, gradient], [divergence, None]], comm=self.comm)
        nest.setVecType(PETSc.Vec.Type.STANDARD)
        return nest

    def velocity_block(self) -> Any:
        """A, or the scalar block that it repeats."""
        return self._current(self._scalar if self.equations.formulation.decoupled else self._vector)

    def blocks(self) -> Any:
        """The same matrix with only its velocity block assembled, and for GL only one component."""
        self.velocity_block()
        return self._nest

    def with_outlets(self, matrix: Any) -> Any:
        if not self.equations.outlets.lumped:
            return matrix
        return self._shell(_WithOutlets(matrix, self), self.new_vector())

    def _shell(self, context: Any, like: Any) -> Any:
        return PETSc.Mat().createPython((like.getSizes(),) * 2, context, comm=self.comm).setUp()
