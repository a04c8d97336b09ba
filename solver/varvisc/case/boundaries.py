"""Boundary conditions. To add one, subclass `Condition` and list it in CONDITIONS."""

from collections.abc import Callable
from enum import Enum, auto
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Literal, Protocol, Self

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, model_validator

from varvisc.case.signals import Signal, function_of_time
from varvisc.errors import InputError
from varvisc.physics.rheology import Law
from varvisc.schema import (
    Model,
    Name,
    NonNegative,
    Number,
    Point,
    Positive,
    VectorFormula,
    checked_formula,
    one_of,
    spelled,
)
from varvisc.tables import formula
from varvisc.tables.formula import vector_at_points

STRESSES = np.logspace(-12, 12, 24_001)  # at which a slip law is tabulated
ROUND = 0.05  # of its speed: how fast a faceted wall that turns may move across itself

RULES = ("murray", "area")

History = Callable[[float], np.ndarray]
"""From a time to the velocity at a boundary's nodes. A third component that it lacks is zero."""


class Patch(Protocol):
    """What a condition may know of its boundary."""

    points: np.ndarray
    exact_velocity: list[str | float]
    is_axisymmetric: bool

    @property
    def flux_weights(self) -> np.ndarray: ...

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


class Rotating(Condition):
    """A wall that turns in itself, anticlockwise about its axis."""

    type: str = "rotating"
    angular_velocity: Signal
    """In radians per unit time."""
    centre: Point | None = None
    """A point of the axis. Default: the origin."""
    axis: Annotated[Point, Field(min_length=3)] | None = None
    """Its direction, in 3D. Default: the one about which the wall is round."""
    is_closed = is_wall = True

    def vectors(self) -> dict[str, list[str | float]]:
        return {"centre": [*self.centre]} if self.centre else {}

    def signals(self) -> dict[str, Signal]:
        return {"angular_velocity": self.angular_velocity}

    def _turning(self, patch: Patch) -> np.ndarray:
        """The velocity at an angular velocity of 1."""
        if patch.is_axisymmetric:
            return np.outer(patch.points[:, 1], [0, 0, 1])
        if self.centre and len(self.centre) != patch.points.shape[1]:
            raise InputError(f"centre: needs {patch.points.shape[1]} coordinates on this mesh")
        arms, normals = patch.points - (self.centre or 0), patch.flux_weights
        if arms.shape[1] == 2:
            turning = arms @ [[0, 1], [-1, 0]]
        else:
            # The axis that moves the wall least across itself, pointing along x, y or z.
            axis = self.axis or np.linalg.svd(np.cross(arms, normals), full_matrices=False)[2][-1]
            axis = axis if self.axis else axis * np.sign(axis[np.abs(axis).argmax()])
            turning = np.cross(np.divide(axis, np.linalg.norm(axis) or 1), arms)
            across = np.linalg.svd(np.cross(arms, normals), compute_uv=False)
            if not self.axis and across[1] < ROUND * np.linalg.norm(
                arms[:, :, None] * normals[:, None]
            ):
                raise InputError("this wall could turn about several axes; give its 'axis'")
        sliding = np.linalg.norm(turning, axis=1) @ np.linalg.norm(normals, axis=1)
        if not np.abs(np.vecdot(turning, normals)).sum() < ROUND * sliding:
            raise InputError(
                "this wall is not round about its axis, so turning it would move the mesh; check "
                "'centre' and 'axis'"
            )
        return turning

    def velocity(self, patch: Patch) -> History:
        turning, rate = self._turning(patch), function_of_time(self.angular_velocity)
        return lambda time: turning * rate(time)


class Sliding(Condition):
    holds = Holds.NORMAL
    is_closed = True


