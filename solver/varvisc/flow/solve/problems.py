"""The sets of unknowns that Newton's method solves for."""

from typing import NamedTuple

import numpy as np

from varvisc.flow.algebra import PetscObjects
from varvisc.flow.model.equations import Equations
from varvisc.flow.model.linearisation import LINEAR, Linearisation
from varvisc.flow.model.unknown import Unknown
from varvisc.flow.solve.scalars import ScalarSolver
from varvisc.flow.solve.solver import LinearSolver
from varvisc.tables.formula import mentions

PRESSURE_WEIGHT = 0.1  # it follows from the velocity, and is the noisier of the two

Fields = list[np.ndarray]


class Change(NamedTuple):
    """The size of a correction, relative."""

    overall: float
    leading: float
    """Without the pressure, which may swing widely while the rest converges."""


class Problem:
    equations: Equations
    unknowns: list[Unknown]
    is_linear = False
    is_convective = False
    """Whether convection dominates it in 3D, so that each digit costs many iterations."""
    wanders = False
    """Whether no energy falls, so that the method may search long before it converges."""

    @property
    def fields(self) -> Fields:
        return [unknown.values for unknown in self.unknowns]

    def set(self, fields: Fields) -> None:
        """The first so many unknowns."""
        for unknown, values in zip(self.unknowns, fields, strict=False):
            unknown.values = values

    def start_a_pseudo_step(self) -> None:
        """From the present fields."""
        for unknown in self.unknowns:
            unknown.start()
        if polymer := self.equations.polymer:
            polymer.developed.unknown.start()

    def is_convex(self, linearisation: Linearisation) -> bool:
        """Newton's method then finds its way back from anywhere."""
        return False

    def begin(self, linearisation: Linearisation, aligned: bool) -> None:
        """A search starts, from near the solution if it is `aligned`."""

    def linearise(self, linearisation: Linearisation, stepped: bool) -> None:
        raise NotImplementedError

    def correct(self, reduction: float, same_matrix: bool = False) -> Change:
        raise NotImplementedError


class FlowProblem(Problem):
    """The flow with its openings and its polymer, and the scalars if its system has them."""

    def __init__(self, linear: LinearSolver) -> None:
        self.linear, self.system = linear, linear.system
        self.equations, self.unknowns = self.system.equations, self.system.unknowns
        self.is_convective, self.solves = self.system.is_convective, 0
        has_an_outlet = bool(self.equations.openings.outlet_count)
        self.wanders = self.equations.formulation.outlet_factor > 1 and has_an_outlet
        self._transport = self.equations.transport if self.system.coupling else None

    def is_convex(self, linearisation: Linearisation) -> bool:
        case = self.equations.case
        is_elastic = case.polymer and linearisation.elasticity > LINEAR
        return not (self._transport or is_elastic or (case.inertia and linearisation.inertia))

    def begin(self, linearisation: Linearisation, aligned: bool) -> None:
        self.equations.wind.dat.data_wo[:] = self.equations.u.values
        self.equations.viscosity.forget(linearisation, aligned)

    def linearise(self, linearisation: Linearisation, stepped: bool) -> None:
        with self.system.stopwatch("assembly"):
            self.equations.follow(self.equations.u.values, linearisation, stepped)
            if self._transport:
                self._transport.follow(linearisation.damping)

    def correct(self, reduction: float, same_matrix: bool = False) -> Change:
        with self.system.stopwatch("assembly"):
            residuals = self.equations.residuals(self.unknowns)
        self.solves += 1
        if not (corrections := self.linear.solve(residuals, reduction, same_matrix)):
            return Change(0, 0)
        self.equations.correct(self.unknowns, corrections)
        leading, pressure = (
            self.system.domain.norm(correction) / size if size else 0
            for correction, size in zip(corrections, self.system.norms(), strict=False)
        )
        if self._transport:
            leading = max(leading, self._transport.unknown.size(corrections[-1]))
        if polymer := self.equations.polymer:
            leading = max(
                leading, polymer.unknown.size(corrections[self.unknowns.index(polymer.unknown)])
            )
        return Change(max(leading, PRESSURE_WEIGHT * pressure), leading)

    def factorise(self, linearisation: Linearisation) -> None:
        """The exact derivative at the present fields."""
        self.begin(linearisation, aligned=True)
        self.linearise(linearisation, stepped=False)
        self.system.renew()
        self.linear.lu.factorise()


class ScalarProblem(Problem):
    def __init__(self, equations: Equations, petsc: PetscObjects) -> None:
        assert equations.transport is not None
        self.equations, self._transport = equations, equations.transport
        self.unknowns, self._solver = [self._transport.unknown], ScalarSolver(equations, petsc)
        sources = [species.source for species in self._transport.species]
        self.is_linear = not any(mentions(sources, name) for name in equations.case.species)

    def linearise(self, linearisation: Linearisation, stepped: bool) -> None:
        self._transport.follow(linearisation.damping)

    def correct(self, reduction: float, same_matrix: bool = False) -> Change:
        scalars, correction = (
            self._transport.unknown,
            self._solver.solve(self._transport.residual()),
        )
        scalars.values = scalars.values - correction
        return Change(*[scalars.size(correction)] * 2)
