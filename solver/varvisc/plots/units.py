"""The units in which a run or a study is shown."""

from functools import cache

import numpy as np
import xarray as xr

from varvisc.case.report import Display, Report
from varvisc.case.scalars import SWIRL, TEMPERATURE


@cache
def _parsed(text: str) -> Report:
    return Report.model_validate_json(text)


def report_of(data: xr.Dataset) -> Report:
    return _parsed(data.attrs.get("report", "{}"))


def display_of(kind: str, data: xr.Dataset) -> Display:
    """`kind` is one of the report's `KINDS`; anything else is shown as it is."""
    return report_of(data).display(
        kind, data.attrs.get("units", ""), bool(data.attrs.get("planar"))
    )


def scalar_display(name: str, data: xr.Dataset, is_flux: bool = False) -> Display:
    """The units of the user's own scalars are not known."""
    if name == TEMPERATURE:
        return display_of("power" if is_flux else "temperature", data)
    if name == SWIRL and data.attrs.get("units"):
        return display_of("torque", data) if is_flux else Display("rad/s")
    return Display()


def length_display(data: xr.Dataset, extent: float | None = None) -> Display:
    """The user's, or else the one that suits the domain."""
    if extent is None:
        extent = float(np.ptp(data["points"].values, axis=0).max())
    if data.attrs.get("units") == "SI" and extent < 1 and "length" not in report_of(data).units:
        return Display("mm", 1e3) if extent >= 1e-3 else Display("µm", 1e6)
    return display_of("length", data)


_SI = {
    "length": "m",
    "time": "s",
    "speed": "m/s",
    "pressure": "Pa",
    "viscosity": "Pa s",
    "flow rate": "m³/s",
    "force": "N",
    "energy": "J",
    "torque": "N m",
    "temperature": "K",
}
_CGS = {
    "length": "cm",
    "time": "s",
    "speed": "cm/s",
    "pressure": "dyn/cm²",
    "viscosity": "P",
    "flow rate": "cm³/s",
    "force": "dyn",
    "energy": "erg",
    "torque": "dyn cm",
    "temperature": "K",
}
# The kind of each quantity, by a word in its name.
_KINDS = {
    **dict.fromkeys(("pressure", "shear", "TAWSS"), "pressure"),
    **dict.fromkeys(("velocity", "speed"), "speed"),
    **dict.fromkeys(("flow rate", "flow_rate"), "flow rate"),
    **dict.fromkeys(("distance", "$x$", "$y$", "$z$"), "length"),
    **{kind: kind for kind in ("viscosity", "force", "energy", "torque", "temperature")},
    "$t$": "time",
}


def unit_of(name: str, data: xr.Dataset) -> str:
    """Of a quantity in a run or a study. Its name may go on, after a comma or a dot, with users'
    text."""
    units = {"SI": _SI, "CGS": _CGS}.get(data.attrs.get("units", ""))
    start = name.replace(".", ",").partition(",")[0]
    kind = next((kind for word, kind in _KINDS.items() if word in start), None)
    if not units or not kind:
        return ""
    is_planar = data.attrs.get("planar") and kind in ("flow rate", "force", "energy", "torque")
    return f"{units[kind]} per {units['length']}" if is_planar else units[kind]


def labelled(name: str, data: xr.Dataset) -> str:
    return f"{name} ({unit})" if (unit := unit_of(name, data)) else name


def length_unit(run: xr.Dataset, extent: float | None = None) -> tuple[float, str]:
    """The one that suits the domain: its size in the case's unit, and what a label ends with."""
    if extent is None:
        extent = float(np.ptp(run["points"].values, axis=0).max())
    if run.attrs.get("units") == "SI" and extent < 1:
        return (1e-3, " (mm)") if extent >= 1e-3 else (1e-6, " (µm)")
    return 1, labelled("$x$", run).removeprefix("$x$")
