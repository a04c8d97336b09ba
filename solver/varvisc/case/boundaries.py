"""Boundary conditions. To add one, subclass `Condition` and list it in CONDITIONS."""

from collections.abc import Callable
from enum import Enum, auto
from functools import partial
from typing import Annotated, ClassVar, Literal, Protocol, Self

import numpy as np
from pydantic import Field, model_validator

from varvisc.case.signals import Signal, function_of_time
from varvisc.errors import InputError
from varvisc.schema import Model, NonNegative, Number, Positive, VectorFormula, spelled
from varvisc.tables.formula import vector_at_points

History = Callable[[float], np.ndarray]
"""From a time to the velocity at a boundary's nodes."""


class Patch(Protocol):
    """What a condition may know of its boundary."""

    points: np.ndarray
    exact_velocity: list[str | float]

    @property
    def is_planar(self) -> bool: ...

    @property
    def is_axis(self) -> bool: ...

    def inflow(self, condition: "Inflow") -> History: ...


class Holds(Enum):
    """Which part of the velocity a condition gives."""

    ALL = auto()
    NORMAL = auto()
    NONE = auto()


class Condition(Model):
    type: str
    holds: ClassVar[Holds] = Holds.ALL
    is_closed: ClassVar[bool] = False
    """No fluid crosses it. Only such a boundary may lie inside the mesh."""
    is_wall: ClassVar[bool] = False
    """The fluid sticks to it. It records wall shear, and prevails where two conditions meet."""

    def velocity(self, patch: Patch) -> History:
        return lambda _: np.zeros_like(patch.points)

    def vectors(self) -> dict[str, list[str | float]]:
        """Its formulas with one entry for each component, by key."""
        return {key: value for key, value in self if isinstance(value, list)}

    def signals(self) -> dict[str, Signal]:
        return {}

    def check(self, patch: Patch) -> None:
        """Raise an InputError if the condition does not suit this boundary."""


class NoSlip(Condition):
    """u = 0. Where it meets another velocity condition, this one holds."""

    type: str = "no_slip"
    is_closed = is_wall = True


class Slip(Condition):
    """u·n = 0 and no shear stress, on a wall of any shape."""

    type: str = "slip"
    holds = Holds.NORMAL
    is_closed = True


class Symmetry(Slip):
    """A mirror plane, of any orientation. Flow rates and forces are those of the meshed part."""

    type: str = "symmetry"

    def check(self, patch: Patch) -> None:
        if not patch.is_planar:
            raise InputError("a plane of symmetry must be flat; a curved wall is 'type: slip'")


class Axis(Slip):
    """The line y = 0 of an `axisymmetric` case."""

    type: str = "axis"

    def check(self, patch: Patch) -> None:
        if not patch.is_axis:
            raise InputError("an axis needs 'axisymmetric: true', and must lie on y = 0")


class Velocity(Condition):
    """A given velocity."""

    type: str = "velocity"
    value: VectorFormula | None = None
    """One formula in x, y, z, t for each component. Default: the case's `exact` velocity."""

    def velocity(self, patch: Patch) -> History:
        return partial(vector_at_points, self.value or patch.exact_velocity, patch.points)


class Inflow(Condition):
    """Flow along the inward normal of a flat, or nearly flat, inlet."""

    type: str = "inflow"
    profile: Annotated[str, spelled("parabolic", "plug", "developed", "womersley")] = "parabolic"
    """`parabolic` is the developed Newtonian profile of the inlet's shape, `developed` that of
    the case's fluid, and `womersley` that of a periodic pulse. `plug` is uniform."""
    peak: Signal | None = None
    """Largest speed on the inlet; for `womersley` that at its centre, and for `plug` its mean."""
    flow_rate: Signal | None = None
    """Volume entering per unit time (and per unit depth in 2D)."""
    period: Positive | None = None
    """For `womersley`. Default: that of the waveform or formula."""

    @model_validator(mode="after")
    def _one_amplitude(self) -> Self:
        if (self.peak is None) == (self.flow_rate is None):
            raise ValueError("give exactly one of 'peak' and 'flow_rate'")
        return self

    def signals(self) -> dict[str, Signal]:
        amplitudes = {"peak": self.peak, "flow_rate": self.flow_rate}
        return {key: signal for key, signal in amplitudes.items() if signal is not None}

    def velocity(self, patch: Patch) -> History:
        return patch.inflow(self)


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
    holds = Holds.NONE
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
    free: bool = False
    """Papanastasiou's outflow, the same in every form: only the mean pressure is set, to P."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.resistance and self.windkessel:
            raise ValueError("give 'resistance' or 'windkessel', not both")
        if self.traction is not None and (self.lumped or self.pressure != 0):
            raise ValueError("'traction' excludes 'pressure', 'resistance' and 'windkessel'")
        if self.traction is not None and self.free:
            raise ValueError("a free outlet takes no 'traction'")
        return self

    def signals(self) -> dict[str, Signal]:
        return {"pressure": self.pressure}

    @property
    def lumped(self) -> bool:
        return bool(self.resistance or self.windkessel)

    @property
    def initial_pressure(self) -> float:
        """Behind the resistance or the proximal one, at t = 0."""
        if self.windkessel and self.windkessel.initial_pressure is not None:
            return self.windkessel.initial_pressure
        return float(np.nan_to_num(function_of_time(self.pressure)(0.0), posinf=0, neginf=0))


CONDITIONS = (NoSlip, Velocity, Inflow, Outflow, Symmetry, Slip, Axis)
