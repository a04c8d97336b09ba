"""Fit the viscosity laws to a flow curve, and rank them."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import least_squares

from varvisc.errors import InputError
from varvisc.physics.rheology import LAWS, ShearLaw
from varvisc.physics.shifts import Shift
from varvisc.tables.flow_curve import FlowCurve
from varvisc.tables.formula import NUMPY

FITTED: dict[str, type[ShearLaw]] = {
    law.model_fields["law"].default: law for law in LAWS if issubclass(law, ShearLaw)
}
DIGITS = 5
TYPICAL_SHIFT = {"activation_energy": 4e4, "c1": 8.86, "c2": 101.6, "beta": 0.02}  # first guesses
# No rheometer is better than this, so a closer fit does not justify another parameter.
MEASURABLE = 1e-3


@dataclass(frozen=True)
class Fit:
    law: ShearLaw
    errors: np.ndarray
    """Of the stress at each point, relative."""
    free_parameters: int

    @property
    def rms_error(self) -> float:
        return root_mean_square(self.errors)

    @property
    def score(self) -> float:
        return information_criterion(self.errors, self.free_parameters)


def root_mean_square(errors: np.ndarray) -> float:
    return float(np.sqrt(np.mean(errors**2)))


def information_criterion(errors: np.ndarray, free_parameters: int) -> float:
    """The Bayesian one, which charges for each parameter."""
    count, variance = len(errors), np.mean(np.log1p(errors) ** 2)
    return count * np.log(variance + MEASURABLE**2) + free_parameters * np.log(count)


def fit_laws(curve: FlowCurve, names: list[str] | None = None) -> list[Fit]:
    """The best first. A law with as many parameters as there are points is left out."""
    fits = [fit for name in names or FITTED if (fit := _fit(FITTED[name], curve))]
    if not fits:
        raise InputError(f"{len(curve.stress)} points are too few for this law's parameters")
    return sorted(fits, key=lambda fit: fit.score)


def fit_shifted(
    curves: list[FlowCurve], temperatures: list[float], names: list[str] | None, kind: type[Shift]
) -> list[Fit]:
    """One law for all curves, with a shift from the middle temperature. The best comes first."""
    middle = int(np.argsort(temperatures)[len(temperatures) // 2])
    free = [name for name in kind.model_fields if name not in Shift.model_fields]
    if len({*temperatures}) <= len(free):
        raise InputError(f"this shift needs curves at {len(free) + 1} temperatures or more")
    rates, viscosities = (
        np.concatenate([getattr(c, key) for c in curves]) for key in ("shear_rate", "viscosity")
    )
    scalars = {"temperature": np.repeat(temperatures, [len(curve.stress) for curve in curves])}
    fits = []
    for fit in fit_laws(curves[middle], names):
        held = type(fit.law).held_in_a_fit(
            FlowCurve(np.sort(rates), (rates * viscosities)[rates.argsort()], 0, 0)
        )
        own = [name for name in type(fit.law).model_fields if name not in ("law", "shift", *held)]

        def law_of(
            logarithms: np.ndarray,
            fit: Fit = fit,
            own: list[str] = own,
            held: dict[str, float] = held,
        ) -> ShearLaw:
            values = [*np.exp(logarithms).tolist()]
            shift = kind.model_construct(
                reference=temperatures[middle], **dict(zip(free, values[len(own) :], strict=True))
            )
            return fit.law.model_copy(
                update={**held, **dict(zip(own, values, strict=False)), "shift": shift}
            )

        def misfit(logarithms: np.ndarray, law_of: Callable[..., ShearLaw] = law_of) -> np.ndarray:
            ratio = np.log(law_of(logarithms).at(rates, None, 0, scalars) / viscosities)
            return np.nan_to_num(ratio, nan=50, posinf=50, neginf=-50)

        start = np.log(
            [*(getattr(fit.law, name) for name in own), *(TYPICAL_SHIFT[n] for n in free)]
        )
        with np.errstate(all="ignore"):
            found = least_squares(misfit, start, bounds=(start - 20, start + 20), max_nfev=300).x
        rounded = np.log([float(f"{value:.{DIGITS}g}") for value in np.exp(found)])
        fits.append(Fit(law_of(rounded), np.expm1(misfit(rounded)), len(start)))
    return sorted(fits, key=lambda fit: fit.score)


def master_curve(curves: list[FlowCurve], temperatures: list[float], fit: Fit) -> FlowCurve:
    """All curves as they would be at the shift's reference."""
    assert fit.law.shift
    factors = np.exp(fit.law.shift.exponent(np.array(temperatures), NUMPY))
    rates = np.concatenate([a * curve.shear_rate for a, curve in zip(factors, curves, strict=True)])
    stress = np.concatenate([curve.stress for curve in curves])
    return FlowCurve(np.sort(rates), stress[rates.argsort()], 0, 0)


def _guesses(curve: FlowCurve) -> dict[str, list[float]]:
    rate, viscosity = curve.shear_rate, curve.viscosity
    middle = float(np.exp(np.log(viscosity).mean()))
    return {
        "nu": [viscosity[-1]],
        "nu_max": [viscosity[0]],
        "nu_min": [viscosity[-1] / 10, viscosity[-1] * 2],
        "lambda_": list(1 / np.geomspace(rate[0], rate[-1], 3)),
        "n": [0.5, 1.5],
        "k": [middle],
        "yield_stress": [curve.stress[0] / 2],
    }


def _fit(kind: type[ShearLaw], curve: FlowCurve) -> Fit | None:
    held = kind.held_in_a_fit(curve)
    free = [name for name in kind.model_fields if name not in ("law", "shift", *held)]
    if len(free) >= len(curve.stress):
        return None

    def misfit(logarithms: np.ndarray) -> np.ndarray:
        law = kind.model_construct(None, **held, **dict(zip(free, np.exp(logarithms), strict=True)))
        with np.errstate(all="ignore"):
            ratio = np.log(law.at(curve.shear_rate) / curve.viscosity)
        return np.nan_to_num(ratio, nan=50, posinf=50, neginf=-50)

    guesses, fits = _guesses(curve), []
    for start in np.log(list(product(*(guesses.get(name, [1.0]) for name in free)))):
        found = least_squares(misfit, start, bounds=(start - 20, start + 20), max_nfev=200).x
        values = held | dict(zip(free, np.exp(found), strict=True))
        try:  # as printed, so that the stated error is that of the pasted block
            law = kind.model_validate(
                {k.rstrip("_"): float(f"{v:.{DIGITS}g}") for k, v in values.items()}
            )
        except ValueError:
            continue
        fits.append(Fit(law, law.at(curve.shear_rate) / curve.viscosity - 1, len(free)))
    return min(fits, key=lambda fit: fit.score, default=None)
