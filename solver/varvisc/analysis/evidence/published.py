"""Flows with published answers. The references were taken from secondary literature."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.integrate import cumulative_trapezoid

from varvisc.analysis.checks import named, relative, with_checks
from varvisc.analysis.evidence import elastic, heat
from varvisc.analysis.runs import Labels, Runs, all_diverged, each
from varvisc.errors import InputError
from varvisc.storage.run_schema import case_of, sample_fields

Compared = dict[str, tuple[float, float]]
"""For each quantity: ours, and the reference."""

# By Bingham number, and by the sphere's radius over the tube's.
STREAM_FUNCTION = {2: 0.0778, 5: 0.0628, 20: 0.0399, 50: 0.0274}
DRAG_RATIO = {0.1: 0.792, 0.2: 0.595, 0.3: 0.422, 0.4: 0.278, 0.5: 0.168}
# x in mm, and the mean and standard deviation in m/s of the laboratories' PIV on the axis. From the
# FDA's public-domain data set (Hariharan and others, 2011), at a throat Reynolds number of 500.
NOZZLE_PIV = np.array(
    [
        [-88, -48, -20, -8, 0, 8, 16, 24, 32, 60, 80],
        [0.087, 0.200, 0.680, 0.733, 0.728, 0.726, 0.703, 0.667, 0.638, 0.537, 0.459],
        [0.004, 0.021, 0.023, 0.030, 0.022, 0.019, 0.022, 0.011, 0.011, 0.057, 0.041],
    ]
)
NOZZLE_PRESSURE_DIFFERENCE = 308.3


def _gartling(run: xr.Dataset) -> tuple[Compared, dict[str, Any]]:
    x, y = run["points"].values[run["wall_node"].values].T
    shear, along = run["wall_shear_stress"].values[:, 0], np.linspace(0, 30, 601)
    curves, zeros = {}, {}
    for wall, on in (("lower", y < 0), ("upper", y > 0)):
        at, values = np.sort(x[on]), shear[on][x[on].argsort()]
        curves[f"{wall}_wall_shear"] = xr.DataArray(np.interp(along, at, values), {"x": along})
        # Past the small eddy in the step's corner.
        before = np.flatnonzero((values[:-1] * values[1:] < 0) & (at[:-1] > 1))
        found = at[before] - values[before] * np.diff(at)[before] / np.diff(values)[before]
        zeros[wall] = [*found, np.nan, np.nan]
    return {
        "lower reattachment": (zeros["lower"][0], 6.10),
        "upper separation": (zeros["upper"][0], 4.85),
        "upper reattachment": (zeros["upper"][1], 10.48),
    }, curves


def _cavity(run: xr.Dataset) -> tuple[Compared, dict[str, Any]]:
    law = dict(case_of(run).viscosity)
    x, y = np.linspace(0, 1, 801), np.linspace(0.4, 0.6, 11)
    points = np.stack(np.meshgrid(x, y), axis=-1)
    across = sample_fields(run, points.reshape(-1, 2))["velocity"].values[:, 1].reshape(len(y), -1)
    largest = np.abs(cumulative_trapezoid(across, x)).max()
    reference = STREAM_FUNCTION.get(round(law["yield_stress"] / law["k"], 6), np.nan)
    return {"stream function": (largest, reference)}, {}


def _sphere(run: xr.Dataset) -> tuple[Compared, dict[str, Any]]:
    radius = np.linalg.norm(run["points"].values, axis=1).min()
    stokes = 6 * np.pi * float(case_of(run).viscosity.at(1.0)) * radius
    drag = float(run["force"].sel(boundary="sphere", component="x")[-1])
    return {"Stokes drag over drag": (stokes / drag, DRAG_RATIO.get(round(radius, 2), np.nan))}, {}


def _nozzle(run: xr.Dataset) -> tuple[Compared, dict[str, Any]]:
    def on_the_axis(millimetres: np.ndarray) -> xr.Dataset:
        return sample_fields(run, np.column_stack([millimetres / 1000, 0 * millimetres]))

    (stations, mean, deviation), x = NOZZLE_PIV, np.linspace(-100, 120, 441)
    line, ends = on_the_axis(x), on_the_axis(np.array([-88, 32]))["pressure"].values
    at_stations = {
        "ours": on_the_axis(stations)["velocity"].values[:, 0],
        "measured": mean,
        "deviation": deviation,
    }
    curves = {
        f"station_{name}": xr.DataArray(v, {"station": stations}) for name, v in at_stations.items()
    }
    curves["axial_speed"] = xr.DataArray(line["velocity"].values[:, 0], {"x": x})
    curves["axial_pressure"] = xr.DataArray(line["pressure"].values - ends[1], {"x": x})
    return {"pressure difference": (ends[0] - ends[1], NOZZLE_PRESSURE_DIFFERENCE)}, curves


class Published(NamedTuple):
    measure: Callable[[xr.Dataset], tuple[Compared, dict[str, Any]]]
    source: str


PUBLISHED = {
    "gartling": Published(_gartling, "Gartling (1990), for the backward-facing step at Re = 800"),
    "bingham_cavity": Published(_cavity, "Vola, Boscardin and Latché (2003)"),
    "sphere": Published(_sphere, "Haberman and Sayre, for a sphere on the axis of a tube"),
    "blankenbach": Published(heat.blankenbach, "Blankenbach and others (1989), cases 1a and 2a"),
    "de_vahl_davis": Published(heat.de_vahl_davis, "de Vahl Davis (1983)"),
    "viscous_heating": Published(heat.viscous_heating, "the exact solutions for η = exp(−T)"),
    "graetz": Published(heat.graetz, "the developed Nusselt numbers of power laws in a pipe"),
    "torques": Published(heat.torques, "the rheometers' exact or narrow-gap formulas"),
    "slip": Published(heat.slip, "the exact flow rate of a pipe with Navier's slip"),
    "array": Published(heat.array, "Sangani and Acrivos (1982), for a square array of cylinders"),
    "elastic_cylinder": Published(elastic.cylinder, "Claus and Phillips (2013), for Oldroyd-B"),
    "elastic_plates": Published(elastic.plates, "each model's developed flow, by quadrature"),
    "start_up": Published(elastic.start_up, "the series of Waters and King (1970)"),
    "normal_force": Published(
        elastic.cone_and_plate, "the narrow-gap formula for a cone and plate"
    ),
    "fda_nozzle": Published(
        _nozzle, "p(−88 mm) − p(32 mm) of a separate axisymmetric prototype, in Pa"
    ),
}


def against_published(runs: Runs, name: str) -> xr.Dataset:
    def measure(run: xr.Dataset, _: Labels) -> dict[str, Any]:
        compared, curves = PUBLISHED[name].measure(run)
        if unknown := set(runs.options["tolerance"]) - set(compared):
            raise InputError(
                f"{name}: no reference for {unknown.pop()}; there is {', '.join(compared)}"
            )
        ours, reference = (
            xr.DataArray(list(c), {"quantity": list(compared)})
            for c in zip(*compared.values(), strict=True)
        )
        return curves | {"value": ours, "reference": reference}

    dataset = runs.collect(measure)
    if all_diverged(dataset):
        return dataset
    checks = [
        relative(
            named(labels, q),
            float(part["value"].sel(quantity=q)),
            float(part["reference"].sel(quantity=q)),
            tolerance,
        )
        for labels, part in each(dataset, list(runs.axes))
        for q, tolerance in runs.options["tolerance"].items()
    ]
    return with_checks(dataset, checks, f"Relative differences from {PUBLISHED[name].source}.")
