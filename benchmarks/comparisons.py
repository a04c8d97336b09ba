"""What the benchmarks' dataset says: errors, the time to reach a tolerance, and ratios."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from benchmarks.dataset import QUANTITIES

DEFAULTS = "defaults"


def summary(dataset: xr.Dataset) -> pd.DataFrame:
    """A row for each run, with the medians of its rounds and its relative errors."""
    seconds = dataset["cpu_seconds"]
    runs = dataset.median("round").assign(
        rounds=seconds.count("round"), least=seconds.min("round"), most=seconds.max("round")
    )
    errors = {f"{name}_error": runs[name] / runs[f"{name}_value"] - 1 for name in QUANTITIES}
    return runs.assign(errors).to_dataframe()


def judged(runs: pd.DataFrame) -> list[str]:
    """The quantities for which any of these runs has a reference."""
    return [name for name in QUANTITIES if runs[f"{name}_value"].notna().any()]


def mesh_series(runs: pd.DataFrame) -> pd.DataFrame:
    """The runs that make curves of error against time: several meshes, and a reference."""
    is_plain = (runs["cores"] == 1) & runs["second_solve_seconds"].isna()
    plain = runs[is_plain & (runs["reference_source"] != "")]
    return plain[plain.groupby(["flow", "program"])["size"].transform("size") > 1]


class Reach(NamedTuple):
    seconds: float
    bound: str = ""
    """`≤` if the coarsest mesh is within the tolerance, and `>` if the finest is not."""


def time_to_reach(
    tolerance: float, seconds: ArrayLike, errors: ArrayLike, is_log: bool = False
) -> Reach:
    """From when on all errors stay within the tolerance, along the figure's straight lines.

    `errors` has a row for each mesh, from coarse to fine, and a column for each quantity.
    `is_log` says that the figure's axis of errors is logarithmic.
    """
    times, sizes = np.asarray(seconds, dtype=float), np.abs(np.asarray(errors))
    outside = np.flatnonzero(~(sizes <= tolerance).all(axis=1))
    if not outside.size:
        return Reach(times.min(), "≤")
    if (last := outside[-1]) == len(times) - 1:
        return Reach(times[-1], ">")
    before, after = sizes[last : last + 2, sizes[last] > tolerance]
    if is_log:
        before, after, tolerance = np.log(before), np.log(after), np.log(tolerance)
    share = ((before - tolerance) / (before - after)).max()
    crossing = times[last] * (times[last + 1] / times[last]) ** share
    return Reach(min(crossing, times[last + 1 :].min()))  # a finer mesh may get a quicker solver


def ratio_of(ours: Reach, theirs: Reach) -> Reach:
    """NaN where two bounds say nothing of it."""
    from_above, from_below = ours.bound == "≤" or theirs.bound == ">", ours.bound == ">"
    from_below |= theirs.bound == "≤"
    if from_above and from_below:
        return Reach(np.nan)
    return Reach(ours.seconds / theirs.seconds, "≤" if from_above else "≥" if from_below else "")


def reaches(of_flow: pd.DataFrame) -> dict[str, Reach]:
    """By program, from one flow's mesh series."""
    errors = [f"{name}_error" for name in judged(of_flow)]
    tolerance, is_log = of_flow["tolerance"].iloc[0], of_flow["error_scale"].iloc[0] == "log"
    return {
        program: time_to_reach(tolerance, meshes["cpu_seconds"], meshes[errors], is_log)
        for program, meshes in of_flow.groupby("program", sort=False)
    }


def beside_the_defaults(runs: pd.DataFrame, subject: str) -> Iterator[tuple[pd.Series, pd.Series]]:
    """The subject's run with its defaults, and each other run of the same flow."""
    is_default = (runs["program"] == subject) & (runs["variant"] == DEFAULTS)
    for _, ours in runs[is_default].iterrows():
        for _, other in runs[~is_default & (runs["flow"] == ours["flow"])].iterrows():
            yield ours, other
