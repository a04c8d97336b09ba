"""The forms of the viscous term. To add one, define it here and list it in FORMULATIONS.

With G = ∇u, Gᵢⱼ = ∂uᵢ/∂xⱼ, every form is

    ⟨S(G), ∇w⟩ − k ⟨Gᵀ∇ν, w⟩ − ∫ (O(G) n)·w  over the outlets,

where S and O are implicit and the ∇ν term is extrapolated. Its natural traction is therefore
(S − O) n − p n. Only operators are used, so that the case models can import this file.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

Tensor = Any


@dataclass(frozen=True)
class Formulation:
    title: str
    stress: Callable[[Tensor, Tensor], Tensor]
    """S, from ν and G."""
    explicit_factor: int = 0
    """k."""
    outlet_stress: Callable[[Tensor, Tensor], Tensor] | None = None
    """O, from ν and G."""
    grad_div: bool = False
    """Whether γν⟨∇·u, ∇·w⟩ is added."""
    decoupled: bool = False
    """Whether S acts on each component alone, so that one scalar block serves them all."""
    in_paper: bool = True


def symmetric_stress(nu: Tensor, gradient: Tensor) -> Tensor:
    """⟨2ν∇ˢu, ∇ˢw⟩"""
    return nu * (gradient + gradient.T)


def laplacian_stress(nu: Tensor, gradient: Tensor) -> Tensor:
    """⟨ν∇u, ∇w⟩"""
    return nu * gradient


def rotational_stress(nu: Tensor, gradient: Tensor) -> Tensor:
    """⟨ν∇×u, ∇×w⟩ = ⟨ν(∇u − ∇ᵀu), ∇w⟩, in two dimensions as in three."""
    return nu * (gradient - gradient.T)


def transposed_stress(nu: Tensor, gradient: Tensor) -> Tensor:
    """ν∇ᵀu, the difference between the true stress and the Laplacian's."""
    return nu * gradient.T


FORMULATIONS = {
    "SD": Formulation("stress-divergence", symmetric_stress),
    "GL": Formulation("generalized Laplacian", laplacian_stress, explicit_factor=1, decoupled=True),
    "ROT": Formulation("rotational", rotational_stress, explicit_factor=2, grad_div=True),
    "SDP": Formulation(
        "stress-divergence with a pseudo-traction outlet",
        symmetric_stress,
        outlet_stress=transposed_stress,
        in_paper=False,
    ),
}
