"""The fewest Maxwell modes that fit a frequency sweep."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares, nnls
from scipy.special import fdtri

from varvisc.errors import InputError
from varvisc.physics.fitting import DIGITS, MEASURABLE, root_mean_square
from varvisc.tables.frequency_sweep import FrequencySweep

MOST_MODES = 12
CLOSE_ENOUGH = 0.03  # each mode costs a flow dearly, and two loadings of a rheometer differ by this
# More parameters must take this share off the error, and more than noise would at this confidence.
WORTHWHILE, CONFIDENCE = 0.1, 0.99
LOOKED_AHEAD = 2  # modes; one more may not pay where two do
REACH = 10  # a sweep cannot tell a time that is further than this factor outside its range


@dataclass(frozen=True)
class Spectrum:
    viscosities: np.ndarray
    times: np.ndarray
    """The longest first."""
    solvent: float

    @property
    def zero_shear_viscosity(self) -> float:
        return float(self.viscosities.sum() + self.solvent)

    def modulus(self, frequencies: np.ndarray) -> np.ndarray:
        """G′ + iG″."""
        return _shares(self.times, frequencies) @ self.viscosities + 1j * frequencies * self.solvent


@dataclass(frozen=True)
class SpectrumFit:
    spectrum: Spectrum
    misfit: np.ndarray
    """ln(fitted/measured), of each G′ and then of each G″."""

    @property
    def count(self) -> int:
        return len(self.spectrum.times)

    @property
    def free_parameters(self) -> int:
        return 2 * self.count + bool(self.spectrum.solvent)

    @property
    def errors(self) -> np.ndarray:
        return np.expm1(self.misfit)

    @property
    def rms_error(self) -> float:
        return root_mean_square(self.errors)

    def pays_over(self, simpler: "SpectrumFit") -> bool:
        """By the F-test, which takes what this fit leaves for the noise."""
        added = self.free_parameters - simpler.free_parameters
        left = len(self.misfit) - self.free_parameters
        before, after = (np.mean(fit.misfit**2) + MEASURABLE**2 for fit in (simpler, self))
        by_chance = 1 + fdtri(added, left, CONFIDENCE) * added / left
        return bool(before / after > max(by_chance, (1 - WORTHWHILE) ** -2))


def fit_spectra(sweep: FrequencySweep, at_least: int = 1) -> tuple[list[SpectrumFit], SpectrumFit]:
    """The fits with 1, 2, … modes, and the one of them with the fewest that will do."""
    most = min(MOST_MODES, len(sweep.frequency) - 2)
    if not 1 <= at_least <= most:
        raise InputError(f"--modes: this sweep allows 1 to {most}, not {at_least}")
    fits: list[SpectrumFit] = []
    enough = 0
    while True:
        while len(fits) < min(most, max(at_least, enough + 1 + LOOKED_AHEAD)):
            fits.append(_with_another_mode(sweep, fits[-1].spectrum.times if fits else np.empty(0)))
        fit, richer = fits[enough], fits[enough + 1 : enough + 1 + LOOKED_AHEAD]
        if fit.rms_error <= CLOSE_ENOUGH or not any(other.pays_over(fit) for other in richer):
            return fits, fit
        enough += 1


def _shares(times: np.ndarray, frequencies: np.ndarray) -> np.ndarray:
    """The complex modulus for a unit viscosity: (frequency, mode)."""
    return 1j * frequencies[:, None] / (1 + 1j * np.outer(frequencies, times))


def _parts(values: np.ndarray) -> np.ndarray:
    return np.concatenate([values.real, values.imag])


def _with_another_mode(sweep: FrequencySweep, times: np.ndarray) -> SpectrumFit:
    """The misfit has local minima, so it starts from even times, and from the last fit's with one
    more at either end or in their widest gap."""
    shortest, longest = 1 / sweep.frequency[-1], 1 / sweep.frequency[0]
    starts = [np.geomspace(longest, shortest, 2 * len(times) + 3)[1::2]]
    edges = np.sort([shortest, *times, longest])
    gap = np.diff(np.log(edges)).argmax()
    starts += [
        np.append(times, new) for new in (shortest, longest, edges[gap : gap + 2].prod() ** 0.5)
    ]
    dry, wet = (
        min(
            (_refined(sweep, start, has_solvent) for start in starts),
            key=lambda fit: fit.misfit @ fit.misfit,
        )
        for has_solvent in (False, True)
    )
    return wet if wet.pays_over(dry) else dry


def _refined(sweep: FrequencySweep, times: np.ndarray, has_solvent: bool) -> SpectrumFit:
    """The unknowns are the logarithms of the times and of the viscosities. A solvent is one more
    mode, whose time is zero."""
    frequency, measured, count = sweep.frequency, _parts(sweep.modulus), len(times)
    fixed = np.zeros(int(has_solvent))

    def terms(logarithms: np.ndarray) -> np.ndarray:
        values = np.exp(logarithms)
        return _shares(np.append(values[:count], fixed), frequency) * values[count:]

    def misfit(logarithms: np.ndarray) -> np.ndarray:
        return np.log(_parts(terms(logarithms).sum(axis=1)) / measured)

    def slopes(logarithms: np.ndarray) -> np.ndarray:
        each, turns = terms(logarithms), 1j * np.outer(frequency, np.exp(logarithms[:count]))
        by_time = -each[:, :count] * turns / (1 + turns)
        return _parts(np.hstack([by_time, each])) / _parts(each.sum(axis=1))[:, None]

    relative = _parts(_shares(np.append(times, fixed), frequency)) / measured[:, None]
    largest = 1 / relative.max(axis=0)  # with this viscosity a mode alone reaches a measurement
    shares = nnls(relative * largest, np.ones(len(measured)), maxiter=1000)[0]
    viscosities = np.log(largest * np.maximum(shares, 0.01))
    # A time that the sweep hardly sees may still be all its G′, as in a dilute solution.
    shortest = min(1 / frequency[-1], (sweep.storage / sweep.loss / frequency).min()) / REACH
    lower = np.append(np.full(count, np.log(shortest)), viscosities - 25)
    upper = np.append(np.full(count, np.log(REACH / frequency[0])), viscosities + 25)
    start = np.clip(np.append(np.log(times), viscosities), lower, upper)
    found = least_squares(misfit, start, slopes, (lower, upper), ftol=1e-5, max_nfev=100).x
    # As printed, so that the stated error is that of the pasted block.
    values = np.array([float(f"{value:.{DIGITS}g}") for value in np.exp(found)])
    order = np.argsort(-values[:count])
    spectrum = Spectrum(values[count + order], values[order], float(values[2 * count :].sum()))
    return SpectrumFit(spectrum, misfit(np.log(values)))
