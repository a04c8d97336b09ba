"""A run between plates or in a pipe, against its developed flow."""

from typing import Any

import numpy as np
import xarray as xr

from varvisc.analysis.checks import Check, named, with_checks
from varvisc.analysis.runs import Runs, all_diverged, each
from varvisc.physics.developed import DevelopedFlow
from varvisc.storage.run_schema import case_of, sample_fields

STATIONS = 121


def _deviations(run: xr.Dataset, start: float, tolerance: float) -> dict[str, Any]:
    """At stations along x: relative errors of the pressure gradient, profile and wall shear."""
    points, dimension = run["points"].values, run.sizes["component"]
    end, low, high = points[:, 0].max(), points[:, 1].min(), points[:, 1].max()
    radius, flow_rate = (high - low) / 2, -float(run["flow_rate"].sel(patch="inlet")[-1])
    exact = DevelopedFlow.carrying(flow_rate, case_of(run).viscosity, radius, dimension)
    x, r = np.linspace(start, end, STATIONS), np.linspace(-radius, radius, 41)[1:-1]
    grid = np.zeros((len(x), len(r), dimension))
    grid[..., 0], grid[..., 1] = x[:, None], (low + high) / 2 + r
    fields = sample_fields(run, grid.reshape(-1, dimension))
    velocity = fields["velocity"].values.reshape(grid.shape)
    profile = np.zeros(grid.shape[1:])
    profile[:, 0] = [exact.velocity(distance) for distance in r]

    # Over a quarter of the height, since the pressure is only piecewise linear.
    pressure = fields["pressure"].values.reshape(grid.shape[:2]).mean(axis=1)
    behind = np.clip(x - radius / 2, start, None)
    ahead = behind + radius / 2
    gradient = (np.interp(behind, x, pressure) - np.interp(ahead, x, pressure)) / (radius / 2)

    wall_x, shear = points[run["wall_node"].values, 0], run["wall_shear_stress"].values[:, 0]
    # In a pipe, the mean around and along a short ring; between plates, the nearest vertices.
    distance = np.abs(wall_x - x[:, None])
    near = distance <= distance.min(axis=1, keepdims=True) + (
        1e-9 if dimension == 2 else radius / 4
    )
    wall_shear = near @ shear / near.sum(axis=1)

    errors = {
        "pressure_gradient_error": np.abs(gradient / exact.gradient - 1),
        "profile_error": np.linalg.norm(velocity - profile, axis=-1).max(axis=1) / profile.max(),
        "wall_shear_error": np.abs(wall_shear / exact.wall_shear - 1),
    }
    disturbed = x[np.max(list(errors.values()), axis=0) > tolerance]
    along, across = {"x": x}, {"r": r}
    return {name: xr.DataArray(values, along) for name, values in errors.items()} | {
        "pressure_gradient": xr.DataArray(gradient, along),
        "wall_shear": xr.DataArray(wall_shear, along),
        "outlet_profile": xr.DataArray(velocity[-1, :, 0], across),
        "outlet_cross_profile": xr.DataArray(velocity[-1, :, 1], across),
        "exact_profile": xr.DataArray(profile[:, 0], across),
        "exact_pressure_gradient": exact.gradient,
        "exact_wall_shear": exact.wall_shear,
        "reach": (end - disturbed.min()) / (2 * radius) if len(disturbed) else 0.0,
        "final_change": float(run["relative_change"][-1]),
    }


def developed_flow(runs: Runs) -> xr.Dataset:
    start, tolerance = runs.options["developed_from"], runs.options["tolerance"]
    dataset = runs.collect(
        lambda run, _: (
            _deviations(run, start, tolerance)
            | {"judged": run.attrs["formulation"] in runs.options["judged"]}
        )
    )
    if all_diverged(dataset):
        return dataset
    checks = []
    for labels, part in each(dataset, list(runs.axes)):
        if part["judged"] != 1:
            continue
        for quantity in ("pressure_gradient", "wall_shear"):
            worst = part.isel(x=int(part[f"{quantity}_error"].values.argmax()))
            values = (worst[name] for name in (quantity, f"exact_{quantity}", f"{quantity}_error"))
            ours, exact, error = map(float, values)
            checks.append(
                Check(named(labels, quantity.replace("_", " ")), ours, exact, error, tolerance)
            )
        ours, exact = (float(part[name].max()) for name in ("outlet_profile", "exact_profile"))
        error = float(part["profile_error"].values.max())
        checks.append(Check(named(labels, "profile"), ours, exact, error, tolerance))
    note = (
        f"The largest relative difference from the 1D quadrature solution, from x = {start:g} "
        "to the outlet. For the profile the values are centre speeds at the outlet, and the "
        "difference is the largest error of the velocity vector over the centre speed."
    )
    return with_checks(dataset, checks, note)
