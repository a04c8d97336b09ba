"""A case's formulas, law and exact solution in UFL. Every number becomes a Parameter."""

from typing import Any

import firedrake as fd

from varvisc.tables import formula
from varvisc.case.model import Case
from varvisc.physics.rheology import SHEAR_RATE_FLOOR
from varvisc.flow.parameter import Parameter

_RENAMED = {"log": fd.ln, "abs": abs, "min": fd.min_value, "max": fd.max_value}
UFL = formula.Backend(
    Parameter, {name: _RENAMED.get(name) or getattr(fd, name) for name in formula.NUMPY.functions}
)


def shear_rate(velocity: Any) -> Any:
    """γ̇ = √(2∇ˢu : ∇ˢu), kept just above zero."""
    strain = fd.sym(fd.grad(velocity))
    return fd.sqrt(2 * fd.inner(strain, strain) + SHEAR_RATE_FLOOR**2)


class Expressions:
    """All kinematic: viscosity, pressure and stress are divided by the density."""

    def __init__(self, case: Case, geometry: Any) -> None:
        self._case = case
        self._x = fd.SpatialCoordinate(geometry)
        self._density = Parameter(case.rho)

    def _place(self, time: Any) -> dict[str, Any]:
        return {"z": Parameter(0), **dict(zip("xyz", self._x, strict=False)), "t": time}

    def vector(self, formulas: list[str | float], time: Any) -> Any:
        return fd.as_vector([formula.evaluate(f, self._place(time), UFL) for f in formulas])

    def traction(self, formulas: list[str | float], time: Any) -> Any:
        return self.vector(formulas, time) / self._density

    def viscosity(self, velocity: Any, time: Any) -> Any:
        law = self._case.viscosity
        return law.evaluate(shear_rate(velocity), self._place(time), UFL) / self._density

    def on_mesh(self, scalar: Any) -> Any:
        """The same value; UFL takes gradients only of what mentions the mesh."""
        return scalar + Parameter(0) * self._x[0]

    def exact(self, time: Any) -> tuple[Any, Any]:
        exact, place = self._case.exact, self._place(time)
        assert exact is not None
        velocity = [self.on_mesh(formula.evaluate(f, place, UFL)) for f in exact.velocity]
        pressure = self.on_mesh(formula.evaluate(exact.pressure, place, UFL))
        return fd.as_vector(velocity), pressure / self._density

    def manufactured_force(self, time: Any) -> Any:
        """f = ∂ₜu + u·∇u − ∇·(2ν∇ˢu) + ∇p, whichever form is being solved."""
        t = fd.variable(time)
        u, p = self.exact(t)
        stress = 2 * self.viscosity(u, t) * fd.sym(fd.grad(u))
        return fd.diff(u, t) + fd.grad(u) * u - fd.div(stress) + fd.grad(p)
