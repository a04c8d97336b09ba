"""The linear system of one step, for the correction to a guess: whole, or block by block.

    [ A   −Bᵀ ] [δu]     [ momentum residual     ]
    [ sB   0  ] [δp] = − [ s·continuity residual ]

The factor s gives both rows the same units, so that one residual norm can judge both.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from varvisc.flow.algebra import MatrixAssembler, PetscObjects, anchor, without_zeros
from varvisc.flow.linear.monolith import Monolith
from varvisc.flow.linear.problem import SaddlePoint
from varvisc.flow.ties import PENALTY
from varvisc.flow.timing import Stopwatch
from varvisc.runtime import on_root

CONVECTIVE = 2.0  # the Péclet number of the given speed and the node spacing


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


class Action:
    """A function of two vectors, as the context of a PETSc matrix or preconditioner."""

    def __init__(self, action: Callable[[Any, Any], None]) -> None:
        self.mult = self.apply = lambda _, x, y: action(x, y)


class System:
    def __init__(
        self, problem: SaddlePoint, step: float, stopwatch: Stopwatch, petsc: PetscObjects
    ) -> None:
        """A `step` of 0 is that of a steady problem."""
        self.problem, self.stopwatch, self.petsc = problem, stopwatch, petsc
        step *= problem.case.inertia
        case, domain = problem.case, problem.domain
        self.domain, self.comm, self.overrides = domain, domain.geometry.comm, case.petsc_options
        self.free = problem.constraints.free.ravel()

        def mean(at_nodes: Callable[[np.ndarray], np.ndarray]) -> float:
            # On rank 0, which has all nodes, so that it does not depend on the partition.
            return on_root(domain.comm, lambda: at_nodes(domain.mesh.points).mean())

        ring = 2 * np.pi * mean(lambda points: points[:, 1]) if domain.mesh.axisymmetric else 1
        self._size = (domain.volume / ring / domain.node_count) ** (1 / domain.dimension)
        self.node_area = ring * self._size ** (domain.dimension - 1)
        self._step = step
        self.typical_rate = 1 / step if step else self._driven_rate()
        nu = mean(lambda x: case.viscosity.at(np.full(len(x), self.typical_rate), x)) / case.rho
        inertial = (
            self._size / step if step else self.typical_rate * self._size * problem.case.inertia
        )
        self.continuity_scale = 4 * nu / self._size + inertial
        """s."""
        self.diffusion_number = nu * step / self._size**2 if step else np.inf
        speed = problem.constraints.largest_given
        thinnest = (
            case.viscosity.at(speed / self._size)
            if case.viscosity.depends_on_shear
            else nu * case.rho
        )
        peclet = speed * self._size * case.rho / thinnest * case.inertia
        self.is_convective = bool(
            domain.dimension == 3 and problem.is_nonlinear and peclet > CONVECTIVE
        )
        """Whether it is Newton's matrix of a swift flow in 3D, on which multigrid fails."""
        self._assembled: set[MatrixAssembler] = set()
        self.version = 0
        """Counts the matrices so far."""
        self.loads: np.ndarray | None = None

    def _driven_rate(self) -> float:
        """Roughly the shear rate that the given velocities make, or 1 if there are none."""
        mesh = self.domain.mesh
        speed = np.abs(self.problem.constraints.given.at(0)).max(initial=0)
        return speed * mesh.facet_areas(np.arange(len(mesh.facets))).sum() / self.domain.volume or 1

    def new_vector(self) -> Any:
        rows = len(self.free) + len(self.domain.vertices)
        return PETSc.Vec().createMPI((rows, None), comm=self.comm)

    def begin_step(self) -> None:
        self._assembled.clear()
        self.version += 1
        self.loads = self.problem.flow_rate_loads()

    def typical_residual(self) -> float:
        """The norm of the residual that an error as large as the velocity itself would leave."""
        speed = self.domain.norm(self.problem.velocity.dat.data_ro)
        return self.continuity_scale * self.node_area * speed

    def _current(self, assembler: MatrixAssembler) -> Any:
        if assembler not in self._assembled:
            with self.stopwatch("assembly"):
                assembler.assemble()
            self._assembled.add(assembler)
        return assembler.matrix

    @cached_property
    def _whole(self) -> Monolith:
        held = np.zeros(len(self.domain.vertices), dtype=bool)
        if self.problem.case.imposes_pressure:
            held = np.isin(self.domain.vertices, self.domain.mesh.facets)
        return Monolith(self.velocity_block(), *self.couplings, held)

    def whole(self) -> Any:
        """One sparse matrix, for factorising."""
        with self.stopwatch("assembly"):
            matrix = self._whole.update(self.velocity_block())
        if self.problem.pressure_floats:
            anchor(matrix, self.node_area)
        self.hold_normals(matrix)
        self.problem.constraints.ties.hold(matrix, self.domain.dimension)
        return matrix

    def hold_normals(self, matrix: Any) -> None:
        """A penalty on the velocity through slip boundaries, for a preconditioner's matrix.

        The operator imposes the condition exactly, by projection, which does not see the penalty.
        """
        constraints, dimension = self.problem.constraints, self.domain.dimension
        if not constraints.slips:
            return
        rows = dimension * constraints.slip_rows[:, None] + np.arange(dimension)
        size = PENALTY * np.abs(matrix.getDiagonal().array_r[rows]).mean(axis=1)
        blocks = size[:, None, None] * (np.eye(dimension) - constraints.projectors)
        rows = (rows + matrix.getOwnershipRange()[0]).astype(PETSc.IntType)
        if len(rows):
            matrix.setValuesRCV(rows, rows, blocks.reshape(len(rows), -1), addv=True)
        matrix.assemble()

    @cached_property
    def _scalar(self) -> MatrixAssembler:
        conditions = self.problem.constraints.homogeneous(self.domain.component_space)
        return MatrixAssembler(self.problem.scalar_momentum(), conditions)

    def scalar_block(self) -> Any:
        return self._current(self._scalar)

    @cached_property
    def _vector(self) -> MatrixAssembler:
        space = self.domain.velocity_space
        form = self.problem.velocity_block(fd.TrialFunction(space), fd.TestFunction(space))
        kind = "aij" if self.problem.is_nonlinear and not self.is_convective else "baij"
        return MatrixAssembler(form, self.problem.constraints.homogeneous(space), mat_type=kind)

    @cached_property
    def couplings(self) -> tuple[Any, Any]:
        """−Bᵀ and sB, without the given velocities."""
        divergence = self.divergence.copy()
        free = divergence.createVecRight()
        free.array[:] = self.free
        divergence.diagonalScale(R=free)
        gradient = divergence.transpose(PETSc.Mat())
        gradient.scale(-1)
        if self.problem.outlets.free:
            gradient.axpy(1, self.problem.outlets.free_pressure_matrix)
            gradient.diagonalScale(L=free)
        divergence.scale(self.continuity_scale)
        return gradient, divergence

    @cached_property
    def divergence(self) -> Any:
        """B. On straight triangles, a third of its entries are zero."""
        matrix = self.problem.divergence_matrix
        return without_zeros(matrix) if self.domain.dimension == 2 else matrix

    @cached_property
    def _nest(self) -> Any:
        gradient, divergence = self.couplings
        free = divergence.createVecRight()
        if self.problem.decoupled:
            scalar = self._scalar.matrix
            velocity = self.shell(
                ForEachComponent(scalar.mult, scalar, self.domain.dimension), free
            )
        else:
            velocity = self._vector.matrix
        nest = PETSc.Mat().createNest([[velocity, gradient], [divergence, None]], comm=self.comm)
        nest.setVecType(PETSc.Vec.Type.STANDARD)
        return self.petsc.keep(nest)

    def velocity_block(self) -> Any:
        """A, or the scalar block that it repeats."""
        return self._current(self._scalar if self.problem.decoupled else self._vector)

    def blocks(self) -> Any:
        """The same matrix with only its velocity block assembled, and for GL only one component."""
        self.velocity_block()
        return self._nest

    @property
    def is_sparse(self) -> bool:
        """Whether the assembled matrix is the whole operator."""
        return self.loads is None and not self.problem.constraints.slips

    def operator(self, matrix: Callable[[], Any], like: Any) -> Any:
        """A matrix plus the outlets' dense terms of low rank, on the velocities that may change."""
        given, constraints, split = like.duplicate(), self.problem.constraints, len(self.free)

        def multiply(x: Any, y: Any) -> None:
            if constraints.slips:
                x = x.copy(given)
                constraints.slide(x.array[:split])
            matrix().mult(x, y)
            if self.loads is not None:
                fluxes = self.problem.outlets.flux_weights @ (self.free * x.array_r[:split])
                y.array[:split] += self.free * (self.domain.total(fluxes) @ self.loads)
            constraints.slide(y.array[:split])

        return self.shell(Action(multiply), like)

    def shell(self, context: Any, like: Any) -> Any:
        matrix = PETSc.Mat().createPython((like.getSizes(),) * 2, context, comm=self.comm)
        return self.petsc.keep(matrix.setUp())
