"""The terms of the momentum equation, as integrands. `wind` is the velocity that convects."""

from typing import Any

import firedrake as fd

from varvisc.flow.domain import Domain

# The cell Péclet number |u|h/2ν from which convection is stabilised; fully from twice this.
STABILISED_FROM = 10.0


def convection(domain: Domain, u: Any, wind: Any, skew: bool) -> Any:
    """wind·∇u, plus ½(∇·wind)u in the skew-symmetric form."""
    term = fd.dot(fd.grad(u), wind)
    return term + domain.div(wind) * u / 2 if skew else term


def speed(wind: Any) -> Any:
    return fd.sqrt(fd.dot(wind, wind) + 1e-100)


def stabilisation(wind: Any, spacing: Any, nu: Any) -> Any:
    """γ = |wind| h/2 in γ⟨∇·u, ∇·w⟩, and zero where the mesh resolves the convection."""
    coefficient = speed(wind) * spacing / 2
    ramp = fd.min_value(fd.max_value(coefficient / (STABILISED_FROM * nu) - 1, 0), 1)
    return ramp * coefficient


def entering_momentum(domain: Domain, u: Any, wind: Any) -> Any:
    """−min(wind·n, 0) u, the momentum that fluid brings in through an open boundary."""
    return -fd.min_value(fd.dot(wind, domain.normal), 0) * u


def entering_momentum_change(domain: Domain, u: Any, wind: Any, change: Any) -> Any:
    """The derivative of that with respect to the wind."""
    enters = fd.conditional(fd.dot(wind, domain.normal) < 0, 1, 0)
    return -enters * fd.dot(change, domain.normal) * u


def transposed_traction(domain: Domain, u: Any, nu: Any) -> Any:
    """ν∇ᵀu n, by which the forms' natural tractions differ."""
    return domain.traction(nu * domain.grad(u).T)
