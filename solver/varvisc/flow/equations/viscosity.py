"""The viscosity at the quadrature points. A law's powers cost more than a matrix, so it is
evaluated once and tabulated."""

from functools import cached_property
from itertools import combinations
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.model import Case
from varvisc.flow.algebra import vector_assembler
from varvisc.flow.domain import Domain
from varvisc.physics.rheology import SHEAR_RATE_FLOOR


def _tabulator(domain: Domain, expression: Any) -> Any:
    """A function that gives an expression's values. Assembly is faster than interpolation."""
    space = domain.quadrature_space(*expression.ufl_shape)
    weights = vector_assembler(fd.TestFunction(domain.quadrature_space()) * domain.dx)()
    moments = vector_assembler(fd.inner(expression, fd.TestFunction(space)) * domain.dx)
    return lambda: (moments().T / weights).T


class LaggedViscosity:
    """ν of the extrapolated velocity."""

    def __init__(self, domain: Domain, expression: Any, varies: bool) -> None:
        self.nu = fd.Function(domain.quadrature_space()) if varies else expression
        self._values = _tabulator(domain, expression) if varies else None

    def update(self) -> None:
        if self._values:
            self.nu.dat.data_wo[:] = self._values()


class ImplicitViscosity:
    """ν of the velocity itself, with its derivative for Newton's method.

    The direction of strain N = ∇ˢu/|∇ˢu| turns abruptly where the fluid barely yields, and plain
    Newton crawls there. So one of the derivative's two factors N is an unknown S of its own, kept
    in the unit ball (the stress–velocity linearisation of Rudi, Shih and Stadler, 2020).
    """

    def __init__(self, case: Case, domain: Domain, velocity: Any, time: Any) -> None:
        self._case, self._domain, self._time = case, domain, time
        strain = self._packed(velocity)
        self._strain_now = _tabulator(domain, strain)
        self.nu = fd.Function(domain.quadrature_space())
        self._steepness, self._dual = (
            fd.Function(domain.quadrature_space(len(strain))) for _ in "NS"
        )
        self._strain = np.zeros_like(self._dual.dat.data_ro)
        self.shear_rate = np.zeros(len(self._strain))
        self.floor = 0.0
        """Added in quadrature to the shear rate, to ease the law during a continuation."""

    def _packed(self, u: Any) -> Any:
        """The entries of √2 ∇ˢu as a vector, whose length is the shear rate."""
        g = self._domain.grad(u)
        diagonal = [2**0.5 * g[i, i] for i in range(g.ufl_shape[0])]
        pairs = combinations(range(self._domain.dimension), 2)
        return fd.as_vector(diagonal + [g[i, j] + g[j, i] for i, j in pairs])

    @cached_property
    def _points(self) -> np.ndarray | None:
        if not self._case.viscosity.depends_on_place:
            return None
        return _tabulator(self._domain, fd.SpatialCoordinate(self._domain.geometry))()

    def derivative(self, u: Any, w: Any) -> Any:
        """γ̇ν′ [(N:∇ˢu)(S:∇ˢw) + (S:∇ˢu)(N:∇ˢw)]"""
        trial, test, n, s = self._packed(u), self._packed(w), self._steepness, self._dual
        return (fd.dot(n, trial) * fd.dot(s, test) + fd.dot(s, trial) * fd.dot(n, test)) / 2

    def hold(self, shear_rate: float) -> None:
        """The viscosity of one shear rate everywhere, for a first guess."""
        rates = np.full(len(self._strain), shear_rate)
        self.nu.dat.data_wo[:] = (
            self._case.viscosity.at(rates, self._points, float(self._time)) / self._case.rho
        )
        self._steepness.dat.data_wo[:] = 0

    def forget(self, aligned: bool) -> None:
        """Start S afresh at the present velocity: along its strain, or at zero as in Picard's
        method."""
        self._strain = self._strain_now()
        self.shear_rate = self._rate(self._strain)
        self._dual.dat.data_wo[:] = aligned * self._strain / self.shear_rate[:, None]

    def blend(self, share: float) -> None:
        """Where the fluid thins, go from Picard's method at 0 to plain Newton at 1."""
        thins = np.einsum("qi,qi->q", self._steepness.dat.data_ro, self._strain) < 0
        self._dual.dat.data[thins] = share * (self._strain / self.shear_rate[:, None])[thins]

    def _rate(self, strain: np.ndarray) -> np.ndarray:
        return np.sqrt(np.einsum("qi,qi->q", strain, strain) + self.floor**2 + SHEAR_RATE_FLOOR**2)

    def update(self, stepped: bool = False) -> None:
        """For the present velocity, which has `stepped` there by one of Newton's corrections."""
        law, strain, dual = self._case.viscosity, self._strain_now(), self._dual.dat.data
        if stepped:
            before = self.shear_rate[:, None]
            along = np.einsum("qi,qi->q", self._strain, strain - self._strain)[:, None] / before
            dual[:] = (strain - dual * along) / before
            dual /= np.sqrt(np.maximum(np.einsum("qi,qi->q", dual, dual), 1))[:, None]
        self._strain, self.shear_rate = strain, self._rate(strain)
        arguments = self.shear_rate, self._points, float(self._time)
        slope, direction = law.slope(*arguments) / self._case.rho, strain / self.shear_rate[:, None]
        self.nu.dat.data_wo[:] = law.at(*arguments) / self._case.rho
        self._steepness.dat.data_wo[:] = slope[:, None] * direction
        # A thickening fluid needs the true derivative: with less, Newton overshoots.
        dual[slope > 0] = direction[slope > 0]
