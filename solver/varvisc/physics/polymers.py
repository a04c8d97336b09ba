"""Models of a polymer. To add one, write a subclass of `Mode` in this file and list it in MODES.

A mode has the conformation c = I + e, whose upper-convected derivative is −relaxation(e)/λ, and
the stress (ν/λ) stress(e). Both functions are e itself in an Oldroyd-B fluid. They take NumPy
tensors from tensors.py, and are written in e so that a short λ costs no digits.
"""

from typing import Annotated, Self

import numpy as np
from pydantic import Field

from varvisc.physics.rheology import Lambda, Nu
from varvisc.physics.tensors import dot, double_dot, identity, trace
from varvisc.schema import Model, NonNegative, Number

# Saramito's fluid yields over this share of its yield stress, and below that it keeps about the
# square of it in fluidity. With none, a plug at rest would have no steady stress.
ROUNDING = 1e-3
ENTERING_CREEP = 0.03
_SHEARED = np.array([[0.02, 0.1, 0], [0.1, 0, 0], [0, 0, 0]])


class Mode(Model):
    model: str
    nu: Nu
    """The mode's share of the viscosity at rest; `mu` with a density."""
    lambda_: Lambda
    """Its relaxation time."""

    def relaxation(self, e: np.ndarray) -> np.ndarray:
        return e

    def stress(self, e: np.ndarray) -> np.ndarray:
        return e

    def room(self, e: np.ndarray) -> np.ndarray | float:
        """What must stay positive, beside the conformation."""
        return 1.0

    def eased(self, share: float) -> Self:
        """A fluid that tends to a Newtonian one as the share falls."""
        return self.model_copy(update={"lambda_": share * self.lambda_})

    def upstream(self) -> "Mode":
        """That whose stress, in the shear of an opening's profile, enters there."""
        return self

    def pushes_along(self, axis: int) -> bool:
        """Whether shear can stress it along the gradient (1), or across that and the flow (2)."""
        return any(part(_SHEARED)[axis, axis] for part in (self.relaxation, self.stress))


class OldroydB(Mode):
    """Relaxes as e. With no solvent it is the upper-convected Maxwell fluid."""

    model: str = "oldroyd_b"


class Giesekus(Mode):
    """Relaxes as e + αe²."""

    model: str = "giesekus"
    alpha: Annotated[NonNegative, Field(le=0.5)]
    """The mobility α, up to ½."""

    def relaxation(self, e: np.ndarray) -> np.ndarray:
        return e + self.alpha * dot(e, e)


class PhanThienTanner(Mode):
    """Relaxes as (1 + ε tr e) e, or as exp(ε tr e) e."""

    model: str = "ptt"
    epsilon: NonNegative
    """ε."""
    exponential: bool = False
    """Whether it is the exponential form."""

    def _speed(self, e: np.ndarray) -> np.ndarray:
        return np.exp(self.epsilon * trace(e)) if self.exponential else 1 + self.epsilon * trace(e)

    def relaxation(self, e: np.ndarray) -> np.ndarray:
        return self._speed(e) * e


class FeneP(Mode):
    """Relaxes as f c − a I, and its stress is ν/λ times the same, with f = L²/(L² − tr c) and
    a = L²/(L² − 3)."""

    model: str = "fene_p"
    extensibility: Annotated[Number, Field(gt=3.1)]
    """L², which tr c never reaches."""

    def room(self, e: np.ndarray) -> np.ndarray:
        return self.extensibility - 3 - trace(e)

    def stress(self, e: np.ndarray) -> np.ndarray:
        swelling = trace(e) / (self.extensibility - 3)
        return self.extensibility / self.room(e) * (e + swelling * identity(e))

    def relaxation(self, e: np.ndarray) -> np.ndarray:
        return self.stress(e)


def _deviator_size(a: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt(np.maximum(double_dot(a, a) - trace(a) ** 2 / 3, 1e-200) / 2))


class Saramito(Mode):
    """Relaxes as max(0, 1 − τ_y/|τ_d|) e, where |τ_d|² = ½ τ_d : τ_d and τ_d is the deviator of
    its stress. Below the yield stress it is an elastic solid."""

    model: str = "saramito"
    yield_stress: NonNegative
    """τ_y."""
    _creep: float = ROUNDING**2

    def relaxation(self, e: np.ndarray) -> np.ndarray:
        excess = 1 - self.yield_stress * self.lambda_ / self.nu / _deviator_size(e)
        rounded = 2 * ROUNDING**2 / (np.hypot(excess, 2 * ROUNDING) + np.abs(excess))
        return np.hypot(np.maximum(excess, 0) + rounded, self._creep) * e

    def upstream(self) -> Mode:
        """A plug's shear rate does not tell its stress: the least error would load it fully."""
        softer = self.model_copy()
        softer._creep = ENTERING_CREEP
        return softer

    def eased(self, share: float) -> Self:
        return super().eased(share).model_copy(update={"yield_stress": share * self.yield_stress})


MODES: tuple[type[Mode], ...] = (OldroydB, Giesekus, PhanThienTanner, FeneP, Saramito)


def yield_stress_of(modes: list[Mode]) -> float:
    return float(sum(dict(mode).get("yield_stress", 0) for mode in modes))


def loading(modes: list[Mode], stress: np.ndarray) -> np.ndarray:
    """The size of their stress (point, 3, 3) over their yield stress; infinite with none."""
    with np.errstate(divide="ignore"):
        return _deviator_size(stress.T) / yield_stress_of(modes)


def mean_relaxation_time(modes: list[Mode]) -> float:
    """Weighted by the modes' viscosities."""
    return sum(mode.nu * mode.lambda_ for mode in modes) / sum(mode.nu for mode in modes)
