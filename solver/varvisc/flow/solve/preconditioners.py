"""Approximate inverses of the scalar velocity block and of the pressure Schur complement."""

from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from varvisc.flow.algebra import (
    ANY_SCALE,
    MatrixAssembler,
    Options,
    anchor,
    cholesky,
    constant_matrix,
    constant_solver,
    ilu,
    on_arrays,
    poisson_solver,
    prefixed,
    product,
    scale_rows,
    to_scipy,
    vector_assembler,
)
from varvisc.flow.model.equations import Equations
from varvisc.flow.native.cholesky import RoughCholesky
from varvisc.flow.native.components import IncompleteLU
from varvisc.flow.solve.blocks import Border
from varvisc.flow.solve.levels import prolongations
from varvisc.flow.solve.scalars import ITERATIVE
from varvisc.flow.solve.system import System

# Below this ratio of diffusion to mass on the diagonal, errors are local and ILU alone does well.
MULTIGRID_FROM = 4.0
# The discrete Schur complement is smaller than the operator it imitates, by the inf-sup constant.
SCHUR_SCALE = 1.5
# Without it, ILU of Newton's matrix is unstable where a coarse mesh meets strong convection.
DIAGONAL_BOOST = 1.1
ON_EVERY_RANK_UP_TO = 15_000  # rows of the Laplacian in 3D, which each rank then factorises
# The bounds hold for the diagonally scaled P1 and Q1 mass matrices of any mesh.
_ROUGH_MASS_INVERSE = {
    "ksp_type": "chebyshev",
    "ksp_chebyshev_eigenvalues": "0.25,2.5",
    "ksp_max_it": 4,
    "ksp_norm_type": "none",
    "pc_type": "jacobi",
}

_ROUGHLY = {"ksp_rtol": 1e-2, "ksp_max_it": 100}


def needs_multigrid(system: System) -> bool:
    return bool(system.diffusion_number > MULTIGRID_FROM)


def velocity_solver(system: System, krylov: Options, matrix: Any) -> Any:
    """A solver for a velocity block: ILU, or multigrid from P2 to P1, on to any coarser meshes
    that this one was refined from, and algebraic below those.

    The case's PETSc options reach it with the prefix `velocity_`.
    """
    components = matrix.getSize()[0] // system.domain.component_space.dim()
    multigrid = (
        needs_multigrid(system) or system.equations.is_nonlinear
    ) and not system.is_convective
    preset, levels = ilu(0 if system.domain.dimension == 3 else 1 if multigrid else 2), []
    if multigrid:
        levels = prolongations(system.domain, system.constraint.free[:, 0], components)
        # Chebyshev, the usual smoother, fails once convection makes the spectrum complex.
        smoother = prefixed("mg_levels_", {"ksp_type": "richardson", "ksp_max_it": 1, **preset})
        coarse = {
            "ksp_type": "preonly",
            "pc_type": "gamg",
            "pc_gamg_coarse_eq_limit": 2000,
            "pc_gamg_reuse_interpolation": True,
            **smoother,
            **prefixed("mg_coarse_sub_", ANY_SCALE),
        }
        if components > 1:  # Newton's matrix is too anisotropic for either of those
            smoother |= {"mg_levels_ksp_type": "gmres", "mg_levels_ksp_max_it": 3}
            smoother |= {"mg_levels_ksp_pc_side": "right"}
            coarse = {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}
        preset = {
            "pc_type": "mg",
            "pc_mg_levels": len(levels) + 1,
            "pc_mg_type": "kaskade",  # no smoothing on the way down, where it gains little
            "pc_mg_galerkin": "both",
            **smoother,
            **prefixed("mg_coarse_", coarse),
        }
    ksp = system.petsc.ksp(system.comm, {**preset, **krylov}, system.overrides, "velocity_")
    ksp.setOperators(matrix)
    ksp.setFromOptions()
    if ksp.pc.getType() == "mg":
        for level, prolongation in zip(
            range(ksp.pc.getMGLevels() - 1, 0, -1), levels, strict=False
        ):
            ksp.pc.setMGInterpolation(level, prolongation)
    return ksp


class _ByPetsc:
    """Its solver for a block of one component, which it applies to each in turn, or of all."""

    def __init__(self, system: System, matrix: Any) -> None:
        self._matrix = matrix
        self._boosted = system.petsc.keep(matrix.copy()) if system.is_convective else None
        self._ksp = velocity_solver(system, {"ksp_type": "preonly"}, self._boosted or matrix)
        self._count = system.domain.velocity_space.dim() // matrix.getSize()[0]
        self._given, self._result = matrix.createVecs()

    def factorise(self) -> None:
        if self._boosted:
            self._matrix.copy(self._boosted, PETSc.Mat.Structure.SAME)
            self._boosted.setDiagonal(DIAGONAL_BOOST * self._matrix.getDiagonal())
        self._ksp.setUp()
        self._ksp.pc.setUpOnBlocks()

    def apply(self, _: Any, x: Any, y: Any) -> None:
        for component in range(self._count):
            self._given.array[:] = x.array_r[component :: self._count]
            self._ksp.solve(self._given, self._result)
            y.array[component :: self._count] = self._result.array_r


