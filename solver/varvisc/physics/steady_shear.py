"""A fluid with a polymer, as a rheometer sees it in steady shear."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, Self

import numpy as np

from varvisc.physics.polymers import Mode
from varvisc.physics.rheology import Law
from varvisc.physics.stretch import Layout, Stretch
from varvisc.physics.uniform_flow import UniformFlow
from varvisc.tables import formula

WEISSENBERG_NUMBERS = np.logspace(-12, 6, 18 * 16 + 1)  # at which a mode's viscosity is tabulated


def stress_in_shear(mode: Mode, rates: np.ndarray) -> np.ndarray:
    """(3, 3, rate), with the flow along the first axis and its gradient along the second."""
    layout = Layout.of([(0, 1)], [mode])
    stretch, rest = Stretch(mode, layout), np.zeros((len(layout.stretch), len(rates)))
    return layout.stretch.tensor(
        stretch.stress(UniformFlow(stretch).response(rates[None], rest)), 3
    )


@lru_cache(maxsize=256)
def _thinning(mode: Mode) -> Any:
    """ln η against ln λγ̇, or None if η is constant."""
    from scipy.interpolate import PchipInterpolator

    rates = WEISSENBERG_NUMBERS / mode.lambda_
    viscosities = stress_in_shear(mode, rates)[0, 1] / rates
    if np.allclose(viscosities, mode.nu, rtol=1e-6, atol=0):
        return None
    return PchipInterpolator(np.log(WEISSENBERG_NUMBERS), np.log(viscosities))


def shear_viscosity(mode: Mode, rates: Any) -> Any:
    """Beyond its table it is a power law."""
    if not (curve := _thinning(mode)):
        return mode.nu + 0 * rates
    numbers = np.log(np.maximum(mode.lambda_ * rates, WEISSENBERG_NUMBERS[0]))
    beyond = np.maximum(numbers - curve.x[-1], 0)
    return np.exp(curve(numbers - beyond) + beyond * curve(curve.x[-1], 1))


class SteadyShear(Law):
    """The solvent's viscosity with that of the modes. It is evaluated with NumPy alone."""

    law: str = "steady_shear"
    solvent: Law
    modes: list[Mode]

    @classmethod
    def of(cls, solvent: Law, modes: list[Mode]) -> Self:
        fluid = cls.model_construct(solvent=solvent, modes=modes, shift=solvent.shift)
        fluid.take_typical(solvent._typical)
        return fluid

    @property
    def _parameters(self) -> dict[str, Any]:
        return self.solvent._parameters

    @property
    def depends_on_shear(self) -> bool:
        return self.solvent.depends_on_shear or any(map(_thinning, self.modes))

    @property
    def depends_on_time(self) -> bool:
        return self.solvent.depends_on_time

    @property
    def depends_on_place(self) -> bool:
        return self.solvent.depends_on_place

    def evaluate(self, shear_rate: Any, place: Mapping[str, Any], backend: formula.Backend) -> Any:
        parts = (shear_viscosity(mode, shear_rate) for mode in self.modes)
        return sum(parts, self.solvent.evaluate(shear_rate, place, backend))

    def oscillating(self, frequency: float, shear_rate: Any, *where: Any) -> Any:
        """The complex viscosity against a wave on that shear. It is exact for Oldroyd-B. A mode
        that has thinned keeps its modulus, and so relaxes as much sooner."""
        total = solvent = self.solvent.at(shear_rate, *where)
        for mode in self.modes:
            viscosity = self.of(self.solvent, [mode]).at(shear_rate, *where) - solvent
            total = total + viscosity / (1 + 1j * frequency * mode.lambda_ * viscosity / mode.nu)
        return total
