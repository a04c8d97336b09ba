"""Approximate inverses of the scalar velocity block and of the pressure Schur complement."""

from typing import Any

import firedrake as fd

from varvisc.flow.algebra import (
    MatrixAssembler,
    Options,
    anchor,
    constant_matrix,
    exact_lu,
    is_factorisable,
    new_ksp,
    poisson_solver,
    prefixed,
    product,
    vector_assembler,
)
from varvisc.flow.equations import Equations
from varvisc.flow.system import System

_ILU = {"pc_type": "bjacobi", "sub_pc_type": "ilu"}


def velocity_solver(system: System, options: Options) -> Any:
    """A solver for the scalar block: multigrid from P2 to P1, and algebraic below that."""
    domain, equations = system.domain, system.equations
    linear = fd.TrialFunction(domain.pressure_space)
    conditions = equations.fixed_velocity(domain.component_space)
    embedding = fd.assemble(fd.interpolate(linear, domain.component_space), bcs=conditions).petscmat
    coarse = {"ksp_type": "preonly", "pc_type": "gamg"}
    preset = {
        "pc_type": "mg",
        "pc_mg_levels": 2,
        "pc_mg_galerkin": "both",
        **prefixed("mg_levels_", {"ksp_type": "richardson", "ksp_max_it": 1, **_ILU}),
        **prefixed("mg_coarse_", coarse),
    }
    ksp = new_ksp(system.comm, {**preset, **options})
    ksp.setOperators(system.scalar_block())
    ksp.setFromOptions()
    if ksp.pc.getType() == "mg":
        ksp.pc.setMGInterpolation(1, embedding)
    return ksp


def pressure_laplacian(equations: Equations) -> tuple[Any, list[Any]]:
    """−Δ with the pressure held on the outlets, and those conditions."""
    domain = equations.domain
    p, q = fd.TrialFunction(domain.pressure_space), fd.TestFunction(domain.pressure_space)
    tags = domain.tags(equations.outlets.names)
    conditions = [fd.DirichletBC(domain.pressure_space, 0, tags)] if tags else []
    matrix = constant_matrix(fd.inner(fd.grad(p), fd.grad(q)) * domain.dx, conditions)
    if not tags:
        anchor(matrix, matrix.getDiagonal().max()[1])
    return matrix, conditions


class PressureConvectionDiffusion:
    """S⁻¹ ≈ M_ν⁻¹ + (rate + M⁻¹N) L⁻¹, with M_ν the mass matrix weighted by 1/ν*.

    L is the pressure Laplacian and N convection by u*, with a Robin term where fluid enters.
    Without N this is Cahouet and Chabard's preconditioner.
    """

    def __init__(self, system: System) -> None:
        self._system, equations, domain = system, system.equations, system.domain
        p, q = fd.TrialFunction(domain.pressure_space), fd.TestFunction(domain.pressure_space)
        laplacian, conditions = pressure_laplacian(equations)
        self._solve_laplacian = poisson_solver(laplacian, domain.dimension, {"ksp_type": "preonly"})
        self._held = [row for c in conditions for row in c.nodes if row < len(domain.vertices)]
        wind = equations.inertia * equations.extrapolated
        entering = fd.min_value(fd.dot(wind, domain.normal), 0)
        form = fd.dot(wind, fd.grad(p)) * q * domain.dx - entering * p * q * domain.ds()
        self._convection = MatrixAssembler(form, [])
        self._convect = product(self._convection.matrix)
        # On solenoidal fields all forms act alike, but on gradients they do not.
        stiffness = 1 if equations.formulation.decoupled else 2
        if equations.formulation.grad_div:
            stiffness = equations.case.grad_div.gamma
        self._stiffness = stiffness
        self._fluidity = vector_assembler(q / equations.nu * domain.dx(degree=1))

    def update(self) -> None:
        self._convection.assemble()
        self._viscous = self._stiffness / self._fluidity()
        self._rate = float(self._system.equations.rate)

    def apply(self, _: Any, x: Any, y: Any) -> None:
        residual = x.array_r / self._system.continuity_scale
        inside = residual.copy()
        inside[self._held] = 0
        potential = self._solve_laplacian(inside)
        convected = self._convect(potential) / self._system.domain.pressure_weights
        y.array[:] = self._viscous * residual + self._rate * potential + convected