class VelocityPreconditioner:
    """A solver for the velocity block itself, or a scalar one that serves every component."""

    def __init__(self, system: System) -> None:
        equations, self._constraint = system.equations, system.constraint
        is_3d, is_local = system.domain.dimension == 3, not needs_multigrid(system)
        # In 2D, ILU of the coupled components halves the iterations, and costs hardly more.
        whole = is_local and not (equations.decoupled or is_3d)
        whole = whole or equations.is_nonlinear or self._constraint.is_periodic
        self._matrix = system.velocity_block if whole else system.scalar_block
        is_preset = not any(name.startswith("velocity_") for name in system.overrides)
        self._inverse = (
            IncompleteLU(self._matrix())
            if is_3d and is_local and is_preset and not whole
            else _ByPetsc(system, self._matrix())
        )

    def update(self) -> None:
        self._matrix()
        self._inverse.factorise()

    def apply(self, pc: Any, x: Any, y: Any) -> None:
        self._inverse.apply(pc, x, y)
        if self._constraint.binds:
            y.array[:] = self._constraint.project(y.array_r)


def pressure_laplacian(equations: Equations) -> Any:
    """−Δ with the pressure held on the outlets."""
    domain = equations.domain
    p, q = fd.TrialFunction(domain.pressure_space), fd.TestFunction(domain.pressure_space)
    tags = domain.tags(equations.openings.names)
    conditions = [fd.DirichletBC(domain.pressure_space, 0, tags)] if tags else []
    matrix = constant_matrix(fd.inner(fd.grad(p), fd.grad(q)) * domain.dx, conditions)
    if not tags:
        anchor(matrix)
    return matrix


def _discrete_laplacian(system: System) -> Any:
    """B D⁻¹ Bᵀ, with D the diagonal of the velocity's mass matrix.

    Unlike the pressure space's own Laplacian it knows the walls' layer of given velocities, and
    needs no condition on outlets. At small steps in 3D that saves three iterations in four.
    """
    divergence = system.couplings[1]
    scaled = divergence.transpose(PETSc.Mat())
    masses = np.repeat(system.domain.mass_matrix.getDiagonal().array_r, system.domain.components)
    scale_rows(scaled, 1 / (masses * system.continuity_scale**2))
    triple = divergence.matMult(scaled)
    matrix = triple.copy()
    # A product holds on to its factors, and in parallel nothing is freed by being dropped.
    for large in (triple, scaled):
        large.destroy()
    if system.equations.pressure_floats:
        anchor(matrix)
    return matrix


class PressureConvectionDiffusion:
    """S⁻¹ ≈ ν* M⁻¹ + L⁻¹ (rate + N M⁻¹), in the pressure space.

    M is the mass matrix, L the discrete Laplacian, and N convection by u* with a Robin term on
    inflows.
    Without N this is Cahouet and Chabard's preconditioner.
    """

    def __init__(self, system: System) -> None:
        self._system, equations, domain = system, system.equations, system.domain
        p, q = fd.TrialFunction(domain.pressure_space), fd.TestFunction(domain.pressure_space)
        laplacian = _discrete_laplacian(system)
        self._solve_laplacian = (
            RoughCholesky(to_scipy(laplacian), domain.comm)
            if domain.dimension == 3 and laplacian.getSize()[0] <= ON_EVERY_RANK_UP_TO
            else poisson_solver(laplacian, domain.dimension, {"ksp_type": "preonly"})
        )
        self._solve_mass = constant_solver(constant_matrix(p * q * domain.dx), _ROUGH_MASS_INVERSE)
        wind = equations.inertia * equations.wind
        entering = fd.min_value(fd.dot(wind, domain.normal), 0)
        form = (
            domain.kinematics.convection(p, wind) * q * domain.dx - entering * p * q * domain.ds()
        )
        self._convection = MatrixAssembler(form, [])
        self._convect = product(self._convection.matrix)
        self._fluidity = vector_assembler(q / equations.gradient_stiffness() * domain.dx)

    def update(self) -> None:
        self._convection.assemble()
        self._viscosity = self._system.domain.pressure_weights / self._fluidity()
        self._rate = float(self._system.equations.rate)

    def apply(self, _: Any, x: Any, y: Any) -> None:
        residual = x.array_r * (SCHUR_SCALE / self._system.continuity_scale)
        divergence = self._solve_mass(residual)
        source = self._rate * residual + self._convect(divergence)
        y.array[:] = self._viscosity * divergence + self._solve_laplacian(source)


