"""Forces on a cylinder: coefficients, the Strouhal number, and the DFG benchmarks."""

from typing import Any

import numpy as np
import xarray as xr

from varvisc.analysis.checks import named, relative, with_checks
from varvisc.analysis.general import flow_study
from varvisc.analysis.runs import Runs, all_diverged, each
from varvisc.case.mesh_source import Cylinder
from varvisc.errors import InputError
from varvisc.storage.run_schema import case_of

# A lift that swings by less than this share of the drag is no vortex street.
WEAKEST_STREET = 1e-3

# For each benchmark: its mean inflow Ū, its reference values, and their source. The values were
# taken from secondary literature.
BENCHMARKS: dict[str, tuple[float, dict[str, float], str]] = {
    "dfg_2d1": (
        0.2,
        {"c_D": 5.57953523384, "c_L": 0.010618948146, "dp": 0.11752016697},
        "DFG 2D-1 of Schäfer and Turek (1996), at its commonly quoted high-precision values",
    ),
    "dfg_2d2": (
        1.0,
        {"max c_D": 3.23, "max c_L": 1.0, "St": 0.3},
        "the middle of the intervals of Schäfer and Turek (1996) for DFG 2D-2",
    ),
    "dfg_2d3": (
        1.0,
        {"max c_D": 2.950921575, "max c_L": 0.47795, "dp": -0.1116},
        "John (2004) for DFG 2D-3",
    ),
    "dfg_3d1z": (0.2, {"c_D": 6.185333, "c_L": 0.009401}, "Braack and Richter for DFG 3D-1Z"),
}


def frequency(signal: xr.DataArray) -> float:
    """From the upward crossings of the mean, placed by linear interpolation."""
    time, values = signal["time"].values, (signal - signal.mean()).values
    before = np.flatnonzero((values[:-1] < 0) & (values[1:] >= 0))
    if len(before) < 3:
        return np.nan
    crossings = time[before] - values[before] * np.diff(time)[before] / np.diff(values)[before]
    return float(1 / np.diff(crossings).mean())


def _coefficients(run: xr.Dataset, speed: float, start: float) -> dict[str, Any]:
    case = case_of(run)
    if not isinstance(case.mesh, Cylinder) or "cylinder" not in case.forces:
        raise InputError("this study needs 'geometry: cylinder' and 'forces: [cylinder]'")
    diameter = case.mesh.diameter * case.mesh.scale
    area = diameter * (case.mesh.depth * case.mesh.scale if case.mesh.depth else 1)
    force = 2 * run["force"].sel(boundary="cylinder", drop=True) / (case.rho * speed**2 * area)
    drag, lift = (force.sel(component=name, drop=True) for name in "xy")
    late_drag, late_lift = (
        c.sel(time=slice(min(start, c["time"][-1].item()), None)) for c in (drag, lift)
    )
    amplitude = float(late_lift.max() - late_lift.min()) / 2
    sheds = amplitude > WEAKEST_STREET * abs(late_drag.mean())
    return {
        "drag": drag,
        "lift": lift,
        "mean_drag": float(late_drag.mean()),
        "drag_amplitude": float(late_drag.max() - late_drag.min()) / 2,
        "lift_amplitude": amplitude,
        "strouhal": frequency(late_lift) * diameter / speed if sheds else np.nan,
    }


def street(run: xr.Dataset, start: float) -> dict[str, Any]:
    """Coefficients on the mean inflow speed."""
    height = np.ptp(run["points"].sel(component="y").values)
    return _coefficients(run, -float(run["flow_rate"].sel(patch="inlet")[-1]) / height, start)


def vortex_street(runs: Runs) -> xr.Dataset:
    return flow_study(runs, lambda run: street(run, runs.options["measure_from"]))


def benchmark(runs: Runs, name: str) -> xr.Dataset:
    speed, references, source = BENCHMARKS[name]
    if unknown := set(runs.options["tolerance"]) - set(references):
        raise InputError(
            f"{name}: no reference for {unknown.pop()}; there is {', '.join(references)}"
        )

    def measure(run: xr.Dataset, _: Any) -> dict[str, Any]:
        start = float(run["time"][-1]) - 1.5 if name == "dfg_2d2" else 0  # its last four periods
        measured = _coefficients(run, speed, start)
        pressure = run["probe_pressure"]
        measured["pressure_difference"] = pressure.sel(probe="front") - pressure.sel(probe="back")
        drag, lift = (measured[key].sel(time=slice(start, None)) for key in ("drag", "lift"))
        values = {"c_D": drag[-1], "c_L": lift[-1], "max c_D": drag.max(), "max c_L": lift.max()}
        values |= {"dp": measured["pressure_difference"][-1], "St": measured["strouhal"]}
        ours = [float(values[quantity]) for quantity in references]
        return measured | {"value": xr.DataArray(ours, {"quantity": list(references)})}

    dataset = runs.collect(measure)
    if all_diverged(dataset):
        return dataset
    dataset["reference"] = "quantity", [references[str(q)] for q in dataset["quantity"].values]
    checks = [
        relative(named(labels, q), float(part["value"].sel(quantity=q)), references[q], tolerance)
        for labels, part in each(dataset, list(runs.axes))
        for q, tolerance in runs.options["tolerance"].items()
    ]
    return with_checks(dataset, checks, f"Relative differences from {source}.")
