"""Developed flow in a duct, by quadrature across it. It uses nothing of varvisc.

The unit of length is the duct's width, and those of speed and viscosity are typical ones.
"""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid, trapezoid
from scipy.optimize import brentq, root

RATES = np.r_[0, np.logspace(-6, 3, 4000)]


class Developed(NamedTuple):
    y: np.ndarray
    along: np.ndarray
    around: np.ndarray
    temperature: np.ndarray
    stress: np.ndarray
    """Along the duct."""
    flow_rate: float


def developed(gradient, inner, outer, is_round, law, slip, turning, heat):
    """Between y = `inner` and `outer`. The inner side is a line of symmetry, unless it is `turning`
    at that angular velocity. The outer wall slips at the speed `slip(stress)`.

    `heat(dissipation)` is the source over the conductivity, and the walls' temperature is zero. It
    shifts the law by the factor `law.shift(temperature)`.
    """
    y = np.linspace(inner, outer, 801)
    ring = np.maximum(y, 1e-30) ** is_round

    def inwards(values):
        integral = cumulative_trapezoid(values, y, initial=0)
        return integral[-1] - integral

    def fields(constants, temperature):
        stress = (gradient * y * ring / (1 + is_round) + constants[0]) / ring
        twist = constants[1] / ring**2
        size = np.hypot(stress, twist).clip(1e-30)
        fluidity = np.interp(size, law(RATES) * RATES, RATES) / size / law.shift(temperature)
        slipping = slip(size[-1]) / size[-1]
        along = inwards(fluidity * stress) + slipping * stress[-1]
        omega = inwards(fluidity * twist / ring) + slipping * twist[-1] / outer
        return along, omega, stress, fluidity * size**2

    def missed(constants, temperature):
        along, omega, *_ = fields(constants, temperature)
        return along[0], omega[0] - turning

    constants, temperature = np.zeros(2), 0 * y
    for _ in range(30):
        if turning:
            guess = constants if constants.any() else [-gradient * inner * outer / 2, turning]
            constants = root(missed, guess, args=(temperature,)).x
        along, omega, stress, dissipation = fields(constants, temperature)
        flux = cumulative_trapezoid(heat(dissipation) * ring, y, initial=0)
        before, temperature = temperature, inwards(flux / ring)
        if turning:
            temperature -= temperature[0] * inwards(1 / ring) / inwards(1 / ring)[0]
        temperature = temperature.clip(max=3)  # a gradient that is far too large would run away
        if np.abs(temperature - before).max() < 1e-8:
            break
    flow_rate = trapezoid(along * (2 * np.pi * y if is_round else 2), y)
    return Developed(y, along, omega * y, temperature, stress, flow_rate)


def giesekus(weissenberg, alpha):
    """In steady shear (Giesekus, 1982): η/η₀, and N₁ and N₂ over the modulus."""
    root = np.sqrt(1 + 16 * alpha * (1 - alpha) * weissenberg**2)
    chi = np.sqrt(2 / (1 + root))
    f = (1 - chi) / (1 + (1 - 2 * alpha) * chi)
    return (1 - f) ** 2 / (1 + (1 - 2 * alpha) * f), 2 * f * (1 - alpha * f) / alpha / (1 - f), -f


def gradient_for(flow_rate, *duct):
    return brentq(lambda gradient: developed(gradient, *duct).flow_rate - flow_rate, 1, 60)
