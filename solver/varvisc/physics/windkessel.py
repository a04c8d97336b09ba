"""The three-element Windkessel that gives a pulse its systolic and diastolic pressures.

Two pressures fix the whole resistance and the capacitance. The proximal resistance is a tenth of
the whole, or less if it would make more than half of the pulse pressure by itself.
"""

from typing import NamedTuple

import numpy as np

PROXIMAL, MOST_OF_THE_PULSE = 0.1, 0.5
SAMPLES = 512


class Circuit(NamedTuple):
    proximal: float
    distal: float
    capacitance: float

    def charge(self, rates: np.ndarray, period: float) -> np.ndarray:
        """The capacitor's pressure, for a flow rate at even times of one period."""
        frequencies = 2 * np.pi / period * np.arange(len(rates) // 2 + 1)
        impedance = self.distal / (1 + 1j * frequencies * self.distal * self.capacitance)
        return np.fft.irfft(impedance * np.fft.rfft(rates), len(rates))

    def pressure(self, rates: np.ndarray, period: float) -> np.ndarray:
        return self.proximal * rates + self.charge(rates, period)

    def part(self, share: float) -> "Circuit":
        """Of several in parallel, the one that takes this share of the flow."""
        return Circuit(self.proximal / share, self.distal / share, self.capacitance * share)


def tuned(
    rates: np.ndarray, period: float, beside: np.ndarray | float, targets: np.ndarray
) -> tuple[Circuit, np.ndarray]:
    """The circuit whose pressure, with that `beside` it, comes nearest to ranging between the
    `targets`; and the least and the largest that it gives."""
    from scipy.optimize import least_squares

    most = MOST_OF_THE_PULSE * np.ptp(targets) / (np.ptp(rates) or 1)
    guess = abs(np.mean(targets) - np.mean(beside)) / rates.mean()

    def circuit(logarithms: np.ndarray) -> Circuit:
        whole, decay = guess * np.exp(logarithms[0]), period * np.exp(logarithms[1])
        proximal = min(PROXIMAL * whole, most)
        return Circuit(proximal, whole - proximal, decay / (whole - proximal))

    def extremes(logarithms: np.ndarray) -> np.ndarray:
        pressure = circuit(logarithms).pressure(rates, period) + beside
        return np.array([pressure.min(), pressure.max()])

    best = least_squares(lambda x: extremes(x) / targets - 1, np.zeros(2), bounds=(-6, 5)).x
    return circuit(best), extremes(best)
