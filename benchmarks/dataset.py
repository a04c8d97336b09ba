"""Usage: python -m benchmarks.dataset RUNS_FOLDER DATASET.nc <DESCRIPTION_AS_JSON

Gathers every run's times and answers in one dataset, over `run` and `round`.
"""

import json
import re
import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import varvisc
from benchmarks.timed import ROUNDS

Row = dict[str, Any]
LABELS = ("flow", "program", "variant", "cores", "tolerance", "figure", "error_scale")
QUANTITIES = {"drop": "pressure drop", "wall_shear": "mean wall shear", "drag": "drag"}
ANSWERS = {
    "size": "unknowns, or a finite volume mesh's cells",
    "steps": "time steps",
    **QUANTITIES,
    "second_solve_seconds": "wall-clock time of the second solve, in the last round",
}
_OF_A_ROUND = {
    "cpu_seconds": "CPU time of the program and of all its children",
    "wall_seconds": "wall-clock time of the program",
    "megabytes": "peak resident memory of the largest process",
    "compiled_kernels": "kernels that the warm-up had not compiled",
    "job_seconds": "wall-clock time of the whole job, from Snakemake",
    "sampled_cpu_seconds": "CPU time of the whole job, as far as Snakemake sampled it",
}
_OF_A_REFERENCE = {
    **{f"{name}_value": f"reference for the {words}" for name, words in QUANTITIES.items()},
    **{f"{name}_uncertainty": "relative uncertainty of the reference" for name in QUANTITIES},
}


def _answers_of_varvisc(path: Path, flow: Row) -> Row:
    run, inlet, body = varvisc.open_run(path), flow["inlet"], flow.get("body")
    answers = varvisc.answers(run)
    answers = answers[~answers["component"].isin(["y", "z"])]
    table = answers.set_index(["quantity", "where", "statistic"])["value"].to_dict()

    def headline(quantity: str, *places: str) -> float:
        keys = ((quantity, where, kind) for where in places for kind in ("mean", "final"))
        return next(table[key] for key in keys if key in table)

    drop = headline("pressure", inlet)
    if drop_at := flow.get("drop_at"):
        drop = float(np.interp(drop_at, run["time"], run["mean_pressure"].sel(patch=inlet)))
    has_second_solve = "answer_error" in run
    return {
        "size": run.attrs["unknowns"],
        "steps": run.sizes["time"],
        "drop": drop,
        "wall_shear": headline("wall_shear", "all walls", "wall"),
        "drag": body["copies"] * headline("force", body["boundary"]) if body else np.nan,
        "second_solve_seconds": (
            run["seconds"].sel(phase="second solve").item() if has_second_solve else np.nan
        ),
    }


def _measured(folder: Path, run: Row) -> Row:
    rounds = pd.read_json(folder / ROUNDS, lines=True)
    sampled = pd.read_csv(f"{folder}.tsv", sep="\t", na_values="-")
    rounds = rounds.assign(job_seconds=sampled["s"], sampled_cpu_seconds=sampled["cpu_time"])
    if (folder / "run.nc").exists():
        answers = _answers_of_varvisc(folder / "run.nc", run)
    else:
        answers = json.loads((folder / "answers.json").read_text())
    return run | answers | {"rounds": rounds.to_dict("records")}


def dataset_of(runs: list[Row], **attributes: Any) -> xr.Dataset:
    """Each run has its labels, its answers, its `reference` if any, and a list of `rounds`."""
    table = pd.DataFrame(runs).set_index("run")
    references = pd.json_normalize([run.get("reference") or {} for run in runs], sep="_")
    table = table.join(references.set_axis(table.index))
    once = table.reindex(columns=[*ANSWERS, *_OF_A_REFERENCE]).astype(float)
    rounds = pd.concat({run["run"]: pd.DataFrame(run["rounds"]) for run in runs})
    rounds = rounds.rename_axis(["run", "round"]).reindex(columns=list(_OF_A_ROUND))
    dataset = once.to_xarray().merge(rounds.to_xarray().reindex(run=table.index), join="left")
    for name, words in (ANSWERS | _OF_A_ROUND | _OF_A_REFERENCE).items():
        dataset[name].attrs["long_name"] = words
    sources = references.reindex(columns=["source"])["source"].fillna("")
    labels = {name: ("run", table[name].tolist()) for name in LABELS}
    dataset = dataset.assign(reference_source=("run", sources.tolist()))
    return dataset.assign_coords(**labels, run=table.index.tolist()).assign_attrs(attributes)


def _processor() -> str:
    names = re.findall(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    return f"{len(names)} cores of {names[0]}" if names else "an unknown processor"


if __name__ == "__main__":
    described = json.load(sys.stdin)
    measured = [_measured(Path(sys.argv[1], run["run"]), run) for run in described.pop("runs")]
    dataset_of(measured, machine=_processor(), **described).to_netcdf(sys.argv[2])
