"""How a temperature shifts a law: η(γ̇, T) = a η(a γ̇), with a = 1 at the reference."""

import math
from typing import Any

from varvisc.schema import Model, Name, Number, Positive
from varvisc.tables.formula import Backend

GAS_CONSTANT = 8.314462618  # J/(mol K)


class Shift(Model):
    type: str
    reference: Number
    """The temperature at which the law holds as it is given."""
    scalar: Name = "temperature"
    """The scalar that T stands for."""

    @property
    def pole(self) -> float:
        """The temperature at and below which the shift has no meaning."""
        return -math.inf

    def exponent(self, temperature: Any, backend: Backend) -> Any:
        """ln a."""
        raise NotImplementedError

    def factor(self, temperature: Any, backend: Backend) -> Any:
        """a."""
        return backend.functions["exp"](self.exponent(temperature, backend))


class Arrhenius(Shift):
    """ln a = (E/R) (1/T − 1/reference), in kelvins."""

    type: str = "arrhenius"
    reference: Positive
    """In kelvins."""
    activation_energy: Number
    """E, in J/mol."""

    @property
    def pole(self) -> float:
        return 0.0

    def exponent(self, temperature: Any, backend: Backend) -> Any:
        scale = backend.number(self.activation_energy / GAS_CONSTANT)
        return scale * (1 / temperature - backend.number(1 / self.reference))


class WilliamsLandelFerry(Shift):
    """log₁₀ a = −c1 (T − reference)/(c2 + T − reference)."""

    type: str = "wlf"
    c1: Positive
    """For the decimal logarithm."""
    c2: Positive
    """A difference of temperatures."""

    @property
    def pole(self) -> float:
        return self.reference - self.c2

    def exponent(self, temperature: Any, backend: Backend) -> Any:
        above = temperature - backend.number(self.reference)
        return backend.number(-math.log(10) * self.c1) * above / (backend.number(self.c2) + above)


class Exponential(Shift):
    """ln a = −beta (T − reference)."""

    type: str = "exponential"
    beta: Number
    """Per unit of temperature."""

    def exponent(self, temperature: Any, backend: Backend) -> Any:
        return backend.number(self.beta) * (backend.number(self.reference) - temperature)


SHIFTS = (Arrhenius, WilliamsLandelFerry, Exponential)
