"""The Python API. Imports are deferred: reading a run needs no Firedrake, nor `--help` NumPy."""

from __future__ import annotations

import logging
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from varvisc.errors import about

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr
    from numpy.typing import ArrayLike

    from varvisc.case.model import Case
    from varvisc.mesh.mesh import Mesh

AnyPath = str | PathLike[str]


def solve(case: AnyPath | Mapping[str, Any], output: AnyPath | None = None) -> xr.Dataset:
    """Run a case, given as a YAML file or as a dict with the same keys, and return its dataset.

    With `output`, a path ending in .nc, the run is also saved there, writes checkpoints beside it,
    and continues from one if it was interrupted. Under MPI only rank 0 gets the dataset.
    """
    model, source = _load(case)
    from varvisc.flow.runner import run

    return run(model, lambda: _mesh(model, source), None if output is None else Path(output))


def check(case: AnyPath | Mapping[str, Any]) -> None:
    """Raise InputError if the case, its mesh or its waveforms are wrong. Solves nothing."""
    for warning in _mesh(*_load(case)).warnings:
        logging.getLogger(__name__).warning("warning: %s", warning)


def open_run(path: AnyPath) -> xr.Dataset:
    """Load a run file written by this or any earlier release."""
    from varvisc.storage.netcdf import open_dataset

    return open_dataset(Path(path))


def sample(run: xr.Dataset, points: ArrayLike) -> xr.Dataset:
    """A run's final fields at points of shape (n, dimension); NaN outside the domain."""
    from varvisc.storage.run_schema import sample_fields

    return sample_fields(run, points)


def answers(run: xr.Dataset | AnyPath) -> pd.DataFrame:
    """A run's answers: quantity, where, component, statistic, value, error and unit.

    The error is absolute, and NaN where it is not known.
    """
    from varvisc.measures.table import PUBLIC, whole_table

    dataset = open_run(run) if isinstance(run, str | PathLike) else run
    return whole_table(dataset)[PUBLIC].reset_index(drop=True)


def _load(case: AnyPath | Mapping[str, Any]) -> tuple[Case, str]:
    from varvisc.case.model import Case, load_case
    from varvisc.schema import validate

    if isinstance(case, Mapping):
        return validate(Case, dict(case), "case"), "case"
    return load_case(Path(case)), str(case)


def _mesh(case: Case, source: str) -> Mesh:
    from varvisc.measures.names import check_names
    from varvisc.meshing.prepare import prepare

    with about(source):
        check_names(case, "report.answers", case.report.answers)
        return prepare(case)
