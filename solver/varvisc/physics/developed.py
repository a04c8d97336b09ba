"""Developed flow of any shear-dependent fluid between plates or in a pipe, by quadrature."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

from varvisc.physics.rheology import Law


@dataclass(frozen=True)
class DevelopedFlow:
    """The shear stress grows linearly from the middle: η(γ̇) γ̇ = G r/(d − 1)."""

    law: Law
    radius: float
    """Or the half-height."""
    dimension: int
    gradient: float
    """G = −dp/dx."""

    @classmethod
    def carrying(cls, flow_rate: float, law: Law, radius: float, dimension: int) -> "DevelopedFlow":
        def excess(log_gradient: float) -> float:
            return np.log(cls(law, radius, dimension, np.exp(log_gradient)).flow_rate / flow_rate)

        guess = np.log(
            law.at(flow_rate / radius**dimension) * flow_rate / radius ** (dimension + 1)
        )
        return cls(law, radius, dimension, np.exp(brentq(excess, guess - 8, guess + 8, xtol=1e-12)))

    @property
    def wall_shear(self) -> float:
        return self.gradient * self.radius / (self.dimension - 1)

    def shear_rate(self, r: float) -> float:
        stress = self.wall_shear * r / self.radius
        high = 1.0
        while self.law.at(high) * high < stress:
            high *= 10
        return brentq(
            lambda rate: self.law.at(rate) * rate - stress,
            0,
            high,
            xtol=1e-200,
            rtol=1e-14,
            maxiter=1000,
        )

    def velocity(self, r: float) -> float:
        return quad(self.shear_rate, abs(r), self.radius, limit=200, epsabs=0)[0]

    @property
    def flow_rate(self) -> float:
        """By parts: ∫ γ̇ times the area within r."""
        area = (lambda r: 2 * r) if self.dimension == 2 else (lambda r: np.pi * r**2)
        return quad(lambda r: area(r) * self.shear_rate(r), 0, self.radius, limit=200, epsabs=0)[0]
