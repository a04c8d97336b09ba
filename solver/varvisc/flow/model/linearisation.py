"""The problem that a solver asks for, where that is not the case's own."""

from typing import NamedTuple


class Linearisation(NamedTuple):
    inertia: float = 1.0
    """The share of the convection that acts; 0 for a Stokes problem."""
    floor: float = 0.0
    """Added in quadrature to the shear rate, to ease the law during a continuation."""
    damping: float = 0.0
    """One over a step in pseudo-time, which is taken from the newest level."""
    is_picard: bool = False
    """Whether the matrix leaves out how convection changes with the wind."""
    distance: float = 0.0
    """Roughly how far the wind is from the solution, relative."""
    elasticity: float = 1.0
    """The share of a polymer's relaxation times by which the flow carries and stretches it."""
    repeats: bool = False
    """Whether a linear step is taken again, with its own result for the wind."""


PLAIN = Linearisation()
LINEAR = 1e-9  # an `elasticity` that is as good as none
