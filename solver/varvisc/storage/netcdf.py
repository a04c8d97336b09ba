"""NetCDF files: runs, prepared meshes and study datasets. docs/results.md gives the schema."""

import json
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import xarray as xr

from varvisc.errors import InputError
from varvisc.mesh.elements import ELEMENTS
from varvisc.mesh.mesh import Mesh
from varvisc.storage.atomic import atomic

FORMAT_VERSION = 2


def write_dataset(dataset: xr.Dataset, path: Path) -> None:
    dataset = dataset.assign_attrs(format_version=FORMAT_VERSION)
    # Built elsewhere, because HDF5 reports a full disk as an unnamed error, or not at all. Not in
    # memory, though: netCDF4 cannot append to a file that was made there.
    with tempfile.TemporaryDirectory() as folder:
        try:
            dataset.to_netcdf(scratch := Path(folder, "whole.nc"), engine="netcdf4")
            content = scratch.read_bytes()
        except (OSError, RuntimeError):  # the scratch disk is full
            content = bytes(dataset.to_netcdf(engine="netcdf4"))
    with atomic(path) as partial:
        partial.write_bytes(content)


def open_dataset(path: str | Path) -> xr.Dataset:
    """Load a run or a study dataset."""
    try:
        dataset = xr.load_dataset(path, engine="netcdf4")
    except (OSError, RuntimeError) as error:
        raise InputError(f"{path}: cannot be read as NetCDF: {error}") from None
    version = dataset.attrs.get("format_version")
    if version is None:
        raise InputError(f"{path}: not written by varvisc")
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: has format version {version}, which needs a newer varvisc")
    return _migrated_from_1(dataset) if version == 1 and "case" in dataset.attrs else dataset


def _migrated_from_1(run: xr.Dataset) -> xr.Dataset:
    """Such a run took one linear solve a step, and did not judge itself."""
    scheme = json.loads(run.attrs["case"])["time"]["scheme"]
    run = run.assign(nonlinear_iterations=xr.ones_like(run["linear_iterations"]).drop_attrs())
    return run.assign_attrs(scheme=scheme, warnings="", notes="")


def labels(names: Iterable[str]) -> np.ndarray:
    """A coordinate of names that is text even when empty."""
    return np.array(list(names), dtype=str)


def mesh_to_dataset(mesh: Mesh) -> xr.Dataset:
    membership = np.zeros((len(mesh.groups), len(mesh.facets)), dtype=bool)
    for row, facets in zip(membership, mesh.groups.values(), strict=True):
        row[facets] = True
    return xr.Dataset(
        {
            "points": (("node", "component"), mesh.points),
            "cells": (("cell", "cell_node"), mesh.cells.astype(np.int32)),
            "facets": (("facet", "facet_node"), mesh.facets.astype(np.int32)),
            "facet_in_group": (("group", "facet"), membership),
        },
        coords={"component": labels("xyz"[: mesh.dimension]), "group": list(mesh.groups)},
        attrs={
            "cell_type": mesh.element.name,
            "group_names": json.dumps(mesh.names),
            "axisymmetric": int(mesh.axisymmetric),
            "warnings": "\n".join(mesh.warnings),
        },
    )


def mesh_from_dataset(dataset: xr.Dataset) -> Mesh:
    membership = zip(dataset["group"].values, dataset["facet_in_group"].values, strict=True)
    return Mesh(
        ELEMENTS[dataset.attrs["cell_type"]],
        dataset["points"].values,
        dataset["cells"].values.astype(int),
        dataset["facets"].values.astype(int),
        {int(tag): np.flatnonzero(row) for tag, row in membership},
        json.loads(dataset.attrs["group_names"]),
        bool(dataset.attrs.get("axisymmetric")),
        tuple(dataset.attrs.get("warnings", "").splitlines()),
    )
