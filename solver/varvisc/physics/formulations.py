"""The forms of the viscous term. To add one, define it here and list it in FORMULATIONS.

With G = ∇u, Gᵢⱼ = ∂uᵢ/∂xⱼ, every form is

    ⟨S(G), ∇w⟩ − k ⟨Gᵀ∇ν, w⟩ − m ∫ (νGᵀ n)·w  over the outlets,

where only the ∇ν term is extrapolated, and S + kνGᵀ is the true stress. Its natural traction is
therefore (S − mνGᵀ) n − p n. Only operators are used, so that no Firedrake is needed here.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

Tensor = Any


@dataclass(frozen=True)
class Formulation:
    title: str
    stress: Callable[[Tensor, Tensor], Tensor]
    """S, from ν and G."""
    explicit_factor: int = 0
    """k."""
    outlet_factor: int = 0
    """m."""
    grad_div: bool = False
    """Whether γν⟨∇·u, ∇·w⟩ is added."""
    decoupled: bool = False
    """Whether S acts on each component alone, so that one scalar block serves them all."""
    in_paper: bool = True

    def implicit(self) -> "Formulation":
        """With its ∇ν term at the new time and integrated by parts, a form is SD inside."""
        return replace(
            self,
            stress=symmetric_stress,
            explicit_factor=0,
            outlet_factor=self.outlet_factor + self.explicit_factor,
            decoupled=False,
        )


def symmetric_stress(nu: Tensor, gradient: Tensor) -> Tensor:
    """⟨2ν∇ˢu, ∇ˢw⟩"""
    return nu * (gradient + gradient.T)


def laplacian_stress(nu: Tensor, gradient: Tensor) -> Tensor:
    """⟨ν∇u, ∇w⟩"""
    return nu * gradient


def rotational_stress(nu: Tensor, gradient: Tensor) -> Tensor:
    """⟨ν∇×u, ∇×w⟩ = ⟨ν(∇u − ∇ᵀu), ∇w⟩, in two dimensions as in three."""
    return nu * (gradient - gradient.T)


FORMULATIONS = {
    "SD": Formulation("stress-divergence", symmetric_stress),
    "GL": Formulation("generalized Laplacian", laplacian_stress, explicit_factor=1, decoupled=True),
    "ROT": Formulation("rotational", rotational_stress, explicit_factor=2, grad_div=True),
    "SDP": Formulation(
        "stress-divergence with a pseudo-traction outlet",
        symmetric_stress,
        outlet_factor=1,
        in_paper=False,
    ),
}
