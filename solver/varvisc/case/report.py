"""How a case's results are shown. None of it changes them, so none of it solves a case again."""

from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from varvisc.errors import suggest
from varvisc.schema import Model, Name, Number, Point
from varvisc.tables import units

# Each kind of quantity in SI and in CGS, and the size of the second in the first.
KINDS = {
    "pressure": ("Pa", "dyn/cm²", 0.1),
    "wall_shear": ("Pa", "dyn/cm²", 0.1),
    "flow_rate": ("m³/s", "cm³/s", 1e-6),
    "speed": ("m/s", "cm/s", 1e-2),
    "length": ("m", "cm", 1e-2),
    "area": ("m²", "cm²", 1e-4),
    "time": ("s", "s", 1.0),
    "viscosity": ("Pa s", "P", 0.1),
    "force": ("N", "dyn", 1e-5),
    "torque": ("N m", "dyn cm", 1e-7),
    "energy": ("J", "erg", 1e-7),
    "power": ("W", "erg/s", 1e-7),
    "temperature": ("K", "K", 1.0),
    "pressure_gradient": ("Pa/m", "dyn/cm³", 10.0),
}
PER_DEPTH = ("flow_rate", "area", "force", "torque", "energy", "power")
PLANAR_FLOW_RATE = "m^2/s"
_AS_PRINTED = {"degC": "°C", "C": "°C", "degF": "°F", "F": "°F", "^2": "²", "^3": "³"}


class Display(NamedTuple):
    """From a case's own unit to the one that is shown."""

    label: str = ""
    factor: float = 1.0
    offset: float = 0.0

    def __call__(self, values: Any) -> Any:
        return values * self.factor + self.offset


def _conversion(kind: str, unit: str) -> units.Conversion:
    planar = (PLANAR_FLOW_RATE,) if kind == "flow_rate" else ()
    return units.conversion(unit, (units.normalised(KINDS[kind][0]), *planar))


def _fits(kind: str, unit: str) -> bool:
    try:
        _conversion(kind, unit)
    except units.UnitError:
        return False
    return True


def _by_kind(value: Any) -> Any:
    if not isinstance(value, list):
        return value
    found: dict[str, str] = {}
    for unit in map(str, value):
        if not (kinds := [kind for kind in KINDS if kind not in found and _fits(kind, unit)]):
            raise ValueError(f"'{unit}' is no unit of any of: {', '.join(KINDS)}")
        found[kinds[0]] = unit
    return found


def _checked(chosen: dict[str, str]) -> dict[str, str]:
    for kind, unit in chosen.items():
        if kind not in KINDS:
            raise ValueError(f"unknown key '{kind}'; {suggest(kind, KINDS)}")
        try:
            _conversion(kind, unit)
        except units.UnitError as error:
            raise ValueError(f"{kind}: '{unit}' {error}") from None
    return chosen


def _rising(limits: list[float]) -> list[float]:
    if limits[0] >= limits[1]:
        raise ValueError("the first limit must be below the second")
    return limits


Range = Annotated[list[Number], Field(min_length=2, max_length=2), AfterValidator(_rising)]


class Camera(Model):
    direction: Annotated[Point, Field(min_length=3)]
    """From the body towards the viewer."""
    up: Annotated[Point, Field(min_length=3)] | None = None
    """What points upwards in the picture."""

    @model_validator(mode="after")
    def _has_a_frame(self) -> Self:
        (a, b, c), (x, y, z) = self.direction, self.up or (0, 0, 0)
        if not any(self.direction):
            raise ValueError("the direction is zero")
        if self.up and not any((b * z - c * y, c * x - a * z, a * y - b * x)):
            raise ValueError("'up' must not lie along the direction")
        return self


class Report(Model):
    answers: list[Name] | None = None
    """Those to open with, each a quantity or `quantity.where`. Default: the main ones."""
    units: Annotated[dict[str, str], BeforeValidator(_by_kind), AfterValidator(_checked)] = {}
    """By kind, as in `{pressure: mmHg, flow_rate: mL/min}`, or as a list, `[mmHg, mL/min]`."""
    camera: Camera | None = None
    """The view of a 3D wall. Default: from four sides."""
    ranges: dict[Name, Range] = {}
    """The limits of a colour bar, in its units, by the field: `speed`, `pressure`, `viscosity`,
    `wall_shear`, `oscillatory_shear_index` or a scalar's name."""

    @property
    def needs_a_plane(self) -> bool:
        unit = self.units.get("flow_rate")
        return bool(unit and _conversion("flow_rate", unit).wanted == PLANAR_FLOW_RATE)

    def display(self, kind: str, system: str, is_planar: bool) -> Display:
        """`system` is the case's `units`. A plane flow stays per unit depth."""
        if not system or kind not in KINDS:
            return Display()
        in_si, in_cgs, size = KINDS[kind]
        own, size, depth = (in_cgs, size, "cm") if system == "CGS" else (in_si, 1.0, "m")
        per_depth = f" per {depth}" if is_planar and kind in PER_DEPTH else ""
        if not (unit := self.units.get(kind)):
            return Display(own + per_depth)
        factor, offset, wanted = _conversion(kind, unit)
        if wanted == PLANAR_FLOW_RATE:
            size, per_depth = size * (100 if system == "CGS" else 1), ""
        label = _AS_PRINTED.get(unit, unit)
        for power in ("^2", "^3"):
            label = label.replace(power, _AS_PRINTED[power])
        return Display(label + per_depth, size / factor, -offset / factor)
