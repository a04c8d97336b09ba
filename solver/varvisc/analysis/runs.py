"""A study's runs, and how one measurement of each becomes a dataset over the sweep."""

import json
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from varvisc.case.model import Case
from varvisc.errors import InputError, RunError
from varvisc.storage.layout import FAILURE_FILE, RUN_FILE, UNFINISHED_FILE
from varvisc.storage.netcdf import open_dataset
from varvisc.storage.run_schema import unit_system
from varvisc.storage.variables import NO_UNITS, UnitSystem, described

Labels = dict[str, Any]


def open_member(folder: Path) -> xr.Dataset | None:
    """The run in a member's folder, or None if it diverged."""
    if (folder / FAILURE_FILE).exists():
        return None
    if (folder / UNFINISHED_FILE).exists():
        raise RunError(
            f"{folder} did not finish; see its log. The same command runs it again, alone"
        )
    if not (folder / RUN_FILE).exists():
        raise InputError(f"{folder} has lost its {RUN_FILE}; remove the folder to solve it again")
    return open_dataset(folder / RUN_FILE)


class Runs:
    def __init__(self, description: dict[str, Any], folder: Path) -> None:
        self.axes: dict[str, list[Any]] = dict(description["axes"])
        self.options: dict[str, Any] = description["options"]
        self._description, self._folder = description, folder / "runs"
        self._systems: set[UnitSystem] = set()
        self._names = dict(zip(product(*self.axes.values()), description["members"], strict=True))

    def labels(self) -> Iterator[Labels]:
        return (dict(zip(self.axes, key, strict=True)) for key in self._names)

    def _folder_of(self, labels: Labels) -> Path:
        return self._folder / self._names[tuple(labels[name] for name in self.axes)]

    def open(self, labels: Labels) -> xr.Dataset | None:
        return open_member(self._folder_of(labels))

    def check_against_the_plan(self) -> None:
        for name, planned in zip(
            self._description["members"], self._description["cases"], strict=True
        ):
            if (path := self._folder / name / RUN_FILE).exists():
                with xr.open_dataset(path) as run:
                    found = Case.from_json(run.attrs.get("given_case", run.attrs["case"])).digest()
                if found != planned:
                    raise RunError(
                        f"{path} is not the case that the config asks for; remove its "
                        "folder to solve it again"
                    )

    def collect(self, measure: Callable[[xr.Dataset, Labels], dict[str, Any]]) -> xr.Dataset:
        """`measure` of every run, NaN for those that diverged, with each run's cost and fate."""
        parts, versions, units = [], {}, {}
        texts: dict[str, list[str]] = {"failure": [], "warnings": [], "notes": [], "scheme": []}
        for labels in self.labels():
            if (run := self.open(labels)) is None:
                parts.append(xr.Dataset())
                reason = (self._folder_of(labels) / FAILURE_FILE).read_text().strip()
                for name, column in texts.items():
                    column.append(reason if name == "failure" else "")
                continue
            # Rounded, so that different steps share their common times.
            run["time"] = [float(f"{time:.12g}") for time in run["time"].values]
            parts.append(xr.Dataset({**_cost(run), **measure(run, labels)}))
            for name, column in texts.items():
                column.append(run.attrs.get(name, ""))
            units = {name: run.attrs[name] for name in ("units", "planar") if name in run.attrs}
            self._systems.add(unit_system(run))
            versions = {k: v for k, v in run.attrs.items() if k.endswith("_version")}
        shape = [len(values) for values in self.axes.values()]
        texts["run"] = [*self._names.values()]
        # A sweep may itself be over the scheme, and then its labels say which it was.
        dataset = _stack(parts, self.axes).assign(
            {
                name: (list(self.axes), np.array(column, dtype=object).reshape(shape))
                for name, column in texts.items()
                if name not in self.axes
            }
        )
        return dataset.assign_attrs(
            versions | units,
            study=self._description["folder"],
            kind=self._description["kind"],
            sweep=json.dumps(list(self.axes)),
            options=json.dumps(self.options),
            report=self._description["report"],
        )

    def described(self, dataset: xr.Dataset) -> xr.Dataset:
        """After `collect`. Runs whose units differ, as a plane and a 3D one's do, get none."""
        system = next(iter(self._systems)) if len(self._systems) == 1 else NO_UNITS
        for variable in dataset.variables.values():
            variable.attrs.pop("units", None)
        dataset = described(dataset, system)
        for name, attributes in self._description["axis_attributes"].items():
            dataset[name].attrs = attributes
        return dataset


def _cost(run: xr.Dataset) -> dict[str, Any]:
    return {
        "seconds": float(run["seconds"].sum()),
        "peak_memory_mb": run.attrs["peak_memory_mb"],
        "cell_count": run.sizes["cell"],
        "unknowns": run.attrs["unknowns"],
        "linear_solves": int(run["nonlinear_iterations"].sum()),
    }


def _stack(parts: list[xr.Dataset], axes: dict[str, list[Any]]) -> xr.Dataset:
    parts = list(xr.align(*parts, join="outer"))
    templates = {name: variable for part in parts for name, variable in part.items()}
    stacked = xr.Dataset(coords=axes)
    for name, template in templates.items():
        values = [part[name].values if name in part else np.nan for part in parts]
        array = np.array([np.broadcast_to(value, template.shape) for value in values], dtype=float)
        shape = (*map(len, axes.values()), *template.shape)
        stacked[name] = xr.DataArray(
            array.reshape(shape), template.coords, (*axes, *template.dims), attrs=template.attrs
        )
    return stacked


def sweep_of(dataset: xr.Dataset) -> list[str]:
    return json.loads(dataset.attrs["sweep"])


def options_of(dataset: xr.Dataset) -> dict[str, Any]:
    return json.loads(dataset.attrs["options"])


def each(dataset: xr.Dataset, dimensions: list[str]) -> Iterator[tuple[Labels, xr.Dataset]]:
    """Every combination of labels along `dimensions`, with its slice."""
    for key in product(*(dataset[name].values.tolist() for name in dimensions)):
        labels = dict(zip(dimensions, key, strict=True))
        yield labels, dataset.sel(labels)


def all_diverged(dataset: xr.Dataset) -> bool:
    return "seconds" not in dataset


def reference_member(dataset: xr.Dataset) -> xr.Dataset:
    """Over the forms, at the first label of every other dimension: the uncut domain, say."""
    return dataset.isel({name: 0 for name in sweep_of(dataset) if name != "formulation"})
