"""Viscosity laws. To add one, write a subclass of `ShearLaw` in this file and list it in LAWS.

A law is written once, for any backend: `p` holds its parameters and `f` its functions, as NumPy
values for the analysis and as UFL expressions for the solver. A case may give any parameter as a
formula in its scalars.
"""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import (
    AliasChoices,
    BeforeValidator,
    Field,
    SerializeAsAny,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    field_serializer,
    field_validator,
    model_validator,
)

from varvisc.physics.shifts import SHIFTS, Shift
from varvisc.physics.smooth_curve import SmoothCurve
from varvisc.schema import (
    Count,
    InputFile,
    Model,
    Name,
    NonNegative,
    Number,
    Positive,
    checked_formula,
    scalar_names,
    tagged,
)
from varvisc.tables import formula
from varvisc.tables.flow_curve import FlowCurve, read_flow_curve

# Added in quadrature to the shear rate, whose derivative is infinite at rest.
SHEAR_RATE_FLOOR = 1e-10
# Of the central difference in ln γ̇. It serves any law, where a symbolic one overflows for some.
SLOPE_STEP = 1e-5

Nu = Annotated[Positive, Field(validation_alias=AliasChoices("nu", "mu"))]
NuMax = Annotated[Positive, Field(validation_alias=AliasChoices("nu_max", "mu_max"))]
NuMin = Annotated[NonNegative, Field(validation_alias=AliasChoices("nu_min", "mu_min"))]
Lambda = Annotated[Positive, Field(alias="lambda")]


def _place(
    points: np.ndarray | None, time: float, scalars: Mapping[str, Any] | None
) -> dict[str, Any]:
    place = {"x": 0.0, "y": 0.0, "z": 0.0, "t": np.float64(time)}
    if points is not None:
        place.update(zip("xyz", points.T, strict=False))
    return {**place, **(scalars or {})}


class Law(Model):
    law: str
    shift: Annotated[SerializeAsAny[Shift], BeforeValidator(tagged("type", SHIFTS))] | None = None
    _typical: dict[str, str | float] = {}
    """A formula for each of the case's scalars, for use where their fields are not at hand."""

    @property
    def varies(self) -> bool:
        return self.depends_on_shear or any(map(self.depends_on, self._typical))

    @property
    def depends_on_shear(self) -> bool:
        return True

    def depends_on(self, scalar: str) -> bool:
        is_shifted = self.shift is not None and self.shift.scalar == scalar
        return is_shifted or formula.mentions(list(self._parameters.values()), scalar)

    @property
    def _parameters(self) -> dict[str, Any]:
        return {name: value for name, value in self if name not in Law.model_fields}

    def take_typical(self, scalars: dict[str, str | float]) -> None:
        self._typical = scalars

    @property
    def depends_on_time(self) -> bool:
        return False

    @property
    def depends_on_place(self) -> bool:
        return False

    @property
    def measured_range(self) -> tuple[float, float] | None:
        """The shear rates outside which the law is a guess."""
        return None

    @cached_property
    def may_fall(self) -> bool:
        """Whether the stress falls with the shear rate anywhere."""
        rates = np.logspace(-8, 10, 181)
        return bool((self.slope(rates) < -1.001 * self.at(rates)).any())

    def files(self) -> list[Path]:
        return []

    def sharpened(self, factor: float) -> Self | None:
        """The law with its yield stress regularised less, or None if it gives no `m`."""
        return None

    @property
    def lacks_m(self) -> bool:
        return dict(self).get("m", 0) is None

    def evaluate(self, shear_rate: Any, place: Mapping[str, Any], backend: formula.Backend) -> Any:
        """The viscosity at a shear rate and at the x, y, z, t of `place`, before any shift."""
        raise NotImplementedError

    def _with_scalars(self, place: Mapping[str, Any], backend: formula.Backend) -> dict[str, Any]:
        missing = {name: text for name, text in self._typical.items() if name not in place}
        return {**place, **{n: formula.evaluate(t, place, backend) for n, t in missing.items()}}

    def shifted(self, shear_rate: Any, place: Mapping[str, Any], backend: formula.Backend) -> Any:
        """In the case's units. `place` may have the scalars too."""
        place = self._with_scalars(place, backend)
        if not self.shift:
            return self.evaluate(shear_rate, place, backend)
        factor = self.shift.factor(place.get(self.shift.scalar, self.shift.reference), backend)
        return factor * self.evaluate(factor * shear_rate, place, backend)

    def at(
        self,
        shear_rate: Any,
        points: np.ndarray | None = None,
        time: float = 0,
        scalars: Mapping[str, Any] | None = None,
    ) -> np.ndarray:
        rate = np.hypot(shear_rate, SHEAR_RATE_FLOOR)
        with np.errstate(all="ignore"):
            viscosity = self.shifted(rate, _place(points, time, scalars), formula.NUMPY)
        return viscosity * np.ones_like(rate)

    def yield_stress_at(
        self,
        points: np.ndarray | None = None,
        time: float = 0,
        scalars: Mapping[str, Any] | None = None,
    ) -> Any:
        """0 if the law has none."""
        place = self._with_scalars(_place(points, time, scalars), formula.NUMPY)
        return formula.evaluate(self._parameters.get("yield_stress", 0), place, formula.NUMPY)

    def slope(self, shear_rate: Any, *where: Any) -> Any:
        """γ̇ dη/dγ̇. Over η it is κ, which is n − 1 for a power law."""
        above, below = (self.at(shear_rate * (1 + s), *where) for s in (SLOPE_STEP, -SLOPE_STEP))
        with np.errstate(all="ignore"):
            return (above - below) / (2 * SLOPE_STEP)


