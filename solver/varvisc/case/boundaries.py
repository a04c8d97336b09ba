"""Boundary conditions."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from varvisc.schema import Model, NonNegative, Number, Positive, VectorFormula, spelled
from varvisc.case.signals import Signal


class Condition(Model):
    type: str


class NoSlip(Condition):
    """u = 0. Where it meets another velocity condition, this one holds."""

    type: str = "no_slip"


class Velocity(Condition):
    """A given velocity."""

    type: str = "velocity"
    value: VectorFormula | None = None
    """One formula in x, y, z, t for each component. Default: the case's `exact` velocity."""


class Inflow(Condition):
    """Flow along the inward normal of a flat inlet."""

    type: str = "inflow"
    profile: Annotated[Literal["parabolic", "plug"], spelled("parabolic", "plug")] = "parabolic"
    """`parabolic` is the developed Newtonian profile of the inlet's shape."""
    peak: Signal | None = None
    """Largest speed on the inlet."""
    flow_rate: Signal | None = None
    """Volume entering per unit time (and per unit depth in 2D)."""

    @model_validator(mode="after")
    def _one_amplitude(self) -> Self:
        if (self.peak is None) == (self.flow_rate is None):
            raise ValueError("give exactly one of 'peak' and 'flow_rate'")
        return self


class Windkessel(Model):
    """P = R_p Q + P_c, with C dP_c/dt = Q − (P_c − pressure)/R_d."""

    proximal: NonNegative
    """R_p."""
    distal: Positive
    """R_d."""
    capacitance: Positive
    """C."""
    initial_pressure: Number | None = None
    """P_c at t = 0. Default: the outlet's `pressure`."""


class Outflow(Condition):
    """The formulation's natural traction equals −P n. With no other key, it is zero."""

    type: str = "outflow"
    pressure: Signal = 0.0
    """P itself or, behind a resistance or Windkessel, the pressure downstream of it."""
    resistance: NonNegative = 0.0
    """R in P = pressure + R Q."""
    windkessel: Windkessel | None = None
    """A three-element Windkessel."""
    traction: VectorFormula | Literal["exact"] | None = None
    """The whole traction as formulas, or `exact` to derive it from the case's exact solution."""
    backflow: Annotated[float, Field(ge=0, le=1)] = 0.0
    """β in the stabilising traction ½β min(u·n, 0) u. `true` is 1, which bounds the energy."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.resistance and self.windkessel:
            raise ValueError("give 'resistance' or 'windkessel', not both")
        if self.traction is not None and (self.lumped or self.pressure != 0):
            raise ValueError("'traction' excludes 'pressure', 'resistance' and 'windkessel'")
        return self

    @property
    def lumped(self) -> bool:
        return bool(self.resistance or self.windkessel)


CONDITIONS = (NoSlip, Velocity, Inflow, Outflow)
