"""Values with units, such as `3 mL/s`, as plain numbers in SI."""

import re
from typing import Any, NamedTuple

from varvisc.tables import formula, units

_LENGTHS = """length height depth diameter throat contraction size origin centre near lower upper
    point start scale probes"""
_TIMES = """step period lambda m time_scale average_from snapshots_from paraview_interval
    checkpoint_seconds"""
_RESISTANCE = "Pa s/m^3 | Pa s/m^2"
# By key. Of two units, the second is that of a plane flow, which is per unit depth.
UNITS = {
    **dict.fromkeys(_LENGTHS.split(), "m"),
    **dict.fromkeys(_TIMES.split(), "s"),
    **dict.fromkeys(("pressure", "initial_pressure", "traction", "yield_stress"), "Pa"),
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
    "c2": "delta_degC",
    "activation_energy": "J/mol",
    "conductivity": "W/m/K",
    "heat_capacity": "J/kg/K",
}
OF_HEAT = {
    **dict.fromkeys(("value", "initial", "outside", "bounds"), "K"),
    **{"flux": "W/m^2", "transfer": "W/m^2/K", "source": "W/m^3"},
}
_NAMES = ("file", "markers", "regions", "columns", "to", "outlets", "forces", "wall_shear")


class Converted(NamedTuple):
    case: dict[str, Any]
    per_depth: dict[str, bool]
    """For each key whose unit tells a plane flow from others: whether it is a plane flow's."""


def _units_for(path: tuple[str, ...], data: dict[str, Any]) -> str | None:
    """None where a text is a name, or the units are the user's own."""
    key = path[-1]
    if path[0] == "probes":
        return "m"
    if (
        key in _NAMES
        or path[0] == "petsc_options"
        or (path[0] == "scalars" and key != "diffusivity")
    ):
        return None
    if key == "scale" and path[0] != "mesh":  # a waveform's
        return _units_for(path[:-1], data)
    if key == "end":
        return "s" if path[0] == "time" else "m"
    if path == ("viscosity", "m") and str(data["viscosity"].get("law")).lower() == "cross":
        return None
    return (UNITS | OF_HEAT if path[0] == "temperature" else UNITS).get(key)


def _is_formula(text: str) -> bool:
    names = tuple(re.findall(r"[^\W\d]\w*", text))
    try:
        formula.parse(text, names)
    except ValueError:
        return False
    return True


def in_si(data: dict[str, Any]) -> Converted:
    per_depth, used = {}, []
    law = data.get("viscosity")
    index = law.get("n") if isinstance(law, dict) else None
    n = float(index) if isinstance(index, int | float) else 1.0

    def convert(text: str, path: tuple[str, ...]) -> Any:
        (number, rest), wanted = units.split(text), _units_for(path, data)
        is_factor = path[-1] in ("scale", "time_scale")
        if (
            not wanted
            or not re.match(r"°|[^\W\d]|1/|/", rest)
            or (number is not None and _is_formula(text))
        ):
            return text
        if number is None and not is_factor:
            return text
        where, unit = ".".join(path), units.unit_of(re.sub("^/", "1/", rest), n)
        if unit is None or (wanted == "rad/s" and "hertz" in str(unit)):
            raise ValueError(
                f"{where}: '{text}' is no number with a known unit, "
                f"such as '2 {wanted.partition(' |')[0]}'"
            )
        for place, target in enumerate(options := wanted.split(" | ")):
            if (
                value := units.converted(1 if number is None else number, unit, target, n)
            ) is not None:
                per_depth.update({where: bool(place)} if len(options) > 1 else {})
                used.append((where, target))
                return value
        raise ValueError(
            f"{where}: '{text}' has the wrong dimension; expected that of {' or '.join(options)}"
        )

    def visit(value: Any, path: tuple[str, ...]) -> Any:
        if isinstance(value, dict):
            return {key: visit(inner, (*path, str(key))) for key, inner in value.items()}
        if isinstance(value, list):
            return [visit(inner, path) for inner in value]
        return convert(value, path) if isinstance(value, str) else value

    case = visit(data, ())
    if not used:
        return Converted(data, {})
    if str(case.get("units")).upper() == "CGS":
        raise ValueError(f"{used[0][0]}: has a unit, which makes the case SI, but 'units' is CGS")
    if case.get("density") is not None:
        case["units"] = "SI"
    elif dynamic := [where for where, target in used if "Pa" in target]:
        raise ValueError(f"{dynamic[0]}: this unit needs the fluid's 'density'")
    _before_scaling(case["mesh"] if isinstance(case.get("mesh"), dict) else {}, dict(used))
    return Converted(case, per_depth)


def _before_scaling(mesh: dict[str, Any], used: dict[str, str]) -> None:
    """A geometry's sizes are in the mesh's own unit, but one with a unit is a true length."""
    if not isinstance(scale := mesh.get("scale", 1), int | float) or scale <= 0:
        return
    for key, value in mesh.items():
        if key != "scale" and f"mesh.{key}" in used:
            mesh[key] = [v / scale for v in value] if isinstance(value, list) else value / scale
