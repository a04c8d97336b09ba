"""Values with units, such as `3 mL/s`, as plain numbers in SI."""

import math
import re
from pathlib import Path
from typing import Any, NamedTuple

from varvisc.case.signals import names_a_waveform
from varvisc.case.waveform_units import with_stated_units
from varvisc.tables import formula, units
from varvisc.tables.units import Conversion, UnitError

_LENGTHS = """length height depth diameter throat contraction size origin centre near lower upper
    point start scale probes radius"""
_TIMES = """step period lambda m time_scale average_from snapshots_from paraview_interval
    checkpoint_seconds"""
_RESISTANCE = "Pa s/m^3 | Pa s/m^2"
# By key. Of two units, the second is that of a plane flow, which is per unit depth.
UNITS = {
    **dict.fromkeys(_LENGTHS.split(), "m"),
    **dict.fromkeys(_TIMES.split(), "s"),
    **dict.fromkeys(("pressure", "initial_pressure", "traction", "yield_stress"), "Pa"),
    **dict.fromkeys(("systolic", "diastolic", "low_shear", "high_shear"), "Pa"),
    **dict.fromkeys(("peak", "value", "velocity", "speed_limit"), "m/s"),
    **dict.fromkeys(("mu", "mu_max", "mu_min"), "Pa s"),
    **dict.fromkeys(("nu", "nu_max", "nu_min", "diffusivity"), "m^2/s"),
    **dict.fromkeys(("resistance", "proximal", "distal"), _RESISTANCE),
    **dict.fromkeys(("expansion", "beta"), "1/K"),
    "capacitance": "m^3/Pa | m^2/Pa",
    "flow_rate": "m^3/s | m^2/s",
    "density": "kg/m^3",
    "k": "Pa s^n",
    "body_force": "m/s^2",
    "angular_velocity": "rad/s",
    "reference": "K",
    "c2": units.TEMPERATURE_DIFFERENCE,
    "activation_energy": "J/mol",
    "conductivity": "W/m/K",
    "heat_capacity": "J/kg/K",
}
OF_HEAT = {
    **dict.fromkeys(("value", "initial", "outside", "bounds"), "K"),
    **{"flux": "W/m^2", "transfer": "W/m^2/K", "source": "W/m^3"},
}
_NEEDING_A_DENSITY = {
    unit
    for wanted in (UNITS | OF_HEAT).values()
    for unit in wanted.split(" | ")
    if re.search("Pa|W|kg", unit)
}
_NAMES = ("file", "markers", "regions", "columns", "to", "outlets", "forces", "wall_shear")
_SIGNALS = ("flow_rate", "peak", "pressure", "angular_velocity")
_FACTORS = ("scale", "time_scale")  # these may be a bare unit
_IN_FORMULAS = (*formula.PLACE, "temperature", "stress", "shear_rate", "viscosity")
COLDEST_FLUID = 230.0  # kelvins; a plain temperature below this is more likely in degrees Celsius

Place = tuple[str, ...]


class AsWritten(NamedTuple):
    """What the units of a case said, and its numbers no longer do."""

    has_units: bool = False
    per_depth: dict[str, bool] = {}
    """For each key whose unit tells a plane flow from others: whether it is a plane flow's."""
    warnings: list[str] = []


def _units_for(path: Place, data: dict[str, Any]) -> str | None:
    """None where a text is a name, or the units are the user's own."""
    key = path[-1]
    if path[0] == "probes":
        return "m"
    if (
        key in _NAMES
        or path[0] in ("petsc_options", "report")
        or (path[0] == "scalars" and key != "diffusivity")
    ):
        return None
    if key == "scale" and path[0] != "mesh":  # a waveform's
        return _units_for(path[:-1], data)
    if key == "end":
        return "s" if path[0] == "time" else "m"
    if path == ("viscosity", "m") and str(_law_of(data).get("law")).lower() == "cross":
        return None
    return (UNITS | OF_HEAT if path[0] == "temperature" else UNITS).get(key)


