"""Fit each polymer model's nonlinear parameter to a flow curve, and rank the models."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

from varvisc.physics.fitting import DIGITS, information_criterion, root_mean_square
from varvisc.physics.polymers import FeneP, Giesekus, Mode, OldroydB, PhanThienTanner
from varvisc.physics.spectrum import Spectrum
from varvisc.physics.steady_shear import stress_in_shear
from varvisc.tables.flow_curve import FlowCurve

PRECISION = 2e-3  # of a parameter, relative
SAME_SCORE = 0.1


@dataclass(frozen=True)
class Family:
    """A model, with the one parameter that all its modes share."""

    kind: type[Mode]
    parameter: str | None = None
    bounds: tuple[float, float] = (0, 0)
    options: dict[str, Any] = field(default_factory=dict)

    def mode(self, viscosity: float, time: float, value: float) -> Mode:
        """`time` is the relaxation time that a small oscillation sees."""
        if self.kind is FeneP:
            time *= value / (value - 3)
        own = {self.parameter: float(value)} if self.parameter else {}
        linear = {"nu": float(viscosity), "lambda": float(f"{time:.{DIGITS}g}")}
        return self.kind.model_validate(linear | own | self.options)

    def viscosity(self, spectrum: Spectrum, value: float, rates: np.ndarray) -> np.ndarray:
        """A mode thins by its Weissenberg number alone, so one solve serves them all."""
        numbers = np.outer(spectrum.times, rates)
        stress = stress_in_shear(self.mode(1, 1, value), numbers.ravel())[0, 1]
        return spectrum.solvent + spectrum.viscosities @ (stress.reshape(numbers.shape) / numbers)


# Of models that fit equally well, the earlier is ranked first.
FAMILIES = {
    "oldroyd_b": Family(OldroydB),
    "giesekus": Family(Giesekus, "alpha", (1e-4, 0.5)),
    "ptt": Family(PhanThienTanner, "epsilon", (1e-4, 1)),
    "exponential_ptt": Family(PhanThienTanner, "epsilon", (1e-4, 1), {"exponential": True}),
    "fene_p": Family(FeneP, "extensibility", (4, 1e4)),
}


@dataclass(frozen=True)
class PolymerFit:
    name: str
    spectrum: Spectrum
    value: float = 0
    errors: np.ndarray = field(default_factory=lambda: np.empty(0))
    """Of the viscosity at each point of the flow curve, relative."""

    @property
    def family(self) -> Family:
        return FAMILIES[self.name]

    @property
    def modes(self) -> list[Mode]:
        pairs = zip(self.spectrum.viscosities, self.spectrum.times, strict=True)
        return [self.family.mode(viscosity, time, self.value) for viscosity, time in pairs]

    @property
    def is_at_a_bound(self) -> bool:
        return bool(self.family.parameter) and self.value in self.family.bounds

    @property
    def rms_error(self) -> float:
        return root_mean_square(self.errors)

    @property
    def score(self) -> float:
        return information_criterion(self.errors, int(bool(self.family.parameter)))

    def viscosity(self, rates: np.ndarray) -> np.ndarray:
        return self.family.viscosity(self.spectrum, self.value, rates)


def fit_models(spectrum: Spectrum, curve: FlowCurve, names: list[str]) -> list[PolymerFit]:
    """The best first."""
    left, ranked = [_fit(name, spectrum, curve) for name in names], []
    while left:  # in shear, FENE-P and the linear PTT differ by rounding alone
        best = min(fit.score for fit in left)
        ranked.append(left.pop([fit.score < best + SAME_SCORE for fit in left].index(True)))
    return ranked


def _fit(name: str, spectrum: Spectrum, curve: FlowCurve) -> PolymerFit:
    family = FAMILIES[name]

    def at(value: float) -> PolymerFit:
        errors = family.viscosity(spectrum, value, curve.shear_rate) / curve.viscosity - 1
        return PolymerFit(name, spectrum, value, errors)

    if not family.parameter:
        return at(0)
    ends = np.log(family.bounds)
    found = minimize_scalar(
        lambda logarithm: at(np.exp(logarithm)).score, bounds=ends, options={"xatol": PRECISION}
    ).x
    # The search never quite reaches a bound.
    nearest = int(np.abs(ends - found).argmin())
    if abs(ends[nearest] - found) < 5 * PRECISION:
        return at(family.bounds[nearest])
    return at(float(f"{np.exp(found):.3g}"))
