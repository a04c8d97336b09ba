"""The viscosity at the quadrature points. A law's powers cost more than a matrix, so it is
evaluated once and tabulated."""

from functools import cached_property, partial
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.flow.algebra import vector_assembler
from varvisc.flow.model.expressions import Expressions
from varvisc.flow.model.linearisation import Linearisation
from varvisc.flow.parameter import Parameter
from varvisc.flow.space.domain import Domain
from varvisc.flow.space.kinematics import shear_rate
from varvisc.physics.rheology import SHEAR_RATE_FLOOR, SLOPE_STEP

# With a free outlet, the relative correction beyond which plain Newton strays and Picard's holds.
PICARD_BEYOND = 1 / 30


def tabulator(domain: Domain, expression: Any, boundaries: list[str] | None = None) -> Any:
    """A function that gives an expression's values, in the cells or on some boundaries. Assembly is
    faster than interpolation."""
    measure, on_facets = domain.ds(boundaries) if boundaries else domain.dx, bool(boundaries)
    scalar, space = (domain.quadrature_space(n, on_facets) for n in (0, sum(expression.ufl_shape)))
    weights = vector_assembler(fd.TestFunction(scalar) * measure)()
    weights = np.where(weights == 0, 1, weights)
    moments = vector_assembler(fd.inner(expression, fd.TestFunction(space)) * measure)
    return lambda: (moments().T / weights).T


class LaggedViscosity:
    """ν of the extrapolated velocity."""

    def __init__(self, case: Case, domain: Domain, of: Expressions, wind: Any, time: Any) -> None:
        self.on_facets = expression = of.viscosity(wind, time)
        varies = case.viscosity.varies
        self.nu = fd.Function(domain.quadrature_space()) if varies else expression
        self._values = tabulator(domain, expression) if varies else None
        self._at_rest = case.viscosity.at(0.0) / case.rho

    @cached_property
    def _points_by_cell(self) -> np.ndarray:
        """(point, cell), in which order NumPy reduces quickly."""
        return self.nu.cell_node_map().values.T.astype(np.intp, order="C")

    def least(self) -> np.ndarray:
        """In each cell that this rank owns."""
        if not self._values:
            return self._at_rest
        return self.nu.dat.data_ro[self._points_by_cell].min(axis=0)

    def update(self, linearisation: Linearisation, stepped: bool) -> None:
        if self._values:
            self.nu.dat.data_wo[:] = self._values()


