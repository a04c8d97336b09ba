"""Viscosity laws. To add one, write a subclass of `ShearLaw` in this file and list it in LAWS.

A law is written once, for any backend: `p` holds its parameters and `f` its functions, as NumPy
values for the analysis and as UFL expressions for the solver.
"""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AliasChoices, Field, model_validator

from varvisc.tables import formula
from varvisc.schema import Formula, Model, NonNegative, Positive

# Added in quadrature to the shear rate, whose derivative is infinite at rest.
SHEAR_RATE_FLOOR = 1e-10

Nu = Annotated[Positive, Field(validation_alias=AliasChoices("nu", "mu"))]
NuMax = Annotated[Positive, Field(validation_alias=AliasChoices("nu_max", "mu_max"))]
NuMin = Annotated[Positive, Field(validation_alias=AliasChoices("nu_min", "mu_min"))]
Lambda = Annotated[Positive, Field(alias="lambda")]


class Law(Model):
    law: str
    varies: ClassVar[bool] = True

    def evaluate(self, shear_rate: Any, place: Mapping[str, Any], backend: formula.Backend) -> Any:
        """The viscosity at a shear rate and at the x, y, z, t of `place`, in the case's units."""
        raise NotImplementedError

    def at(self, shear_rate: Any, points: np.ndarray | None = None, time: float = 0) -> np.ndarray:
        rate = np.hypot(shear_rate, SHEAR_RATE_FLOOR)
        place = {"x": 0.0, "y": 0.0, "z": 0.0, "t": np.float64(time)}
        if points is not None:
            place.update(zip("xyz", points.T, strict=False))
        with np.errstate(all="ignore"):
            return self.evaluate(rate, place, formula.NUMPY) * np.ones_like(rate)


class Prescribed(Law):
    """ν(x, t), known in advance."""

    law: str = "formula"
    nu: Formula = Field(validation_alias=AliasChoices("nu", "mu"))

    def evaluate(self, shear_rate: Any, place: Mapping[str, Any], backend: formula.Backend) -> Any:
        return formula.evaluate(self.nu, place, backend)


class ShearLaw(Law):
    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        raise NotImplementedError

    def evaluate(self, shear_rate: Any, place: Mapping[str, Any], backend: formula.Backend) -> Any:
        parameters = {name: backend.number(value) for name, value in self if name != "law"}
        return self.eta(
            shear_rate, SimpleNamespace(**parameters), SimpleNamespace(**backend.functions)
        )


class Newtonian(ShearLaw):
    """η = ν"""

    law: str = "newtonian"
    varies = False
    nu: Nu

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return p.nu


class _Bounded(ShearLaw):
    nu_max: NuMax
    nu_min: NuMin

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.nu_min > self.nu_max:
            raise ValueError(f"the minimum {self.nu_min:g} exceeds the maximum {self.nu_max:g}")
        return self


class CarreauYasuda(_Bounded):
    """η = ν_min + (ν_max − ν_min) [1 + (λγ̇)^a]^((n−1)/a)"""

    law: str = "carreau_yasuda"
    lambda_: Lambda
    a: Positive
    n: NonNegative

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        thinning = (1 + (p.lambda_ * rate) ** p.a) ** ((p.n - 1) / p.a)
        return p.nu_min + (p.nu_max - p.nu_min) * thinning


class Carreau(_Bounded):
    """η = ν_min + (ν_max − ν_min) [1 + (λγ̇)²]^((n−1)/2)"""

    law: str = "carreau"
    lambda_: Lambda
    n: NonNegative

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return p.nu_min + (p.nu_max - p.nu_min) * (1 + (p.lambda_ * rate) ** 2) ** ((p.n - 1) / 2)


class Cross(_Bounded):
    """η = ν_min + (ν_max − ν_min) / [1 + (λγ̇)^m]"""

    law: str = "cross"
    lambda_: Lambda
    m: Positive

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return p.nu_min + (p.nu_max - p.nu_min) / (1 + (p.lambda_ * rate) ** p.m)


class PowerLaw(_Bounded):
    """η = k γ̇^(n−1), held between ν_min and ν_max"""

    law: str = "power_law"
    k: Positive
    n: Positive

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return f.min(f.max(p.k * rate ** (p.n - 1), p.nu_min), p.nu_max)


def _yield_viscosity(rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
    """Papanastasiou's τ_y (1 − e^(−mγ̇))/γ̇, through tanh so that nothing cancels near rest."""
    half = f.tanh(p.m * rate / 2)
    return p.yield_stress * 2 * half / ((1 + half) * rate)


class Casson(ShearLaw):
    """η = [√ν + √(τ_y (1 − e^(−mγ̇))/γ̇)]²"""

    law: str = "casson"
    nu: Nu
    yield_stress: Positive
    m: Positive

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return (f.sqrt(p.nu) + f.sqrt(_yield_viscosity(rate, p, f))) ** 2


class HerschelBulkley(ShearLaw):
    """η = k (γ̇² + m⁻²)^((n−1)/2) + τ_y (1 − e^(−mγ̇))/γ̇"""

    law: str = "herschel_bulkley"
    k: Positive
    n: Positive
    yield_stress: NonNegative
    m: Positive

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return p.k * (rate**2 + 1 / p.m**2) ** ((p.n - 1) / 2) + _yield_viscosity(rate, p, f)


LAWS = (Newtonian, CarreauYasuda, Carreau, Cross, PowerLaw, Casson, HerschelBulkley, Prescribed)
