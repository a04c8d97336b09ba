"""What every study of a flow measures: the user's, and the paper's two."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from varvisc.analysis.answers import Collection
from varvisc.analysis.outflow import (
    cross_flow,
    largest_drop,
    truncation_errors,
    with_shortest_domain,
)
from varvisc.analysis.runs import Labels, Runs
from varvisc.case.boundaries import Rotating
from varvisc.case.study import UNCUT
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

Measure = Callable[[xr.Dataset], dict[str, Any]]
_FROM_THE_RUN = ("kinetic_energy", "relative_change", "flow_rate", "mass_imbalance", "force")
_FROM_THE_RUN_IF_THERE = ("outlet_pressure", "torque", "scalar_flux", "e_u", "e_p", "e_tau")


def _summary(run: xr.Dataset) -> dict[str, Any]:
    case, mesh = case_of(run), mesh_from_dataset(run)
    kept = {
        str(name): variable
        for name, variable in run.items()
        if variable.size
        and (
            name in _FROM_THE_RUN + _FROM_THE_RUN_IF_THERE
            or str(name).startswith(("probe_", "line_"))
        )
    }
    if "sample" in run.dims:
        kept = {
            name: v.assign_coords(sample=run["sample"].values) if "sample" in v.dims else v
            for name, v in kept.items()
        }
    if case.inlets and "mean_pressure" in run:
        kept["inlet_pressure"] = run["mean_pressure"].sel(patch=case.inlets[0], drop=True)
    shear = np.linalg.norm(run["wall_shear_stress"].values, axis=-1)
    viscosity = run["viscosity"].values / case.rho
    return kept | {
        "volume": mesh.cell_quadrature()[1].sum(),
        "end_time": float(run["time"][-1]),
        "final_change": float(run["relative_change"][-1]),
        "pressure_drop": largest_drop(case, mesh, run["pressure"].values),
        "outlet_cross_flow": cross_flow(run, case, mesh),
        "max_speed": np.linalg.norm(run["velocity"].values, axis=1).max(),
        "max_wall_shear": np.fmax.reduce([np.nan, *shear]),
        "max_averaged_wall_shear": np.fmax.reduce(
            [np.nan, *run["time_averaged_wall_shear"].values]
        ),
        "max_oscillatory_shear_index": np.fmax.reduce(
            [np.nan, *run["oscillatory_shear_index"].values]
        ),
        "velocity_block_nonzeros": run.attrs["velocity_block_nonzeros"],
        "max_viscosity_gradient": np.linalg.norm(
            mesh.nodal_gradient(viscosity[:, None]), axis=-1
        ).max(),
        "min_viscosity": getattr(case.viscosity, "nu_min", case.rho * viscosity.min()) / case.rho,
        "turns": bool(case.conditions(Rotating)),
        "grad_div_weight": case.grad_div.gamma,
    }


def flow_study(runs: Runs, further: Measure = lambda _: {}) -> xr.Dataset:
    truncation, answers = runs.options["truncation"], Collection()

    def measure(run: xr.Dataset, labels: Labels) -> dict[str, Any]:
        measured = _summary(run) | answers.measure(run) | further(run)
        if truncation and labels["cut"] != UNCUT and (full := runs.open({**labels, "cut": UNCUT})):
            measured |= truncation_errors(run, full, truncation["region"])
        return measured

    dataset = answers.explained(runs.collect(measure))
    if "final_change" in dataset and "steady_below" in runs.options:
        dataset["steady"] = dataset["final_change"] < runs.options["steady_below"]
    if truncation:
        dataset = with_shortest_domain(dataset, list(runs.axes), truncation["tolerance"])
    return dataset