def _law_of(data: dict[str, Any]) -> dict[str, Any]:
    return law if isinstance(law := data.get("viscosity"), dict) else {}


def _is_formula(text: str, names: tuple[str, ...]) -> bool:
    try:
        formula.parse(text, names)
    except ValueError:
        return False
    return True


def quantity(text: str, path: Place, data: dict[str, Any]) -> tuple[float, Conversion] | None:
    """The value in SI of a text at that place in a case; None if it is a formula or a name."""
    scalars = map(str, data["scalars"]) if isinstance(data.get("scalars"), dict) else ()
    wanted = _units_for(path, data)
    if not wanted or names_a_waveform(text) or _is_formula(text, (*_IN_FORMULAS, *scalars)):
        return None
    index = _law_of(data).get("n")
    try:
        number, rest = units.split(text[: 2 * units.MOST_CHARACTERS + 1])
        if not re.match(r'[°"(/]|[^\W\d]|1\s*/', rest) or (
            number is None and path[-1] not in _FACTORS
        ):
            return None
        n = float(index) if isinstance(index, int | float) and 0 < index < 10 else 1.0
        conversion = units.conversion(rest, tuple(wanted.split(" | ")), n)
        if not math.isfinite(value := conversion(1 if number is None else number)):
            raise UnitError("is too large")
        if conversion.wanted == units.TEMPERATURE and value < 0:
            raise UnitError("is below absolute zero")
    except UnitError as error:
        if re.search(r"[^\W\d]\(|\b[txyz]\b", text) or not re.search(r"°|[^\W\d]", text):
            return None  # a faulty formula, whose own error says more
        raise ValueError(f"{'.'.join(path)}: '{text[:80]}' {error}") from None
    return value, conversion


class _Reading:
    def __init__(self, data: dict[str, Any]) -> None:
        self._data = data
        self.used: dict[Place, Conversion] = {}
        self.plain_temperatures: dict[Place, Any] = {}
        self.celsius: list[float] = []
        """In kelvins, the temperatures that were given on another scale."""
        self.case = self._visit(data, ())

    def _visit(self, value: Any, path: Place) -> Any:
        if isinstance(value, dict):
            return {key: self._visit(inner, (*path, str(key))) for key, inner in value.items()}
        if isinstance(value, list):
            return [self._visit(inner, path) for inner in value]
        if isinstance(value, str) and (found := quantity(value, path, self._data)):
            self.used[path] = found[1]
            if found[1].offset:
                self.celsius.append(found[0])
            return found[0]
        if value is not None and _units_for(path, self._data) == units.TEMPERATURE:
            self.plain_temperatures[path] = value
        return value


def in_si(data: dict[str, Any], folder: Path) -> tuple[dict[str, Any], AsWritten]:
    """`folder` is that of the case's files."""
    reading = _Reading(data)
    case, used = reading.case, reading.used
    first, system = ".".join(next(iter(used), ())), str(case.get("units")).upper()
    if used and system == "CGS":
        raise ValueError(f"{first}: has a unit, which makes the case SI, but 'units' is CGS")
    if used and case.get("density") is not None:
        case["units"] = "SI"
    warnings = _on_temperatures(reading) if used else []
    _before_scaling(case["mesh"] if isinstance(case.get("mesh"), dict) else {}, used)
    has_units = bool(used) or system in ("SI", "CGS")
    for path, condition in _conditions(case).items():
        for key in _SIGNALS:
            if names_a_waveform(given := condition.get(key)) or isinstance(given, dict):
                wanted = UNITS[key].split(" | ")
                stated = with_stated_units(given, folder, wanted, has_units, system == "CGS")
                condition[key] = stated.waveform
                warnings += [f"{'.'.join(path)}.{key}: {text}" for text in stated.warnings]
                used |= {(*path, key): stated.conversion} if stated.conversion else {}
    for path, conversion in used.items() if case.get("density") is None else ():
        if conversion.wanted in _NEEDING_A_DENSITY:
            raise ValueError(f"{'.'.join(path)}: this unit needs the fluid's 'density'")
    per_depth = {
        ".".join(path): conversion.wanted == options[1]
        for path, conversion in used.items()
        if len(options := (_units_for(path, data) or "").split(" | ")) > 1
    }
    return case, AsWritten(has_units, per_depth, warnings)


