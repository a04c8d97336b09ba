"""Is the `error` of a plain run's answers near their true error?

The runs are the forty of estimate_problems.py, none of which had a part in settling the estimate.
Each truth is exact, or comes from a much finer run.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import varvisc
from estimate_problems import Answer, Keys, Problem, problems

NEGLIGIBLE = 1e-3  # two errors below this agree, since the truths are known no better
NEEDS_A_WARNING = 0.05
NEEDS_NO_WARNING = 0.01
SECONDS_ALLOWED_IN_2D = 10
SECOND_SOLVE = "second solve"


def answers_of(run: xr.Dataset) -> dict[Answer, Any]:
    rows = varvisc.answers(run).itertuples()
    return {(row.quantity, row.where, row.component, row.statistic): row for row in rows}


def truth_of(problem: Problem, folder: Path) -> dict[Answer, float]:
    if problem.finer is None:
        return dict(problem.judged)
    path = folder / f"{problem.name.replace(' ', '_')}.nc"
    if not path.exists():
        varvisc.solve(problem.finer | {"error_estimate": "indicator"}, path)
    found = answers_of(varvisc.open_run(path))
    return {key: found[key].value for key in problem.judged}


def rows_of(name: str, problem: Problem, case: Keys, folder: Path) -> Iterator[dict[str, Any]]:
    truths, run = truth_of(problem, folder), varvisc.solve(case)
    found, seconds = answers_of(run), run["seconds"].to_series()
    for key, truth in truths.items():
        scale = abs(truth - problem.origin) if key[0].startswith("bulk_") else abs(truth)
        yield {
            "run": name,
            "dimension": run["points"].shape[1],
            "unknowns": run.attrs["unknowns"],
            "answer": " ".join(filter(None, key[:3])),
            "true": abs(found[key].value - truth) / scale,
            "estimated": found[key].error / scale,
            "method": run.attrs["error_method"],
            "warned": "too coarse" in run.attrs["warnings"],
            "second solve, s": seconds.get(SECOND_SOLVE, 0.0),
            "the rest, s": seconds.drop(SECOND_SOLVE, errors="ignore").sum(),
        }


def all_runs(folder: Path) -> Iterator[tuple[str, Problem, Keys]]:
    for problem in problems(folder):
        for number, case in enumerate(problem.cases, 1):
            yield f"{problem.name} {number}", problem, case


def solved(runs: list[tuple[str, Problem, Keys]], folder: Path) -> list[dict[str, Any]]:
    return [row for run in runs for row in rows_of(*run, folder)]


def verdict(table: pd.DataFrame) -> str:
    """An answer with no estimate counts as a miss."""
    ratios = table["estimated"].clip(NEGLIGIBLE) / table["true"].clip(NEGLIGIBLE)
    close = ratios.between(1 / 3, 3)
    by_dimension = (f"{c.sum()} of {len(c)} in {d}D" for d, c in close.groupby(table["dimension"]))
    runs = table.drop(columns=["answer", "method"]).groupby("run").max()
    missed = (runs["true"] > NEEDS_A_WARNING) & ~runs["warned"]
    needless = (runs["true"] < NEEDS_NO_WARNING) & runs["warned"]
    rest = runs["the rest, s"]
    budget = rest.clip(SECONDS_ALLOWED_IN_2D).where(runs["dimension"] == 2, rest / 2)
    return (
        f"within a factor of three: {close.sum()} of {len(close)} ({', '.join(by_dimension)})\n"
        f"too small by more: {(ratios < 1 / 3).sum()}; not estimated: {ratios.isna().sum()}\n"
        f"of {len(runs)} runs:\n"
        f"  above {NEEDS_A_WARNING:.0%} with no warning: {missed.sum()}\n"
        f"  below {NEEDS_NO_WARNING:.0%} with a warning: {needless.sum()}\n"
        f"  second solves over their budget: {(runs['second solve, s'] > budget).sum()}"
    )


def part(text: str) -> tuple[int, int]:
    number, count = map(int, text.split("/"))
    if not 1 <= number <= count:
        raise ValueError(text)
    return number, count


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--keep", type=Path, help="a folder for finer runs and the rows of parts")
    parser.add_argument(
        "--part",
        type=part,
        metavar="K/N",
        help="solve every N-th run from the K-th, and keep its rows for a call without --part",
    )
    options = parser.parse_args()
    if options.part and not options.keep:
        parser.error("--part needs --keep")
    with tempfile.TemporaryDirectory() as scratch:
        folder, runs = options.keep or Path(scratch), list(all_runs(Path(scratch)))
        folder.mkdir(parents=True, exist_ok=True)
        if options.part:
            number, count = options.part
            rows = solved(runs[number - 1 :: count], folder)
            pd.DataFrame(rows).to_csv(folder / f"rows_{number}_of_{count}.csv", index=False)
            return
        parts = sorted(folder.glob("rows_*.csv"), key=lambda path: path.stat().st_mtime)
        rows = [row for path in parts for row in pd.read_csv(path).to_dict("records")]
        done = {row["run"] for row in rows}
        rows += solved([run for run in runs if run[0] not in done], folder)
    table = pd.DataFrame(rows).drop_duplicates(["run", "answer"], keep="last")
    table = table.sort_values(["dimension", "run"])
    print(f"{table.to_markdown(index=False, floatfmt='.3g')}\n\n{verdict(table)}")


if __name__ == "__main__":
    main()
