"""The instant at which a run is shown, and the time that its histories cover."""

import numpy as np
import xarray as xr

from varvisc.case.schedule import Schedule
from varvisc.mesh.locate import sample
from varvisc.plots.style import number
from varvisc.plots.units import display_of
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

_FIELDS = (
    "velocity",
    "pressure",
    "viscosity",
    "shear_rate",
    "scalar",
    "yielded",
    "polymer_stress",
    "first_normal_stress_difference",
)


def has_phase(run: xr.Dataset | None) -> bool:
    return run is not None and "phase_time" in run


def at_phase(run: xr.Dataset) -> xr.Dataset:
    """A pulse as if it had ended at its phase. Any other run is as it was."""
    if not has_phase(run):
        return run
    last = int(np.abs(run["time"].values - float(run["phase_time"])).argmin())
    names = [name for name in (*_FIELDS, "wall_shear_stress") if f"phase_{name}" in run]
    fields = {name: (run[name].dims, run[f"phase_{name}"].values) for name in names}
    return run.assign(fields).isel(time=slice(last + 1))


def with_lines_at_phase(member: xr.Dataset, run: xr.Dataset | None) -> xr.Dataset:
    """A study keeps its lines at the final time, so a pulse's are sampled again."""
    if run is None or not has_phase(run) or "line" not in run.dims:
        return member
    run = at_phase(run)
    points = run["line_position"].values
    given = np.isfinite(points[..., 0])
    fields = {name: run[name].values for name in _FIELDS if f"line_{name}" in run}
    lines = {}
    for name, values in sample(mesh_from_dataset(run), fields, points[given]).items():
        lines[f"line_{name}"] = run[f"line_{name}"].copy()
        lines[f"line_{name}"].values[given] = values
    return member.assign(xr.Dataset(lines).assign_coords(sample=run["sample"].values))


def instant(runs: list[xr.Dataset]) -> str:
    """For a caption; empty if the flow is steady."""
    pulses = [run for run in runs if has_phase(run)]
    if not pulses:
        return " at the final time" if any(run.sizes["time"] > 1 for run in runs) else ""
    is_chosen = getattr(case_of(pulses[0]).output, "phase", None) is not None
    words = f" at the {'chosen phase' if is_chosen else 'peak flow'} of the last beat"
    time = display_of("time", pulses[0])
    times = {number(time(float(run["phase_time"])), 3) for run in pulses}
    if len(times) == 1:
        words += f", t = {times.pop()} {time.label}".rstrip()
    return words if len(pulses) == len(runs) else f"{words}; a run with no beat is at its end"


def last_period_from(run: xr.Dataset | None) -> float | None:
    """None unless the run went on until it was periodic."""
    if run is None or not (case := case_of(run)).time.until:
        return None
    return float(run["time"][-1]) - (Schedule(case).period or 0)
