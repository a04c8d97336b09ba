"""The answers of a study's runs, over its sweep."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from varvisc.analysis.quantities import quantities
from varvisc.analysis.runs import each, sweep_of
from varvisc.measures.errors import INDICATOR
from varvisc.measures.table import whole_table
from varvisc.measures.wording import METHODS, on_the_time
from varvisc.storage.netcdf import labels

SMALLEST = 1e-3  # below this an estimate is not known to hold
NUMBERS = ("value", "error", "scale")
_TEXTS = ["quantity", "where", "component", "statistic", "unit", "words", "kind"]


def in_words(error: float) -> str:
    return f"below {SMALLEST:.1%}" if error < SMALLEST else f"about {error:.{int(error < 0.03)}%}"


class Collection:
    """A dataset holds only numbers over the sweep, so what the answers mean is kept beside it."""

    def __init__(self) -> None:
        self._meanings: dict[str, dict[str, Any]] = {}
        self._remarks: dict[str, dict[str, None]] = {"time": {}, "errors": {}}

    def measure(self, run: xr.Dataset) -> dict[str, Any]:
        table = whole_table(run)
        for name, row in table.iterrows():
            known = self._meanings.setdefault(str(name), row[_TEXTS].to_dict())
            known |= {key: known.get(key) or bool(row[key]) for key in ("is_main", "is_headline")}
        self._remarks["time"][on_the_time(run)] = None
        self._remarks["errors"][METHODS[run.attrs.get("error_method", INDICATOR)]] = None
        along, found = {"answer": labels(table.index)}, quantities(run, table)
        measured: dict[str, Any] = {
            f"answer_{name}": xr.DataArray(table[name].to_numpy(float), along) for name in NUMBERS
        }
        for name, error in run["estimated_error"].to_series().items() if "quantity" in run else ():
            if name in found:
                measured |= {name: found[name].value, f"estimated_{name}_error": error}
        return measured

    def explained(self, dataset: xr.Dataset) -> xr.Dataset:
        if "answer" not in dataset.dims:  # every run diverged
            return dataset
        units = labels(self._meanings[name]["unit"] for name in dataset["answer"].values)
        remarks = {name: [*filter(None, texts)] for name, texts in self._remarks.items()}
        return dataset.assign_coords(answer_unit=("answer", units)).assign_attrs(
            answers=json.dumps(self._meanings), remarks=json.dumps(remarks)
        )


def with_error_bars(dataset: xr.Dataset, assessments: Sequence[dict[str, Any]]) -> xr.Dataset:
    """Those of `accuracy`, in place of each run's own estimate."""
    if "answer" not in dataset.dims:
        return dataset
    for (at, _), found in zip(each(dataset, sweep_of(dataset)), assessments, strict=True):
        rows = [row for row in found["answers"] if row["answer"] in dataset.indexes["answer"]]
        at = at | {"answer": [row["answer"] for row in rows]}
        for name in ("value", "error"):
            dataset[f"answer_{name}"].loc[at] = np.array([row[name] for row in rows], dtype=float)
    return dataset


def table_of(member: xr.Dataset) -> pd.DataFrame:
    """As `whole_table`, at one point of a study's sweep."""
    meanings = pd.DataFrame.from_dict(json.loads(member.attrs["answers"]), orient="index")
    numbers = {name: member[f"answer_{name}"].to_series() for name in NUMBERS}
    return meanings.assign(**numbers).dropna(subset="value")
