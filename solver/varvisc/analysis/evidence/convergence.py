"""Errors and orders of convergence."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from varvisc.analysis.checks import Check, named, with_checks
from varvisc.analysis.runs import Labels, Runs, all_diverged, each
from varvisc.storage.netcdf import mesh_from_dataset

ROUND_OFF = 1e-12
_FIELDS = {"u": "velocity", "p": "pressure"}
_WITH_A_POLYMER = _FIELDS | {"tau": "polymer_stress"}


def rates(errors: xr.DataArray, along: str) -> xr.DataArray:
    """The order between each size and the next larger one; NaN where an error is round-off."""
    ordered = errors.sortby(along, ascending=False)
    logs, sizes = (
        xr.apply_ufunc(np.log, v) for v in (ordered.where(ordered > ROUND_OFF), ordered[along])
    )
    slopes = (logs - logs.shift({along: 1})) / (sizes - sizes.shift({along: 1}))
    return slopes.reindex_like(errors)


def _errors(run: xr.Dataset, _: Labels) -> dict[str, Any]:
    return {name: run[name] for name in ("e_u", "e_p", "e_tau") if name in run}


def paper_convergence(runs: Runs) -> xr.Dataset:
    dataset = runs.collect(_errors)
    if all_diverged(dataset):
        return dataset
    table = pd.read_csv(Path(__file__).with_name("convergence_reference.csv"), comment="#")
    reference = table.set_index(["source", "setup", "formulation", "tau"]).to_xarray()
    reference = reference.reindex({name: dataset[name] for name in runs.axes if name in reference})
    for field in _FIELDS:
        dataset[f"rate_{field}"] = rates(dataset[f"e_{field}"], "tau")
        for source, prefix in (("paper", "paper"), ("scikit-fem", "prototype")):
            dataset[f"{prefix}_e_{field}"] = reference[f"e_{field}"].sel(source=source, drop=True)
    return dataset


def spatial_orders(runs: Runs) -> xr.Dataset:
    return _judge_orders(runs.collect(_errors), runs, "e", "mesh_size")


def temporal_orders(runs: Runs) -> xr.Dataset:
    """From differences between successive steps, in which the mesh's error cancels."""
    steps = sorted(runs.axes["tau"])

    def measure(run: xr.Dataset, labels: Labels) -> dict[str, Any]:
        index = steps.index(labels["tau"])
        finer = runs.open({**labels, "tau": steps[index - 1]}) if index else None
        mesh = mesh_from_dataset(run)
        gaps = {
            f"d_{short}": mesh.l2_norm((run[name] - finer[name]).values) if finer else np.nan
            for short, name in _WITH_A_POLYMER.items()
            if name in run
        }
        return _errors(run, labels) | gaps

    return _judge_orders(runs.collect(measure), runs, "d", "tau")


def _judge_orders(dataset: xr.Dataset, runs: Runs, error: str, along: str) -> xr.Dataset:
    if all_diverged(dataset):
        return dataset
    options, checks = runs.options, []
    fields = {short: name for short, name in _WITH_A_POLYMER.items() if f"e_{short}" in dataset}
    for field in fields:
        dataset[f"rate_{field}"] = rates(dataset[f"{error}_{field}"], along)
    finest = sorted(runs.axes[along])[error == "d"]
    for labels, part in each(dataset, [name for name in runs.axes if name != along]):
        expected, remark = options["orders"], ""
        for number, reduced in enumerate(options["reduced"], 1):
            if all(labels.get(name) in values for name, values in reduced["where"].items()):
                expected, remark = reduced, f" (note {number})"
        for short, field in fields.items():
            if (order := expected.get(field)) is not None:
                ours = float(part[f"rate_{short}"].sel({along: finest}))
                name = named(labels, f"{field.replace('_', ' ')} order{remark}")
                checks.append(Check(name, ours, order, order - ours, options["tolerance"]))
    notes = [f"Note {n}: {reduced['why']}" for n, reduced in enumerate(options["reduced"], 1)]
    note = "Orders between the two finest levels; the difference is the shortfall against theory."
    dataset = dataset.assign_attrs(error=error, refined=along)
    return with_checks(dataset, checks, " ".join([note, *notes]))
