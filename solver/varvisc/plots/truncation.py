"""The errors of shortened domains against the full one."""

from typing import Any

import numpy as np
import xarray as xr

from varvisc.analysis.outflow import MEASURES
from varvisc.analysis.runs import each, options_of, sweep_of
from varvisc.case.report import Display
from varvisc.case.study import UNCUT
from varvisc.plots.curves import curve_style
from varvisc.plots.output import Output
from varvisc.plots.style import (
    MARKERS,
    axis_title,
    axis_values,
    form_name,
    grid,
    legend_above,
    literal,
)
from varvisc.plots.summary import in_shown_units, sweep_table
from varvisc.plots.tables import frame_of
from varvisc.plots.units import labelled

ERRORS = {f"{name}_error": f"{name.replace('_', ' ')} error" for name in MEASURES}
LOGARITHMIC_RATIO = 30
_ALSO = {
    "outlet_cross_flow": ("outlet cross-flow", "speed"),
    "final_change": ("last change", ""),
    "judged_from": ("judged from", "time"),
}


def _abscissa(dataset: xr.Dataset, others: list[str]) -> tuple[xr.DataArray, str]:
    """The length of the domain or, if there is only one to compare, what else was swept."""
    swept = [name for name in others if dataset.sizes[name] > 1]
    if dataset.sizes["cut"] > 2 or not swept:
        volume = dataset["volume"].max(others)
        kept = (100 * volume / volume.sel(cut=UNCUT)).drop_sel(cut=UNCUT)
        return kept.sortby(kept), "volume kept (%)"
    name = max(swept, key=lambda n: (dataset[n].dtype.kind == "f", n != "formulation"))
    values, unit = axis_values(dataset, name)
    label = literal(labelled(axis_title(dataset, name), Display(unit)))
    if values.dtype.kind == "f":
        return dataset[name].copy(data=values).sortby(name), label
    return dataset[name].copy(data=[literal(form_name(value)) for value in values]), label


def _errors(dataset: xr.Dataset, others: list[str], output: Output) -> None:
    x, label = _abscissa(dataset, others)
    along, is_number = str(x.dims[0]), x.dtype.kind == "f"
    cuts = dataset.drop_sel(cut=UNCUT)
    shown = (cuts if along == "cut" else cuts.isel(cut=0)).sel({along: x[along].values})
    curves = list(each(shown, [name for name in others if name != along]))
    tolerance = options_of(dataset)["truncation"]["tolerance"]
    figure, axes = grid(1, 3, 2.3, sharey=True)
    for panel, name in zip(axes.flat, MEASURES, strict=True):
        for index, (labels, part) in enumerate(curves):
            style: dict[str, Any] = curve_style(dataset, labels, index)
            # Hollow and ever smaller, so that points which coincide lie inside each other.
            style |= {"marker": MARKERS[(index + index // 8) % 8], "markerfacecolor": "none"}
            style |= {"markersize": 7.5 - 4 * (index + 1) / len(curves), "markeredgewidth": 0.8}
            style |= {} if is_number else {"linestyle": ""}
            panel.semilogy(x.values, part[f"{name}_error"], **style)
        panel.axhline(tolerance[name], color="k", linewidth=0.7, label="tolerance")
        panel.set(title=name.replace("_", " "), xlabel=label)
        panel.margins(x=0.08)
        if not is_number:
            panel.tick_params("x", rotation=0 if np.char.str_len(x.values).sum() < 20 else 90)
        elif 0 < LOGARITHMIC_RATIO * x.min() <= x.max():
            panel.set_xscale("log")
    axes[0, 0].set_ylabel("relative error")
    legend_above(figure, 5)
    which = "shortened domains" if along == "cut" else f"domain '{cuts['cut'].item()}'"
    output.figure("truncation", figure, f"Errors of the {which} against the full one.")


def truncation(dataset: xr.Dataset, output: Output, further: dict[str, str] | None = None) -> None:
    sweep, options = sweep_of(dataset), options_of(dataset)["truncation"]
    others = [name for name in sweep if name != "cut"]
    columns = {**ERRORS, **(further or {"averaged_wall_shear_error": "TAWSS error"})}
    dataset, headings = in_shown_units(dataset, _ALSO)
    columns |= headings
    where = "inside the chosen region" if options["region"] else "over the whole shortened domain"
    sweep_table(
        dataset,
        output,
        "truncation",
        frame_of(dataset, sweep, {**columns, "steady": "steady", "failure": "failure"}),
        "Relative errors of each shortened domain against the full one with the same form, at the "
        "final time or, for an unsteady flow, the largest in the window that is judged. "
        f"Velocity and wall shear are L² norms {where}; the pressure drop is between "
        "the means on the inlet and on the cut.",
        digits=3,
    )
    if "shortest_domain" not in dataset:
        return
    limits = ", ".join(f"{k.replace('_', ' ')} {v:g}" for k, v in options["tolerance"].items())
    sweep_table(
        dataset,
        output,
        "shortest_domain",
        frame_of(dataset, others, {"shortest_domain": "shortest domain"}),
        f"The shortest domain that meets the tolerance ({limits}), along with every longer one.",
    )
    _errors(dataset, others, output)
