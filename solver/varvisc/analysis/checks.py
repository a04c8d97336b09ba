"""Comparisons with a reference that a study must pass."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from varvisc.analysis.runs import each, sweep_of
from varvisc.case.study import describe
from varvisc.errors import RunError


class Check(NamedTuple):
    name: str
    ours: float
    reference: float
    difference: float
    tolerance: float
    """The check passes if difference ≤ tolerance."""


def relative(name: str, ours: float, reference: float, tolerance: float) -> Check:
    return Check(name, ours, reference, abs(ours / reference - 1), tolerance)


def named(labels: dict[str, object], quantity: str) -> str:
    return f"{describe(labels)}: {quantity}" if labels else quantity


def with_checks(dataset: xr.Dataset, checks: list[Check], note: str) -> xr.Dataset:
    """`note` says what the reference is and how the difference is taken."""
    columns = {
        f"check_{field}": ("check", np.array([getattr(c, field) for c in checks], dtype=float))
        for field in Check._fields[1:]
    }
    dataset = dataset.assign(columns).assign(check=np.array([c.name for c in checks], dtype=str))
    dataset["check_passed"] = dataset["check_difference"] <= dataset["check_tolerance"]
    return dataset.assign_attrs(check_note=note)


def judge(dataset: xr.Dataset) -> str:
    """A one-line verdict, or a RunError that lists every miss."""
    misses = [
        named(labels, part["failure"].item())
        for labels, part in each(dataset, sweep_of(dataset))
        if part["failure"].item()
    ]
    for index in range(dataset.sizes.get("check", 0)):
        check = dataset.isel(check=index)
        if not check["check_passed"]:
            misses.append(
                f"{check['check'].item()} is {check['check_ours']:.6g} against "
                f"{check['check_reference']:.6g}: off by {check['check_difference']:.3g}, "
                f"tolerance {check['check_tolerance']:.3g}"
            )
    if misses:
        raise RunError("\n  ".join([f"{dataset.attrs['study']} failed:", *misses]))
    return f"{dataset.attrs['study']}: {dataset.sizes.get('check', 0)} checks passed\n"
