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


def labelled(name: str, display: Display) -> str:
    return f"{name} ({display.label})" if display.label else name
