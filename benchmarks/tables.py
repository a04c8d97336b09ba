"""The tables of docs/performance.md, from the benchmarks' dataset."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import xarray as xr

from benchmarks import comparisons
from benchmarks.comparisons import DEFAULTS, Reach, beside_the_defaults
from benchmarks.dataset import QUANTITIES

Rows = Iterator[dict[str, object]]


def _per_cent(share: float, tolerance: float) -> str | None:
    """To a hundredth of the tolerance."""
    decimals = max(0, round(-np.log10(tolerance)))
    return None if np.isnan(share) else f"{100 * share:+z.{decimals}f} %".replace("-", "−")


def _bounded(reach: Reach) -> str:
    return "–" if np.isnan(reach.seconds) else f"{reach.bound} {reach.seconds:.3g}".strip()


def _differences(run: pd.Series, other: pd.Series) -> dict[str, str | None]:
    return {
        words: _per_cent(run[name] / other[name] - 1, run["tolerance"])
        for name, words in QUANTITIES.items()
    }


def _errors(runs: pd.DataFrame) -> Rows:
    for _, run in comparisons.mesh_series(runs).iterrows():
        yield {
            **run[["flow", "program"]],
            "mesh": run["variant"],
            "unknowns or cells": run["size"],
            "CPU s": run["cpu_seconds"],
            **{
                words: _per_cent(run[f"{name}_error"], run["tolerance"])
                for name, words in QUANTITIES.items()
            },
        }


def _time_to_tolerance(runs: pd.DataFrame, subject: str) -> Rows:
    for flow, of_flow in comparisons.mesh_series(runs).groupby("flow", sort=False):
        reaches = comparisons.reaches(of_flow)
        if not (ours := reaches.pop(subject, None)):
            continue
        for program, theirs in reaches.items():
            yield {
                "flow": flow,
                "tolerance": f"{100 * of_flow['tolerance'].iloc[0]:g} %",
                "against": program,
                "its CPU s": _bounded(theirs),
                f"{subject}'s": _bounded(ours),
                "ratio": _bounded(comparisons.ratio_of(ours, theirs)),
            }


def _same_case(runs: pd.DataFrame, subject: str) -> Rows:
    for ours, other in beside_the_defaults(runs, subject):
        if other["variant"] == DEFAULTS:
            yield {
                "flow": ours["flow"],
                "against": other["program"],
                "its CPU s": other["cpu_seconds"],
                f"{subject}'s": ours["cpu_seconds"],
                "ratio": ours["cpu_seconds"] / other["cpu_seconds"],
                **_differences(ours, other),
            }


def _cores(runs: pd.DataFrame, subject: str) -> Rows:
    for serial, run in beside_the_defaults(runs, subject):
        if run["program"] == subject and run["cores"] > 1:
            yield {
                **run[["flow", "cores"]],
                "wall-clock s": run["wall_seconds"],
                "on one core": serial["wall_seconds"],
                "ratio": run["wall_seconds"] / serial["wall_seconds"],
                **_differences(run, serial),
            }


def _second_solve(runs: pd.DataFrame, subject: str) -> Rows:
    for once, run in beside_the_defaults(runs, subject):
        if not np.isnan(seconds := run["second_solve_seconds"]):
            yield {
                "flow": run["flow"],
                "wall-clock s without it": once["wall_seconds"],
                "with it": run["wall_seconds"],
                "the second solve alone": seconds,
            }


def _runs(runs: pd.DataFrame) -> Rows:
    headings = {
        "size": "unknowns or cells",
        "cpu_seconds": "CPU s",
        "wall_seconds": "wall-clock s",
        "compiled_kernels": "kernels compiled",
        "megabytes": "MB",
    } | QUANTITIES
    columns = ["flow", "program", "variant", "size", "steps", "rounds", "cpu_seconds", "least"]
    columns += ["most", "wall_seconds", "megabytes", "compiled_kernels", *QUANTITIES]
    yield from runs.round({"megabytes": 0})[columns].rename(columns=headings).to_dict("records")


def _frame(rows: Rows) -> pd.DataFrame:
    """Without the quantities that none of the rows has."""
    frame = pd.DataFrame(rows)
    unused = [
        words for words in QUANTITIES.values() if words in frame and frame[words].isna().all()
    ]
    return frame.drop(columns=unused)


def tables(dataset: xr.Dataset) -> dict[str, tuple[pd.DataFrame, str]]:
    """Those that have rows, by name, each with its caption."""
    runs, subject = comparisons.summary(dataset), dataset.subject
    found = {
        "errors": (_errors(runs), "Errors against the references."),
        "time_to_tolerance": (
            _time_to_tolerance(runs, subject),
            "The time to bring a flow's errors within its tolerance.",
        ),
        "same_case": (_same_case(runs, subject), "The same case in other programs."),
        "cores": (_cores(runs, subject), "Several cores against one."),
        "second_solve": (_second_solve(runs, subject), "The cost of the error estimate."),
        "runs": (_runs(runs), f"Every run, with the medians of its rounds, on {dataset.machine}."),
    }
    frames = {name: (_frame(rows), caption) for name, (rows, caption) in found.items()}
    return {name: table for name, table in frames.items() if not table[0].empty}