class Prescribed(Law):
    """A formula in x, y, z, t and `shear_rate`"""

    law: str = "formula"
    nu: Annotated[
        str | float, BeforeValidator(checked_formula(*formula.PLACE, "shear_rate", scalars=True))
    ] = Field(validation_alias=AliasChoices("nu", "mu"))

    @property
    def varies(self) -> bool:
        return True

    @property
    def depends_on_shear(self) -> bool:
        return formula.mentions(self.nu, "shear_rate")

    @property
    def depends_on_time(self) -> bool:
        return formula.mentions(self.nu, "t")

    @property
    def depends_on_place(self) -> bool:
        return any(formula.mentions(self.nu, axis) for axis in "xyz")

    def evaluate(self, shear_rate: Any, place: Mapping[str, Any], backend: formula.Backend) -> Any:
        return formula.evaluate(self.nu, {**place, "shear_rate": shear_rate}, backend)


class Columns(Model):
    shear_rate: Name | None = None
    stress: Name | None = None
    viscosity: Name | None = None


class Tabulated(Law):
    """A smooth curve through a rheometer's measurements"""

    law: str = "table"
    file: InputFile
    block: Count | None = None
    columns: Columns = Columns()

    @cached_property
    def _curve(self) -> SmoothCurve:
        return SmoothCurve.through(read_flow_curve(self.file, self.block, dict(self.columns)))

    @property
    def measured_range(self) -> tuple[float, float]:
        return self._curve.measured_range

    def files(self) -> list[Path]:
        return [self.file]

    def evaluate(self, shear_rate: Any, place: Mapping[str, Any], backend: formula.Backend) -> Any:
        return self._curve.viscosity(shear_rate, backend)


class ShearLaw(Law):
    @field_validator("*", mode="wrap")
    @classmethod
    def _may_follow_scalars(
        cls, value: Any, as_declared: ValidatorFunctionWrapHandler, info: ValidationInfo
    ) -> Any:
        follows = any(formula.mentions(value, name) for name in scalar_names.get())
        if not follows or not isinstance(value, str) or info.field_name in Law.model_fields:
            return as_declared(value)
        formula.parse(value, scalar_names.get())
        return value

    @field_serializer("*", mode="wrap")
    def _with_formulas(self, value: Any, as_declared: SerializerFunctionWrapHandler) -> Any:
        return value if isinstance(value, str) else as_declared(value)

    @classmethod
    def held_in_a_fit(cls, curve: FlowCurve) -> dict[str, float]:
        """The parameters that measurements cannot tell, at values that leave their range alone."""
        return {}

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        raise NotImplementedError

    def evaluate(self, shear_rate: Any, place: Mapping[str, Any], backend: formula.Backend) -> Any:
        parameters = {
            name: formula.evaluate(value, place, backend)
            for name, value in self._parameters.items()
        }
        return self.eta(
            shear_rate, SimpleNamespace(**parameters), SimpleNamespace(**backend.functions)
        )