def _conditions(case: dict[str, Any]) -> dict[Place, dict[str, Any]]:
    named = case.get("boundaries") if isinstance(case.get("boundaries"), dict) else None
    found: dict[Place, Any] = {("boundaries", str(n)): one for n, one in (named or {}).items()}
    found["other_boundaries",] = case.get("other_boundaries")
    return {path: one for path, one in found.items() if isinstance(one, dict)}


def _on_temperatures(reading: _Reading) -> list[str]:
    """A plain temperature is in kelvins, which is easily forgotten beside one in degrees."""
    warnings, shift = [], _law_of(reading.case).get("shift")
    is_absolute = isinstance(shift, dict) and str(shift.get("type")).lower() == "arrhenius"
    for path, value in reading.plain_temperatures.items():
        is_cold = isinstance(value, int | float) and value < COLDEST_FLUID
        text = f"{'.'.join(path)}: {value} has no unit, and so is in kelvins"
        if is_cold and min(reading.celsius, default=0) >= COLDEST_FLUID:
            raise ValueError(f"{text}, unlike the other temperatures; add K or degC")
        if reading.celsius or (is_cold and is_absolute):
            warnings.append(f"{text}; if that is meant, a number may say so with K")
    return warnings


def _before_scaling(mesh: dict[str, Any], used: dict[Place, Conversion]) -> None:
    """A geometry's sizes are in the mesh's own unit, but one with a unit is a true length."""
    if not isinstance(scale := mesh.get("scale", 1), int | float) or scale <= 0:
        return
    for key, value in mesh.items():
        if key != "scale" and ("mesh", key) in used:
            mesh[key] = [v / scale for v in value] if isinstance(value, list) else value / scale


def _swept(
    key: str, values: list[Any], base: dict[str, Any]
) -> list[tuple[float, Conversion] | None]:
    path = tuple(part for part in key.split(".") if not part.isdecimal() or key.startswith("bound"))
    return [quantity(v, path, base) if isinstance(v, str) else None for v in values]


def swept_in_si(key: str, values: list[Any], base: dict[str, Any]) -> list[Any]:
    """A sweep's values as numbers, if some have units and the others are numbers."""
    found = _swept(key, values, base)
    plain = [value for value, one in zip(values, found, strict=True) if one is None]
    # A geometry's plain sizes are in the mesh's own unit.
    is_scaled = isinstance(mesh := base.get("mesh"), dict) and mesh.get("scale", 1) != 1
    is_mixed_up = plain and key.startswith("mesh.") and is_scaled
    if is_mixed_up or any(type(value) not in (int, float) for value in plain):
        return values
    return [one[0] if one else value for value, one in zip(values, found, strict=True)]


def swept_unit(key: str, values: list[Any], base: dict[str, Any], written: AsWritten) -> str | None:
    """That of a sweep's numbers in a case with units, if it can be told."""
    if given := next(filter(None, _swept(key, values, base)), None):
        return given[1].wanted.replace(units.TEMPERATURE_DIFFERENCE, "K")
    wanted = _units_for(tuple(key.split(".")), base)
    if not wanted or key.startswith("mesh.") or any(type(v) not in (int, float) for v in values):
        return None
    options = wanted.replace(units.TEMPERATURE_DIFFERENCE, "K").split(" | ")
    if len(options) > 1:
        return options[written.per_depth[key]] if key in written.per_depth else None
    return None if options[0] in _NEEDING_A_DENSITY and base.get("density") is None else options[0]
