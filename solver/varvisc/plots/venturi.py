"""The Venturi channel: the paper's three figures, and the studies behind the choice of form."""

import numpy as np
import xarray as xr

from varvisc.analysis.runs import each, options_of, sweep_of
from varvisc.case.study import UNCUT
from varvisc.plots.curves import curve_style
from varvisc.plots.fields import field_figure, shear_stress, stacked_panels
from varvisc.plots.output import Output
from varvisc.plots.style import DASHES, form_style, grid, legend_above, literal, title
from varvisc.plots.tables import frame_of
from varvisc.plots.truncation import ERRORS, truncation


def _sketch(dataset: xr.Dataset, run: xr.Dataset, output: Output) -> None:
    figure, ((axes, _),), _ = stacked_panels([("", run)])
    ends = run["line_position"].values[0, [0, -1]]
    axes.plot(*ends.T, "-.", color="0.35", linewidth=0.8)
    axes.text(ends[0, 0] + 0.1, ends[0, 1] + 0.04, "centreline", color="0.25")
    walls = run["points"].values[run["wall_node"].values]
    cuts = options_of(dataset)["truncation"]["cuts"]
    places = {UNCUT: ends[1, 0]} | {name: planes[0]["point"][0] for name, planes in cuts.items()}
    for index, (name, x) in enumerate(places.items()):
        half = abs(walls[np.abs(walls[:, 0] - x).argmin(), 1])
        colour = "k" if name == UNCUT else f"C{index + 3}"
        axes.plot([x, x], [-half, half], color=colour, linewidth=2, solid_capstyle="butt")
        axes.annotate(literal(name), (x, half), (0, 4), textcoords="offset points", ha="center")
    output.figure(
        "cuts", figure, "The channel, its centreline, and the outlets of its three lengths."
    )


def _pressures(dataset: xr.Dataset, output: Output) -> None:
    members = list(each(dataset, [name for name in sweep_of(dataset) if name != "cut"]))
    figure, axes = grid(len(members), 3, 1.45, sharex=True, sharey="col")
    for row, (labels, part) in zip(axes, members, strict=True):
        line = part.isel(line=0)
        raw, x = line["line_pressure"], line["line_position"].sel(component="x", cut=UNCUT)
        aligned = raw - raw.isel(sample=0)
        for panel, values in zip(
            row, (raw, aligned, aligned - aligned.sel(cut=UNCUT)), strict=True
        ):
            for index, cut in enumerate(part["cut"].values):
                colour = "k" if cut == UNCUT else f"C{index + 3}"
                style = {"linewidth": 0.8 if cut == UNCUT else 1.7, "label": literal(cut)}
                panel.plot(x, values.sel(cut=cut), DASHES[min(index, 1)], color=colour, **style)
        row[0].set_ylabel(title(labels))
    names = ("$p$", r"$p - p_\mathrm{inlet}$", "the same, less the full domain's")
    for column, name in zip(axes.T, names, strict=True):
        column[0].set_title(name)
        column[-1].set_xlabel("$x$")
    legend_above(figure)
    output.figure(
        "centreline_pressure",
        figure,
        "Centreline pressure for each length: raw, aligned at the inlet, and the error that "
        "remains after aligning. A cut moves the pressure's zero, so only aligned curves can "
        "overlap.",
    )


def venturi(dataset: xr.Dataset, output: Output) -> None:
    sweep = sweep_of(dataset)
    others = [name for name in sweep if name != "cut"]
    full = dataset.sel(cut=UNCUT)
    panels = [(title(labels), output.run(member)) for labels, member in each(full, others)]
    if runs := [run for _, run in panels if run is not None]:
        output.figure(
            "shear_stress",
            field_figure(panels, shear_stress, r"$\sigma_{xy}$", signed=True),
            "Isolines of the shear stress on shared levels. In developed flow they are parallel.",
        )
        _sketch(dataset, runs[0], output)
    _pressures(dataset, output)

    centreline = dataset["line_pressure"].isel(line=0)
    drop = centreline.isel(sample=0) - centreline
    at_cut = centreline.notnull().sum("sample").clip(1) - 1
    error = abs(drop.isel(sample=at_cut) / drop.sel(cut=UNCUT, drop=True).isel(sample=at_cut) - 1)
    dataset = dataset.assign(
        centreline_drop_error=error.where(dataset["cut"] != UNCUT),
        inlet_pressure=centreline.isel(sample=0, drop=True),
    )
    truncation(dataset, output, {"centreline_drop_error": "centreline drop error"})
    columns = {"cell_count": "cells", "inlet_pressure": "p at the inlet's centre"}
    output.table("pressure", frame_of(dataset, sweep, columns), "The final inlet pressure.", 5)
    settling(full, others, output)


def settling(dataset: xr.Dataset, sweep: list[str], output: Output) -> None:
    figure, ((axes,),) = grid(1, 1, 2.6)
    for index, (labels, part) in enumerate(each(dataset, sweep)):
        change = part["relative_change"].dropna("time")
        axes.semilogy(
            change["time"], change.where(change > 0), **curve_style(dataset, labels, index)
        )
    axes.set(xlabel="$t$", ylabel="relative change per step")
    legend_above(figure, 5)
    output.figure(
        "settling",
        figure,
        "Change of the velocity in each step. A curve ends where its run is steady to within the "
        "solver's tolerance, or stops.",
    )


def reynolds(dataset: xr.Dataset, output: Output) -> None:
    cuts = [cut for cut in dataset["cut"].values if cut != UNCUT]
    figure, axes = grid(len(cuts), 3, 2.0, sharex=True, sharey=True)
    for row, cut in zip(axes, cuts, strict=True):
        for panel, (name, label) in zip(row, ERRORS.items(), strict=True):
            for form in dataset["formulation"].values:
                errors = dataset[name].sel(formulation=form, cut=cut)
                panel.loglog(errors["Re"], errors, **form_style(form, True))
            panel.set(
                title=label if cut == cuts[0] else "", xlabel="Re", ylabel=f"{literal(cut)} length"
            )
            panel.label_outer()
    legend_above(figure)
    output.figure(
        "reynolds",
        figure,
        "Errors of the shortened Venturi channel against the full one, by Reynolds number (mean "
        "inflow speed × inlet height / least viscosity).",
    )
    columns = {**ERRORS, "outlet_cross_flow": "outlet cross-flow", "steady": "steady"}
    frame = frame_of(dataset, sweep_of(dataset), {**columns, "failure": "failure"})
    output.table("reynolds", frame, "Relative errors of each cut, by Reynolds number.", 3)


def rot(dataset: xr.Dataset, output: Output) -> None:
    sweep = sweep_of(dataset)
    settling(dataset, sweep, output)
    columns = {"final_change": "last change", "steady": "steady", "failure": "failure"}
    columns |= {"outlet_cross_flow": "outlet cross-flow", "end_time": "stopped at t"}
    output.table("settling", frame_of(dataset, sweep, columns), "What makes ROT settle.", 3)
    panels = [(title(labels), output.run(member)) for labels, member in each(dataset, sweep)]
    output.figure(
        "viscosity",
        field_figure(panels, lambda run: run["viscosity"].values, r"$\nu$"),
        "The final viscosity of each variant.",
    )
