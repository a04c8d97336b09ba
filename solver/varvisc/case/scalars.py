"""What the flow carries: a concentration, an age, a structure or a temperature."""

from typing import Annotated, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from varvisc.schema import (
    ByName,
    Formula,
    Model,
    Name,
    NonNegative,
    Number,
    Positive,
    checked_formula,
)
from varvisc.tables import formula

TEMPERATURE = "temperature"
SWIRL = "angular_velocity"
"""The speed round the axis over the radius, which the results list among the scalars."""
OF_THE_FLOW = ("viscosity", "shear_rate")
Source = Annotated[
    str | float, BeforeValidator(checked_formula(*formula.PLACE, *OF_THE_FLOW, scalars=True))
]


def _usable_in_formulas(name: str) -> str:
    taken = (*formula.PLACE, *OF_THE_FLOW, *formula.NUMPY.functions, "pi", "stress")
    try:
        if name.isascii() and name.isidentifier() and name not in taken:
            formula.parse(name, (name,))
            return name
    except ValueError:
        pass
    raise ValueError(f"'{name}' cannot name a scalar, since formulas could not use it")


ScalarName = Annotated[str, AfterValidator(_usable_in_formulas)]


class Exchange(Model):
    """One of `value`, `flux` and `transfer`. With none, nothing diffuses through a boundary."""

    value: Formula | None = None
    """The scalar itself."""
    flux: Formula | None = None
    """What diffuses into the fluid, per unit area and time."""
    transfer: NonNegative | None = None
    """h, in the outward flux h (scalar − outside)."""
    outside: Formula | None = None
    """For `transfer`."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if [self.value, self.flux, self.transfer].count(None) != 2:
            raise ValueError("give exactly one of 'value', 'flux' and 'transfer'")
        if (self.transfer is None) != (self.outside is None):
            raise ValueError("'transfer' and 'outside' go together")
        return self


class Species(NamedTuple):
    """capacity (∂ₜc + u·∇c) − ∇·(conductivity ∇c) = source"""

    capacity: float
    conductivity: float
    source: str | float
    initial: str | float
    boundaries: dict[str, Exchange]
    bounds: list[float] | None


class Carried(Model):
    initial: Formula | None = None
    """At t = 0; for a steady flow, the first guess. Default: a boundary's value, or 0."""
    source: Source = 0.0
    """Per unit volume and time. It may use the scalars, `viscosity` and `shear_rate`."""
    boundaries: Annotated[dict[Name, Exchange], ByName] = {}
    """By the names of the case's boundaries."""
    bounds: Annotated[list[Number], Field(min_length=2, max_length=2)] | None = None
    """The run warns if it leaves this range. Default: what its data allow, if they set a limit."""

    def _as_species(self, capacity: float, conductivity: float, source: str | float) -> Species:
        given = [self.initial, *(b.value for b in self.boundaries.values())]
        given += [b.outside for b in self.boundaries.values()]
        initial = next((value for value in given if value is not None), 0.0)
        return Species(capacity, conductivity, source, initial, self.boundaries, self.bounds)


class Scalar(Carried):
    diffusivity: NonNegative = 0.0
    """It may be zero."""

    def species(self) -> Species:
        return self._as_species(1.0, self.diffusivity, self.source)


class Temperature(Carried):
    """A scalar named `temperature`. Its sources and fluxes are those of heat."""

    conductivity: NonNegative
    """k."""
    heat_capacity: Positive
    """Per unit mass."""
    viscous_heating: bool = False
    """Whether the viscous dissipation heats the fluid."""
    expansion: Number = 0.0
    """Boussinesq's β: the `body_force` is multiplied by 1 − β (temperature − reference)."""
    reference: Number | None = None
    """The temperature at which the fluid has the case's density."""

    @model_validator(mode="after")
    def _has_a_reference(self) -> Self:
        if self.expansion and self.reference is None:
            raise ValueError("'expansion' needs the 'reference' temperature")
        return self

    def species(self, density: float) -> Species:
        source = self.source
        if self.viscous_heating:
            source = "viscosity*shear_rate^2" + (f" + ({source})" if source else "")
        return self._as_species(density * self.heat_capacity, self.conductivity, source)
