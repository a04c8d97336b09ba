"""A study's answers: in words, as one table, and against what was swept."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from varvisc.analysis.answers import table_of
from varvisc.analysis.findings import assessments
from varvisc.analysis.runs import each, options_of, sweep_of
from varvisc.case.report import Report
from varvisc.measures.table import PUBLIC
from varvisc.measures.wording import (
    in_shown_units,
    its_range,
    lacking,
    to_open_with,
    with_its_error,
)
from varvisc.plots.curves import curve_style
from varvisc.plots.output import Output
from varvisc.plots.style import (
    MARKERS,
    axis_title,
    axis_values,
    grid,
    legend_above,
    literal,
    plain_title,
)
from varvisc.plots.tables import to_csv
from varvisc.storage.atomic import write_text

SIDE_BY_SIDE = 4  # runs; a table of more has a row for each
PANELS = 6
CROWDED = 35  # letters along an axis
WIDE = 30  # the ratio of the ends of a sweep that gets logarithmic axes

Members = list[tuple[dict[str, Any], pd.DataFrame]]


def present_answers(dataset: xr.Dataset, output: Output, folder: Path) -> None:
    report = Report.model_validate_json(dataset.attrs.get("report", "{}"))
    tables = [(at, table_of(part)) for at, part in each(dataset, sweep_of(dataset))]
    write_text(folder / "tables/all_answers.csv", to_csv(_long(tables, PUBLIC)))
    members = [
        (at, to_open_with(in_shown_units(table, report, dataset.attrs), report))
        for at, table in tables
    ]
    absent = lacking(pd.concat([table for _, table in tables]), report)
    _main_table(dataset, output, members, absent)
    _sources(dataset, output)
    for name in _swept(dataset):
        _against(dataset, output, members, name)


def _long(members: Members, columns: list[str]) -> pd.DataFrame:
    """A sweep may have the name of a column."""
    parts = [
        pd.DataFrame(
            {f"swept_{k}" if k in columns else k: v for k, v in at.items()}, table.index
        ).join(table[columns])
        for at, table in members
    ]
    return pd.concat(parts)


def _cell(row: pd.Series) -> str:
    span = its_range(row)
    return with_its_error(*row[["value", "error", "scale"]]) + (f" ({span})" if span else "")


def _heading(row: pd.Series) -> str:
    return row["words"][0].upper() + row["words"][1:] + (f" ({row['unit']})" if row["unit"] else "")


def _varied(at: dict[str, Any], dataset: xr.Dataset) -> dict[str, Any]:
    return {name: label for name, label in at.items() if dataset.sizes[name] > 1}


def _main_table(dataset: xr.Dataset, output: Output, members: Members, absent: str) -> None:
    cells = {
        plain_title(_varied(at, dataset), dataset) or "value": {
            _heading(r): _cell(r) for _, r in table.iterrows()
        }
        for at, table in members
    }
    shown = pd.DataFrame(cells).reindex(dict.fromkeys(k for one in cells.values() for k in one))
    if len(members) > SIDE_BY_SIDE:
        shown = shown.T.rename_axis("run")
    remarks = json.loads(dataset.attrs["remarks"])
    if options_of(dataset)["accuracy"]:
        remarks["errors"] = ["The errors are bars from a series of finer runs."]
    if any((table["max"] > table["min"]).any() for _, table in members):
        remarks["time"].append("The least and the largest are in brackets.")
    output.table(
        "main_answers",
        _long(members, [*PUBLIC, "min", "max"]),
        " ".join([*remarks["time"], *remarks["errors"], absent]).strip(),
        shown=shown.rename_axis(shown.index.name or "answer").reset_index(),
    )


def _sources(dataset: xr.Dataset, output: Output) -> None:
    """Of the errors that `accuracy` has found."""
    rows = [at | row for at, found in assessments(dataset) for row in found["answers"]]
    if not rows:
        return
    frame, meanings = pd.DataFrame(rows), json.loads(dataset.attrs["answers"])
    units = [meanings.get(row["answer"], {}).get("unit") for row in rows]
    drops = [one["unit"] for one in meanings.values() if one["quantity"] == "pressure_drop"]
    frame["unit"] = [next(iter(drops), "") if unit is None else unit for unit in units]
    is_asked = frame.pop("is_asked")
    unused = [name for name in frame if name.endswith("_error") and not frame[name].any()]
    frame = frame.drop(columns=["answer"] if dataset.attrs.get("units") else ["answer", "unit"])
    shown = frame[is_asked].drop(columns=unused)
    shown["value"] = [
        with_its_error(*pair).partition(" ")[0] for pair in shown[["value", "error"]].values
    ]
    caption = (
        "Each error is absolute, and the sum of those from its sources. The tolerance is "
        f"{options_of(dataset)['accuracy']['tolerance']:g}, relative."
    )
    shown = shown.rename(
        columns=lambda n: axis_title(dataset, n) if n in dataset.dims else n.replace("_", " ")
    )
    output.table("answers", frame, caption, digits=2, shown=shown)


def _swept(dataset: xr.Dataset) -> list[str]:
    """The dimensions that hold numbers, or else the longest. A cut has a figure of its own."""
    names = [n for n in sweep_of(dataset) if dataset.sizes[n] > 1 and n not in ("cut", "outflow")]
    numeric = [name for name in names if dataset[name].dtype.kind in "fi"]
    return numeric or sorted(names, key=dataset.sizes.__getitem__)[-1:]


def _against(dataset: xr.Dataset, output: Output, members: Members, along: str) -> None:
    rows = {name: row for _, table in members for name, row in table.iterrows()}
    tables = {tuple(at.values()): table for at, table in members}
    sweep, (positions, unit) = sweep_of(dataset), axis_values(dataset, along)
    is_numeric, others = positions.dtype.kind in "fi", [n for n in sweep if n != along]
    order = positions.argsort() if is_numeric else np.arange(len(positions))
    x = positions[order] if is_numeric else [literal(label) for label in positions]
    names = [name for name in rows if sum(name in table.index for _, table in members) > 1]
    for page, first in enumerate(range(0, len(names), PANELS), 1):
        shown = names[first : first + PANELS]
        columns = min(len(shown), 2)
        figure, axes = grid(-(-len(shown) // columns), columns, 2.1 if columns > 1 else 3)
        for unused in axes.flat[len(shown) :]:
            unused.remove()
        for panel, name in zip(axes.flat, shown, strict=False):
            for index, (at, _) in enumerate(each(dataset, others)):
                keys = [
                    tuple((at | {along: v})[n] for n in sweep)
                    for v in dataset[along].values[order].tolist()
                ]
                points = pd.concat([tables[key].reindex([name]) for key in keys])
                style = curve_style(dataset, _varied(at, dataset), index) | {
                    "marker": MARKERS[index % len(MARKERS)]
                }
                style |= {"markerfacecolor": "none", "markevery": None}
                style |= {} if is_numeric else {"linestyle": "none"}
                panel.errorbar(x, points["value"], points["error"].fillna(0), capsize=2, **style)
            _scale(panel, x)
            panel.set_title(literal(_heading(rows[name])), loc="left", wrap=True)
            panel.set_xlabel(literal(axis_title(dataset, along) + (f" ({unit})" if unit else "")))
        legend_above(figure, 4)
        output.figure(
            f"answers_by_{along}" + (f"_{page}" if len(names) > PANELS else ""),
            figure,
            f"The answers against the {axis_title(dataset, along)}, with their errors.",
        )


def _scale(panel: Any, positions: np.ndarray | list[str]) -> None:
    values = np.concatenate([np.asarray(bars[0].get_ydata(), float) for bars in panel.containers])
    low, high = np.nanmin(values), np.nanmax(values)
    if isinstance(positions, list):
        panel.set_xlim(-0.5, len(positions) - 0.5)
        if sum(map(len, positions)) > CROWDED:
            panel.tick_params("x", labelrotation=30, labelrotation_mode="xtick")
    elif 0 < WIDE * positions.min() <= positions.max():
        panel.set_xscale("log")
        panel.set_yscale("log" if 0 < WIDE / 3 * low <= high else "linear")
    if high - low < 1e-4 * abs(high):  # constant, but for the solver's tolerance
        panel.set_ylim(np.sort(high * np.array([0.95, 1.05])))