class Newtonian(ShearLaw):
    """η = ν"""

    law: str = "newtonian"
    nu: Annotated[NonNegative, Field(validation_alias=AliasChoices("nu", "mu"))]

    @property
    def depends_on_shear(self) -> bool:
        return False

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return p.nu


class _Bounded(ShearLaw):
    nu_max: NuMax
    nu_min: NuMin

    @property
    def _is_reversed(self) -> bool:
        """Formulas are checked later, where the scalars' values are known."""
        has_formulas = any(isinstance(value, str) for value in self._parameters.values())
        return not has_formulas and self.nu_min > self.nu_max

    @model_validator(mode="after")
    def _stays_positive(self) -> Self:
        if self._is_reversed and not (self.at(np.logspace(-8, 12, 21)) > 0).all():
            raise ValueError(
                f"the minimum {self.nu_min:g} exceeds the maximum {self.nu_max:g}, "
                "which makes this viscosity negative"
            )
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
    m: Number

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return p.nu_min + (p.nu_max - p.nu_min) / (1 + (p.lambda_ * rate) ** p.m)


class PowerLaw(_Bounded):
    """η = k γ̇^(n−1), held between ν_min and ν_max"""

    law: str = "power_law"
    k: Positive
    n: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self._is_reversed:
            raise ValueError(f"the minimum {self.nu_min:g} exceeds the maximum {self.nu_max:g}")
        return self

    @classmethod
    def held_in_a_fit(cls, curve: FlowCurve) -> dict[str, float]:
        return {"nu_min": curve.viscosity.min() / 100, "nu_max": curve.viscosity.max() * 100}

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return f.min(f.max(p.k * rate ** (p.n - 1), p.nu_min), p.nu_max)


def _yield_viscosity(rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
    """Papanastasiou's τ_y (1 − e^(−mγ̇))/γ̇, through tanh so that nothing cancels near rest."""
    half = f.tanh(p.m * rate / 2)
    return p.yield_stress * 2 * half / ((1 + half) * rate)


class _Yielding(ShearLaw):
    @classmethod
    def held_in_a_fit(cls, curve: FlowCurve) -> dict[str, float]:
        return {"m": 10 / curve.shear_rate[0]}

    def sharpened(self, factor: float) -> Self | None:
        if self.lacks_m:
            return None
        return self.model_copy(update={"m": dict(self)["m"] * factor})

    @model_validator(mode="after")
    def _m_is_a_number(self) -> Self:
        if isinstance(dict(self)["m"], str):
            raise ValueError("m: is no property of the fluid, so give a number, or leave it out")
        return self

    def evaluate(self, shear_rate: Any, place: Mapping[str, Any], backend: formula.Backend) -> Any:
        """Until `m` is chosen, the law is all but sharp."""
        law = self.model_copy(update={"m": 1 / SHEAR_RATE_FLOOR}) if self.lacks_m else self
        return ShearLaw.evaluate(law, shear_rate, place, backend)


class Casson(_Yielding):
    """η = [√ν + √(τ_y (1 − e^(−mγ̇))/γ̇)]²"""

    law: str = "casson"
    nu: Nu
    yield_stress: Positive
    m: Positive | None = None

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return (f.sqrt(p.nu) + f.sqrt(_yield_viscosity(rate, p, f))) ** 2


class HerschelBulkley(_Yielding):
    """η = k (γ̇² + m⁻²)^((n−1)/2) + τ_y (1 − e^(−mγ̇))/γ̇"""

    law: str = "herschel_bulkley"
    k: Positive
    n: Positive
    yield_stress: NonNegative
    m: Positive | None = None

    def eta(self, rate: Any, p: SimpleNamespace, f: SimpleNamespace) -> Any:
        return p.k * (rate**2 + 1 / p.m**2) ** ((p.n - 1) / 2) + _yield_viscosity(rate, p, f)


LAWS: tuple[type[Law], ...] = (
    Newtonian,
    CarreauYasuda,
    Carreau,
    Cross,
    PowerLaw,
    Casson,
    HerschelBulkley,
    Prescribed,
    Tabulated,
)
