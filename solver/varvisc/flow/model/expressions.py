"""A case's formulas, law and exact solution in UFL. Every number becomes a Parameter."""

from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.model import Case
from varvisc.flow.parameter import Parameter
from varvisc.flow.space.domain import Domain
from varvisc.physics.rheology import SLOPE_STEP
from varvisc.tables import formula


def _tanh(x: Any) -> Any:
    """The same to the last digit, with a derivative that does not overflow."""
    return fd.tanh(fd.max_value(fd.min_value(x, 20), -20))


_RENAMED = {"log": fd.ln, "abs": abs, "min": fd.min_value, "max": fd.max_value, "tanh": _tanh}
UFL = formula.Backend(
    Parameter, {name: _RENAMED.get(name) or getattr(fd, name) for name in formula.NUMPY.functions}
)


class Expressions:
    """All kinematic: viscosity, pressure and stress are divided by the density."""

    def __init__(self, case: Case, domain: Domain) -> None:
        self._case, self._domain = case, domain
        self._x = fd.SpatialCoordinate(domain.geometry)
        self._density = Parameter(case.rho)
        self.scalars: Any = None
        """One field for all of them."""
        if count := len(case.species):
            self.scalars = fd.Function(fd.VectorFunctionSpace(domain.geometry, "CG", 2, dim=count))
        self._named = {name: self.scalars[i] for i, name in enumerate(case.species)}

    def named(self, values: np.ndarray) -> dict[str, np.ndarray]:
        """The scalars' values at any points, by name."""
        return dict(zip(self._named, values.reshape(-1, len(self._named)).T, strict=True))

    def nodal_scalars(self) -> np.ndarray:
        """At all the nodes that this rank knows."""
        return self.scalars.dat.data_ro_with_halos.reshape(-1, len(self._named))

    def named_at(self, rows: np.ndarray | slice) -> dict[str, np.ndarray]:
        """Any scalars at some of those nodes."""
        return self.named(self.nodal_scalars()[rows]) if self._named else {}

    def scalar(self, text: str | float, time: Any, **more: Any) -> Any:
        return formula.evaluate(text, self._place(time) | more, UFL)

    def _place(self, time: Any) -> dict[str, Any]:
        place = dict(zip("xyz", self._x, strict=False))
        return {"z": Parameter(0), **place, "t": time} | self._named

    def vector(self, formulas: list[str | float], time: Any) -> Any:
        parts = [self.on_mesh(self.scalar(text, time)) for text in formulas]
        return self._domain.kinematics.padded(fd.as_vector(parts))

    def traction(self, formulas: list[str | float], time: Any) -> Any:
        return self.vector(formulas, time) / self._density

    def viscosity(self, velocity: Any, time: Any) -> Any:
        return self.law(self._domain.kinematics.shear_rate(velocity), time)

    def slope(self, rate: Any, time: Any) -> Any:
        """γ̇ dν/dγ̇."""
        above, below = (self.law(rate * (1 + step), time) for step in (SLOPE_STEP, -SLOPE_STEP))
        return (above - below) / (2 * SLOPE_STEP)

    def law(self, rate: Any, time: Any) -> Any:
        return self._case.viscosity.shifted(rate, self._place(time), UFL) / self._density

    def on_mesh(self, scalar: Any) -> Any:
        """The same value; UFL takes gradients only of what mentions the mesh."""
        return scalar + Parameter(0) * self._x[0]

    def exact(self, time: Any) -> tuple[Any, Any]:
        exact = self._case.exact
        assert exact is not None
        pressure = self.on_mesh(self.scalar(exact.pressure, time))
        return self.vector(exact.velocity, time), pressure / self._density