class ImplicitViscosity:
    """ν of the velocity itself, with its derivative for Newton's method.

    The direction of strain N = ∇ˢu/|∇ˢu| turns abruptly where the fluid barely yields, and plain
    Newton crawls there. So one of the derivative's two factors N is an unknown S of its own, kept
    in the unit ball (the stress–velocity linearisation of Rudi, Shih and Stadler, 2020).
    """

    def __init__(self, case: Case, domain: Domain, of: Expressions, wind: Any, time: Any) -> None:
        self._case, self._domain, self._expressions = case, domain, of
        self._wind, self._time = wind, time
        strain = domain.kinematics.strain(wind)
        self._strain_now = tabulator(domain, strain)
        self._scalars: Any = tabulator(domain, of.scalars) if case.species else None
        self.nu = fd.Function(domain.quadrature_space())
        self._steepness, self._dual = (
            fd.Function(domain.quadrature_space(len(strain))) for _ in "NS"
        )
        self._strain = np.zeros_like(self._dual.dat.data_ro)
        self.shear_rate = np.zeros(len(self._strain))
        self._floor = Parameter(0)
        self._facet_rate = domain.kinematics.shear_rate(wind, self._floor)
        self.on_facets = of.law(self._facet_rate, time)
        self._blends = any(outlet.free for outlet in case.conditions(Outflow).values())
        self._thinning_share = Parameter(1)

    @cached_property
    def _points(self) -> np.ndarray | None:
        if not self._case.viscosity.depends_on_place:
            return None
        return tabulator(self._domain, fd.SpatialCoordinate(self._domain.geometry))()

    def derivative(self, u: Any, w: Any) -> Any:
        """γ̇ν′ [(N:∇ˢu)(S:∇ˢw) + (S:∇ˢu)(N:∇ˢw)]"""
        trial, test = map(self._domain.kinematics.strain, (u, w))
        n, s = self._steepness, self._dual
        return (fd.dot(n, trial) * fd.dot(s, test) + fd.dot(s, trial) * fd.dot(n, test)) / 2

    @cached_property
    def _sensitivities(self) -> tuple[Any, Any]:
        """Of ν, to the strain and to each scalar."""
        counts = len(self._steepness), len(self._case.species)
        return tuple(fd.Function(self._domain.quadrature_space(count)) for count in counts)

    def change_with_strain(self, u: Any) -> Any:
        return fd.dot(self._sensitivities[0], self._domain.kinematics.strain(u))

    def change_with_scalars(self, c: Any) -> Any:
        return fd.dot(self._sensitivities[1], c)

    def update_sensitivities(self, scales: np.ndarray) -> None:
        """For the present wind, and scalars of these sizes."""
        to_strain, to_scalars = (
            f.dat.data.reshape(len(self._strain), -1) for f in self._sensitivities
        )
        to_strain[:] = self._steepness.dat.data_ro / self.shear_rate[:, None]
        law, scalars = self._case.viscosity, self._expressions.named(self._scalars())
        at = partial(law.at, self.shear_rate, self._points, float(self._time))
        for index, (name, values) in enumerate(scalars.items()):
            if law.depends_on(name):
                step = SLOPE_STEP * scales[index]
                above, below = (at(scalars | {name: values + s}) for s in (step, -step))
                with np.errstate(all="ignore"):
                    to_scalars[:, index] = (above - below) / (2 * step * self._case.rho)

    def change_on_facets(self, u: Any) -> Any:
        """δν for a change u of the wind."""
        strain, rate = self._domain.kinematics.strain, self._facet_rate
        slope = self._expressions.slope(rate, self._time)
        if self._blends:
            slope = fd.max_value(slope, self._thinning_share * slope)
        return slope * fd.dot(strain(self._wind), strain(u)) / rate**2

    def forget(self, linearisation: Linearisation, aligned: bool) -> None:
        """Start S afresh at the present wind: along its strain, or at zero as in Picard's
        method."""
        self._floor.assign(linearisation.floor)
        self._strain = self._strain_now()
        self.shear_rate = self._rate(self._strain)
        self._dual.dat.data_wo[:] = aligned * self._strain / self.shear_rate[:, None]

    def _rate(self, strain: np.ndarray) -> np.ndarray:
        return shear_rate([*strain.T, float(self._floor)], SHEAR_RATE_FLOOR)

    def update(self, linearisation: Linearisation, stepped: bool) -> None:
        """For the present wind, which may have `stepped` there by one of Newton's corrections."""
        self._floor.assign(linearisation.floor)
        law, strain, dual = self._case.viscosity, self._strain_now(), self._dual.dat.data
        if stepped:
            before = self.shear_rate[:, None]
            along = np.einsum("qi,qi->q", self._strain, strain - self._strain)[:, None] / before
            dual[:] = (strain - dual * along) / before
            dual /= np.sqrt(np.maximum(np.einsum("qi,qi->q", dual, dual), 1))[:, None]
        self._strain, self.shear_rate = strain, self._rate(strain)
        scalars = self._expressions.named(self._scalars()) if self._scalars else None
        arguments = self.shear_rate, self._points, float(self._time), scalars
        slope, direction = law.slope(*arguments) / self._case.rho, strain / self.shear_rate[:, None]
        self.nu.dat.data_wo[:] = law.at(*arguments) / self._case.rho
        self._steepness.dat.data_wo[:] = slope[:, None] * direction
        # A thickening fluid needs the true derivative: with less, Newton overshoots.
        dual[slope > 0] = direction[slope > 0]
        if self._blends:  # a free outlet's term all but cancels the cells', so both go alike
            share = 1 - np.sqrt(min(linearisation.distance / PICARD_BEYOND, 1))
            self._thinning_share.assign(share)
            dual[slope < 0] = share * direction[slope < 0]
