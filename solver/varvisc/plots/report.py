"""One self-contained page: the paper's claims, the user's studies, run times and versions."""

import base64
from functools import partial
from pathlib import Path
from typing import Any

import xarray as xr
from jinja2 import Environment, FileSystemLoader, StrictUndefined

from varvisc.analysis.evidence.claims import CLAIMS, verdict
from varvisc.analysis.findings import advice, failures, warnings
from varvisc.analysis.runs import all_diverged
from varvisc.plots.output import read_index
from varvisc.plots.style import axis_title, plain_title
from varvisc.storage.atomic import write_text
from varvisc.storage.netcdf import open_dataset

_PAPER = ("convergence", "venturi", "cylinder", "decay")


def _exhibits(results: Path, study: str) -> dict[str, dict[str, Any]]:
    found = {}
    for kind in ("tables", "figures"):
        for name, entry in read_index(results / study / kind).items():
            path = f"{study}/{kind}/{name}"
            image = (
                (results / f"{path}.png").read_bytes()
                if kind == "figures" and "view" not in entry
                else b""
            )
            found[path] = {
                "view": None,
                **entry,
                "path": path,
                "image": base64.b64encode(image).decode(),
            }
    return found


def _cost(dataset: xr.Dataset) -> dict[str, Any]:
    nothing = xr.DataArray([0])
    return {
        "study": dataset.attrs["study"],
        "runs": dataset["failure"].size,
        "seconds": float(dataset.get("seconds", nothing).sum()),
        "longest": float(dataset.get("seconds", nothing).max()),
        "memory": float(dataset.get("peak_memory_mb", nothing).max()),
    }


def _in_words(dataset: xr.Dataset, labels: dict[str, Any]) -> str:
    return ", ".join(
        f"{axis_title(dataset, name)} = {label}"
        if isinstance(label, str)
        else plain_title({name: label}, dataset)
        for name, label in labels.items()
    )


def _own_study(dataset: xr.Dataset, exhibits: list[dict[str, Any]]) -> dict[str, Any]:
    """The answers and their warnings first, then the advice, then the figures, then the other
    tables."""
    named = {Path(entry["path"]).name: entry for entry in exhibits if "rows" in entry}
    return {
        "answers": [named.pop(name) for name in ["main_answers"] if name in named],
        "sources": [named.pop(name) for name in ["answers"] if name in named],
        "warnings": warnings(dataset, partial(_in_words, dataset)),
        "advice": [] if all_diverged(dataset) else advice(dataset),
        "cuts": [named.pop(name) for name in ("shortest_domain", "truncation") if name in named],
        "figures": [entry for entry in exhibits if "rows" not in entry],
        "tables": list(named.values()),
    }


def write_report(paths: list[Path], page: Path) -> None:
    datasets = {dataset.attrs["study"]: dataset for dataset in map(open_dataset, paths)}
    exhibits = {study: _exhibits(page.parent, study) for study in [*datasets, "comparison"]}
    unshown = {path: entry for found in exhibits.values() for path, entry in found.items()}

    claims = []
    for claim in CLAIMS if any(study in datasets for study in _PAPER) else ():
        outcome, evidence, study = verdict(claim, datasets)
        wanted = [path.replace("*", study) for path in claim.exhibits]
        above = [path for path in wanted if path not in unshown and path in exhibits.get(study, {})]
        shown = [unshown.pop(path) for path in wanted if path in unshown]
        claims.append(
            {
                "text": claim.statement,
                "verdict": outcome,
                "evidence": evidence,
                "shown": shown,
                "above": above,
            }
        )

    def remaining(study: str) -> list[dict[str, Any]]:
        return [entry for path, entry in exhibits[study].items() if path in unshown]

    own = [study for study in datasets if study.startswith("studies/")]
    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
    )
    html = environment.get_template("report.html").render(
        claims=claims,
        failures=[
            (study, *line)
            for study, dataset in datasets.items()
            for line in failures(dataset, partial(_in_words, dataset))
        ],
        warnings=[
            (study, *line)
            for study in datasets
            if study not in own
            for line in warnings(datasets[study])
        ],
        own={
            study.removeprefix("studies/"): _own_study(datasets[study], remaining(study))
            for study in own
        },
        further={study: remaining(study) for study in datasets if study not in own},
        costs=[_cost(dataset) for dataset in datasets.values()],
        versions={
            name.removesuffix("_version"): value
            for dataset in datasets.values()
            for name, value in dataset.attrs.items()
            if name.endswith("_version") and name != "format_version"
        },
    )
    write_text(page, html)
