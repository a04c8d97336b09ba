"""What a study has to say in words: its failures, its warnings, and its advice."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from varvisc.analysis.runs import each, sweep_of
from varvisc.case.study import UNCUT, describe
from varvisc.measures.errors import TOO_COARSE

Line = tuple[str, str]
"""A case, and what is said of it."""
Describe = Callable[[dict[str, Any]], str]
FORMS_AGREE = 0.01


def _lines(dataset: xr.Dataset, name: str, describe: Describe = describe) -> list[Line]:
    members = each(dataset, sweep_of(dataset)) if name in dataset else ()
    return [
        (describe(labels), line)
        for labels, part in members
        for line in part[name].item().splitlines()
    ]


def assessments(dataset: xr.Dataset) -> list[tuple[dict[str, Any], dict[str, Any]]]:
    """Each member's labels and its error estimate, if the study has `accuracy`."""
    found = json.loads(dataset.attrs.get("accuracy", "[]"))
    return [
        (labels, one)
        for (labels, _), one in zip(each(dataset, sweep_of(dataset)), found, strict=False)
    ]


def failures(dataset: xr.Dataset, describe: Describe = describe) -> list[Line]:
    return _lines(dataset, "failure", describe)


def warnings(dataset: xr.Dataset, describe: Describe = describe) -> list[Line]:
    remarks = [
        (describe(labels), text) for labels, one in assessments(dataset) for text in one["remarks"]
    ]
    lines = _lines(dataset, "warnings", describe)
    if assessments(dataset):  # which have measured what each run could only estimate
        lines = [line for line in lines if not line[1].startswith(TOO_COARSE)]
    return lines + remarks


def warning_lines(dataset: xr.Dataset) -> list[str]:
    """Its failures and warnings, for a terminal."""
    study = dataset.attrs["study"].removeprefix("studies/")
    return [
        f"warning: {study} ({case}): {text}" if case else f"warning: {study}: {text}"
        for case, text in [*failures(dataset), *warnings(dataset)]
    ]


def advice(dataset: xr.Dataset) -> list[str]:
    notes = dict.fromkeys(text for _, text in _lines(dataset, "notes"))
    return [
        _on_the_form(dataset),
        _on_the_cut(dataset),
        *(f"The solver's note: {n}." for n in notes),
    ]


def _on_the_form(dataset: xr.Dataset) -> str:
    general = (
        "GL and SDP let developed flow leave undisturbed; SD suits a boundary whose "
        "true traction is known."
    )
    if dataset.sizes.get("formulation", 1) < 2 or "pressure_drop" not in dataset:
        return f"One form was run. {general} To compare them, sweep over 'formulation'."
    drops = (
        dataset["pressure_drop"].sel(cut=UNCUT)
        if "cut" in dataset.dims
        else dataset["pressure_drop"]
    )
    spread = float(
        (
            (drops.max("formulation") - drops.min("formulation")) / abs(drops).max("formulation")
        ).max()
    )
    if np.isnan(spread):
        return "This flow has no pressure drop by which to compare the forms."
    if spread < FORMS_AGREE:
        return (
            f"The forms' pressure drops agree within {spread:.2%}, so their outlets "
            "matter little here."
        )
    return (
        f"The forms' pressure drops differ by {spread:.1%}, so the outlet matters here. {general}"
    )


def _on_the_cut(dataset: xr.Dataset) -> str:
    if "shortest_domain" not in dataset:
        return (
            "No shorter domain was compared. A 'truncation' shows how much of this one is needed."
        )
    others = [name for name in sweep_of(dataset) if name != "cut"]
    volumes = dataset["volume"].max(others)
    shortest = {
        describe(labels): part["shortest_domain"].item() for labels, part in each(dataset, others)
    }
    cuts = [cut for cut in shortest.values() if cut in volumes["cut"] and cut != UNCUT]
    if not cuts:
        return "No shortened domain meets the tolerance: keep the full one."
    best = min(cuts, key=lambda cut: float(volumes.sel(cut=cut)))
    share = float(volumes.sel(cut=best) / volumes.sel(cut=UNCUT))
    cases = "; ".join(case for case, cut in shortest.items() if cut == best)
    text = (
        f"The shortest domain that meets the tolerance is '{best}', with {share:.0%} of the volume"
    )
    return f"{text}, for {cases}." if cases else f"{text}."