class Slip(Sliding):
    """u·n = 0, on a wall of any shape. With no other key, it has no shear stress."""

    type: str = "slip"
    length: Positive | None = None
    """Navier's slip length: the slip velocity is this times the shear rate at the wall."""
    velocity_: Annotated[str | float, BeforeValidator(checked_formula("stress"))] | None = Field(
        None, alias="velocity"
    )
    """The slip velocity, as a formula that rises from zero with the wall's shear `stress`."""

    @model_validator(mode="after")
    def _one_law(self) -> Self:
        if self.velocity_ is None:
            return self
        if self.length:
            raise ValueError("give 'length' or 'velocity', not both")
        speeds = self.slip_speed(np.r_[0, STRESSES])
        if speeds[0] or not (np.diff(speeds[speeds < np.inf]) >= 0).all() or not speeds[-1] > 0:
            raise ValueError("velocity: must be zero at no stress, and rise with it")
        return self

    @property
    def has_friction(self) -> bool:
        return self.length is not None or self.velocity_ is not None

    @cached_property
    def _inverse(self) -> np.ndarray:
        """Of `velocity`, as a table of logarithms."""
        speeds = self.slip_speed(STRESSES)
        moves = (speeds > 0) & (speeds < np.inf)
        return np.log([speeds[moves], STRESSES[moves]])

    def friction(self, speed: np.ndarray, law: Law) -> tuple[np.ndarray, np.ndarray]:
        """β and |u| dβ/d|u| at these slip speeds, where β|u| is the wall's stress."""
        if self.length:
            rate = speed / self.length
            return law.at(rate) / self.length, law.slope(rate) / self.length
        at = np.log(speed)
        friction = np.exp(np.interp(at, *self._inverse) - at)
        above, below = np.interp([at + 0.01, at - 0.01], *self._inverse)
        return friction, friction * ((above - below) / 0.02 - 1)

    def slip_speed(self, stress: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return (
                formula.evaluate(self.velocity_ or 0, {"stress": stress}, formula.NUMPY)
                + 0 * stress
            )


class Symmetry(Sliding):
    """A mirror plane, of any orientation. Flow rates and forces are those of the meshed part."""

    type: str = "symmetry"

    def check(self, patch: Patch) -> None:
        if not patch.is_planar:
            raise InputError("a plane of symmetry must be flat; a curved wall is 'type: slip'")


class Axis(Sliding):
    """The line y = 0 of an `axisymmetric` case."""

    type: str = "axis"

    def check(self, patch: Patch) -> None:
        if not patch.is_axis:
            raise InputError("an axis needs 'axisymmetric: true', and must lie on y = 0")


class Opening(Condition):
    stress: Annotated[str, spelled("developed", "relaxed")] | None = None
    """Of a polymer that enters here: that of a long duct with the same profile (`developed`), or
    none (`relaxed`). Default: `developed`, except in a `plug`."""

    @property
    def lets_in_relaxed(self) -> bool:
        return self.stress == "relaxed" or (not self.stress and dict(self).get("profile") == "plug")


class Velocity(Opening):
    """A given velocity."""

    type: str = "velocity"
    value: VectorFormula | None = None
    """One formula in x, y, z, t for each component. Default: the case's `exact` velocity."""

    def velocity(self, patch: Patch) -> History:
        return partial(vector_at_points, self.value or patch.exact_velocity, patch.points)


class Inflow(Opening):
    """Flow along the inward normal of a flat, or nearly flat, inlet."""

    type: str = "inflow"
    profile: Annotated[str, spelled("parabolic", "plug", "developed", "womersley")] = "parabolic"
    """`parabolic` is the developed Newtonian profile of the inlet's shape, `developed` that of
    the case's fluid, and `womersley` that of a periodic pulse. `plug` is uniform. With a
    `polymer`, the default is `developed`."""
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
    """P = R_p Q + P_c, with C dP_c/dt = Q − (P_c − pressure)/R_d. Give its three values, or the
    two pressures to which the run is to tune them."""

    proximal: NonNegative | None = None
    """R_p."""
    distal: Positive | None = None
    """R_d."""
    capacitance: Positive | None = None
    """C."""
    initial_pressure: Number | None = None
    """P_c at t = 0. Default: the outlet's `pressure`."""
    systolic: Positive | None = None
    """The largest pressure of a beat, at the first inlet."""
    diastolic: Positive | None = None
    """The least."""

    @model_validator(mode="after")
    def _is_given_or_tuned(self, info: ValidationInfo) -> Self:
        values = self.proximal, self.distal, self.capacitance
        if self.systolic is None and self.diastolic is None:
            if None in values:
                raise ValueError(
                    "give 'proximal', 'distal' and 'capacitance', or 'systolic' and 'diastolic'"
                )
        elif not (self.systolic or 0) > (self.diastolic or np.inf):
            raise ValueError("give 'systolic' and 'diastolic', the first above the second")
        # A run stores its case with the values from which the tuning began.
        elif (info.context or {}).get("files_must_exist", True) and (
            values.count(None) < 3 or self.initial_pressure is not None
        ):
            raise ValueError("with 'systolic' and 'diastolic', the run finds all other values")
        return self


def _rule_or_number(value: Any) -> Any:
    if isinstance(value, str):
        return one_of(value, RULES)
    if isinstance(value, bool) or not isinstance(value, int | float) or not 0 < value <= 1:
        raise ValueError(f"expected a number above 0 and up to 1, or one of: {', '.join(RULES)}")
    return float(value)


class Outflow(Opening):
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
    share: Annotated[float | str, BeforeValidator(_rule_or_number)] | None = None
    """The share that leaves here, of the net flow that given velocities bring in. P is then
    whatever that needs. `murray` or `area` divides what the others leave by the outlets' sizes. For
    a tuned Windkessel it is the share of the mean flow, and `murray` by default."""

    @model_validator(mode="after")
    def _one_model(self) -> Self:
        if self.resistance and self.windkessel:
            raise ValueError("give 'resistance' or 'windkessel', not both")
        if self.traction is not None and (self.lumped or self.pressure != 0):
            raise ValueError("'traction' excludes 'pressure', 'resistance' and 'windkessel'")
        if self.is_tuned and not isinstance(self.pressure, float):
            raise ValueError("behind a tuned Windkessel, 'pressure' must be a number")
        if self.is_tuned and not self.initial_downstream < self.targets[0]:
            raise ValueError("'pressure' must be below the Windkessel's 'diastolic'")
        if self.is_held and (self.resistance or self.windkessel or self.traction or self.pressure):
            raise ValueError(
                "'share' excludes 'pressure', 'resistance', 'windkessel' and 'traction'"
            )
        if self.traction is not None and self.free:
            raise ValueError("a free outlet takes no 'traction'")
        return self

    def signals(self) -> dict[str, Signal]:
        return {"pressure": self.pressure}

    @property
    def is_tuned(self) -> bool:
        return bool(self.windkessel and self.windkessel.systolic)

    @property
    def targets(self) -> np.ndarray:
        """The diastolic and the systolic pressure of a tuned Windkessel."""
        assert self.windkessel is not None
        return np.array([self.windkessel.diastolic, self.windkessel.systolic])

    @property
    def is_held(self) -> bool:
        """Whether its flow rate is its share at every instant."""
        return bool(self.share) and not self.is_tuned

    @property
    def follows_a_rule(self) -> bool:
        return self.share in RULES or self.is_tuned

    @property
    def lumped(self) -> bool:
        return bool(self.resistance or self.windkessel or self.share)

    @property
    def initial_pressure(self) -> float:
        """Behind the resistance or the proximal one, at t = 0."""
        if self.windkessel and self.windkessel.initial_pressure is not None:
            return self.windkessel.initial_pressure
        return self.initial_downstream

    @property
    def initial_downstream(self) -> float:
        return float(np.nan_to_num(function_of_time(self.pressure)(0.0), posinf=0, neginf=0))


def check_shares(outlets: dict[str, Outflow], has_an_inflow: bool) -> None:
    numbers = [one.share for one in outlets.values() if isinstance(one.share, float)]
    ruled = [n for n, one in outlets.items() if one.follows_a_rule and one.share not in numbers]
    plain = [name for name, one in outlets.items() if not (one.share or one.is_tuned)]
    if (numbers or ruled) and not has_an_inflow:
        raise ValueError("boundaries: a 'share' needs an inflow whose velocity is given")
    total, is_whole = sum(numbers), bool(numbers) and not (ruled or plain)
    if total > 1 + 1e-6 or (is_whole and total < 1 - 1e-6):
        raise ValueError(f"boundaries: the outlets' shares add up to {total:g}, not to 1")
    if ruled and total > 1 - 1e-6:
        raise ValueError(f"boundaries: the shares leave no flow for '{ruled[0]}'")
    if plain and any(one.follows_a_rule for one in outlets.values()):
        raise ValueError(
            f"boundaries.{plain[0]}: needs a 'share' too, as the others divide the flow by a rule"
        )
    if len({one.share for one in outlets.values()}.intersection(RULES)) > 1:
        raise ValueError("boundaries: the outlets' shares follow two rules; choose one")
    if len({(*one.targets, one.pressure) for one in outlets.values() if one.is_tuned}) > 1:
        raise ValueError("boundaries: the tuned Windkessels must all ask for the same pressures")


class Periodic(Condition):
    """What leaves here enters through another boundary, whose nodes are a shifted copy of these."""

    type: str = "periodic"
    holds = Holds.NONE
    to: Name
    """That boundary. It needs no condition of its own."""
    flow_rate: Signal | None = None
    """Volume entering here per unit time, driven by a jump in the pressure. Without it, only a
    `body_force` or a wall drives the flow."""

    def signals(self) -> dict[str, Signal]:
        return {} if self.flow_rate is None else {"flow_rate": self.flow_rate}


CONDITIONS = (NoSlip, Velocity, Inflow, Outflow, Symmetry, Slip, Axis, Rotating, Periodic)