class LeastSquaresCommutator:
    """S⁻¹ ≈ L⁻¹ (B Q A Q Bᵀ) L⁻¹, with L = B Q Bᵀ and Q the inverse diagonal of A.

    It is built from Newton's matrix itself, with its stabilisation and its stretched cells (Elman
    and others, 2006, scaled as by May and Moresi, 2008). PETSc's own cannot scale a shell's blocks.
    """

    def __init__(self, system: System) -> None:
        self._system, self._block = system, system.velocity_block()
        self._gradient, self._divergence = system.couplings
        self._scaled, self._laplacian = self._gradient.copy(), None
        self._ksp = system.petsc.ksp(system.comm, cholesky(serial=False))
        (self._p, self._u), self._v = self._gradient.createVecs(), self._gradient.createVecLeft()

    def update(self) -> None:
        system = self._system
        diagonal = np.abs(self._block.getDiagonal().array_r).reshape(-1, system.domain.components)
        self._gradient.copy(self._scaled, PETSc.Mat.Structure.SAME)
        scale_rows(self._scaled, -np.ones_like(diagonal) / diagonal.mean(axis=1)[:, None])
        if is_first := self._laplacian is None:
            self._laplacian = system.petsc.keep(self._divergence.matMult(self._scaled))
        else:
            self._divergence.matMult(self._scaled, self._laplacian)
        if system.equations.pressure_floats:
            anchor(self._laplacian)
        self._ksp.setOperators(self._laplacian)
        if is_first:
            self._ksp.setFromOptions()
        self._ksp.setUp()

    def apply(self, _: Any, x: Any, y: Any) -> None:
        self._ksp.solve(x, y)
        self._scaled.mult(y, self._u)
        self._block.mult(self._u, self._v)
        self._scaled.multTranspose(self._v, self._p)
        self._p.scale(self._system.continuity_scale)
        self._ksp.solve(self._p, y)


class Bordered:
    """A preconditioner P of the saddle point, extended to the openings and to the scalars.

    The openings are eliminated exactly, given z = P⁻¹f for each one's unit load f. A large
    resistance magnifies any error in z. But the same load on all outlets only raises the pressure
    everywhere, so the sum of their z is known exactly. The scalars then follow from the flow.
    """

    def __init__(self, system: System, inner: Any) -> None:
        self._system, self._ksp = system, None
        self._inverse = on_arrays(inner.apply, *system.saddle_point.createVecs())

    def update(self) -> None:
        system = self._system
        if system.border:
            self._eliminate_openings(system.border)
        if system.coupling:
            last, blocks = len(system.unknowns) - 1, system.coupling.blocks
            if self._ksp is None:
                self._ksp = system.petsc.ksp(system.comm, ITERATIVE | _ROUGHLY)
                self._ksp.setOperators(blocks[last, last])
                self._ksp.setFromOptions()
            self._carry = on_arrays(self._ksp.solve, *blocks[last, last].createVecs())
            self._carried_by = product(blocks[last, 0])

    def _eliminate_openings(self, border: Border) -> None:
        (velocities, pressures), openings = self._system.sizes[:2], self._system.equations.openings
        responses = np.zeros((len(border.fluxes), velocities + pressures))
        if len(responses) > 1 or not openings.outlet_count:
            responses[:] = [
                self._inverse(np.r_[flux, np.zeros(pressures)]) for flux in border.fluxes
            ]
        if count := openings.outlet_count:
            level = np.r_[np.zeros(velocities), -np.ones(pressures)]
            responses[:count] += (level - responses[:count].sum(axis=0)) / count
        self._responses = responses[openings.bordering]
        self._rows = border.factors[0][:, None] * border.fluxes[openings.bordering]
        coupling = self._system.domain.total(self._rows @ self._responses[:, :velocities].T)
        self._complement = np.diag(border.factors[2]) - coupling

    def apply(self, _: Any, x: Any, y: Any) -> None:
        system, (velocities, pressures) = self._system, self._system.sizes[:2]
        parts, given = [self._inverse(x.array_r[: velocities + pressures])], system.split(x.array_r)
        if system.border:
            missed = -self._rows @ parts[0][:velocities]
            missed[: system.sizes[2]] += given[2]
            loads = np.linalg.solve(self._complement, system.domain.total(missed))
            parts = [parts[0] - loads @ self._responses, loads[: system.sizes[2]]]
        if system.coupling:
            parts.append(self._carry(given[-1].ravel() - self._carried_by(parts[0][:velocities])))
        y.array[:] = np.concatenate(parts)
