"""The tables and figures of any study of a flow."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from varvisc.analysis.answers import in_words
from varvisc.analysis.outflow import MEASURES
from varvisc.analysis.runs import each, options_of, sweep_of
from varvisc.case.study import UNCUT
from varvisc.plots.fields import Field, field_figure, speed
from varvisc.plots.output import Output
from varvisc.plots.refinement import refinement
from varvisc.plots.style import DASHES, MARKERS, form_style, grid, legend_above, literal, title
from varvisc.plots.tables import frame_of
from varvisc.plots.units import labelled, length_unit
from varvisc.plots.view import view_of
from varvisc.plots.walls import wall_figure

VISIBLE_OSI = 0.002  # one shade of the colour scale
RUNS_PER_FIGURE = 16

_FIELDS: dict[str, tuple[Field, str]] = {
    "speed": (speed, "speed"),
    "pressure": (lambda run: run["pressure"].values, "pressure"),
    "viscosity": (lambda run: run["viscosity"].values, "viscosity"),
}
_COMPARED = {
    "scheme": "scheme",
    "cell_count": "cells",
    "pressure_drop": "pressure drop",
    "estimated_pressure_drop_error": "its mesh error",
    "mean_wall_shear": "mean wall shear",
    "estimated_mean_wall_shear_error": "its mesh error ",
    "max_speed": "max speed",
    "outlet_cross_flow": "outlet cross-flow",
    "max_wall_shear": "max wall shear",
    "max_averaged_wall_shear": "max TAWSS",
    "max_oscillatory_shear_index": "max OSI",
    "e_u": "e_u",
    "e_p": "e_p",
    "final_change": "last change",
    "warnings": "warnings",
    "failure": "failure",
}
_OF_UNSTEADY_FLOW = ("max_averaged_wall_shear", "max_oscillatory_shear_index", "final_change")
ERRORS = {f"{name}_error": f"{name.replace('_', ' ')} error" for name in MEASURES}


def curve_style(dataset: xr.Dataset, labels: dict[str, Any], index: int) -> dict[str, Any]:
    """Colour by form and dashes by the rest if that tells the curves apart; else by position."""
    others = [name for name in labels if name != "formulation"]
    if "formulation" in labels and not others:
        return form_style(labels["formulation"])
    if "formulation" in labels and len(others) == 1 and dataset.sizes[others[0]] <= len(DASHES):
        dashes = DASHES[dataset[others[0]].values.tolist().index(labels[others[0]])]
        return form_style(labels["formulation"]) | {"linestyle": dashes, "label": title(labels)}
    return {"color": f"C{index % 8}", "linestyle": DASHES[index // 8 % 4], "label": title(labels)}


def _pages(dataset: xr.Dataset) -> list[tuple[str, list[tuple[dict[str, Any], xr.Dataset]]]]:
    members = list(each(dataset, sweep_of(dataset)))
    starts = range(0, len(members), RUNS_PER_FIGURE)
    return [
        (f"_{page}" * (len(starts) > 1), members[start : start + RUNS_PER_FIGURE])
        for page, start in enumerate(starts, 1)
    ]


def _series(member: xr.Dataset, along: str, names: dict[str, str]) -> dict[str, xr.DataArray]:
    """Every curve along a dimension that the variables `names` hold, by its label."""
    curves = {}
    for name, label in names.items():
        if name in member:
            variable = member[name]
            further = [str(dimension) for dimension in variable.dims if dimension != along]
            for labels, part in each(variable.to_dataset(), further):
                curves[", ".join([label, *map(literal, labels.values())])] = part[name]
    return curves


def _curves(
    dataset: xr.Dataset, output: Output, name: str, along: str, names: dict[str, str], caption: str
) -> None:
    for suffix, members in _pages(dataset):
        series = [_series(member, along, names) for _, member in members]
        # A wall's flow rate, say, is zero throughout.
        shown = [key for key in series[0] if any(abs(curves[key]).max() > 0 for curves in series)]
        if not shown:
            continue
        size, unit = length_unit(
            dataset, float(dataset.get("line_distance", dataset["volume"]).max())
        )
        columns = min(len(shown), 2)
        figure, axes = grid(-(-len(shown) // columns), columns, 1.8 if columns > 1 else 2.6)
        for unused in axes.flat[len(shown) :]:
            unused.remove()
        for panel, key in zip(axes.flat, shown, strict=False):
            for index, ((labels, member), curves) in enumerate(zip(members, series, strict=True)):
                if along == "time":
                    curve = curves[key].dropna(along)
                    position = curve[along]
                else:
                    curve = curves[key]
                    position = member["line_distance"].sel(line=curve["line"]) / size
                panel.plot(position, curve, **curve_style(dataset, labels, index))
            panel.set_title(labelled(key, dataset), loc="left")
            panel.set_xlabel(
                labelled("$t$", dataset) if along == "time" else f"distance along the line{unit}"
            )
            if key == "relative change per step":
                panel.set_yscale("log")
            elif along == "time":
                _look_past_the_start(panel)
        legend_above(figure, 4)
        output.figure(name + suffix, figure, caption)


def _look_past_the_start(panel: Any) -> None:
    """An impulsive start gives a spike in the first two steps that would flatten all the rest."""
    later = np.concatenate([np.asarray(line.get_ydata())[2:] for line in panel.lines])
    if not len(later):
        return
    if np.ptp(later) < 1e-6 * abs(later[0]):  # constant, but for the solver's tolerance
        panel.set_ylim(np.sort(later[0] * np.array([0.95, 1.05])))
    elif 0 < np.ptp(later) < np.ptp(panel.get_ylim()) / 3:
        panel.set_ylim(later.min() - 0.1 * np.ptp(later), later.max() + 0.1 * np.ptp(later))


def _walls(dataset: xr.Dataset, output: Output) -> None:
    for suffix, members in _pages(dataset):
        runs = [
            (title(labels), curve_style(dataset, labels, index), run)
            for index, (labels, member) in enumerate(members)
            if (run := output.run(member)) is not None and run.sizes["wall_node"]
        ]
        shown = {
            "time_averaged_wall_shear": ("wall shear", "The magnitude of the wall shear stress.")
        }
        if _is_unsteady(dataset):
            shown["time_averaged_wall_shear"] = "TAWSS", "The time-averaged wall shear stress."
            if dataset["max_oscillatory_shear_index"].max() >= VISIBLE_OSI:
                shown["oscillatory_shear_index"] = "OSI", "The oscillatory shear index."
        for name, (label, caption) in shown.items() if runs else ():
            output.figure(name + suffix, wall_figure(runs, name, label), caption)
        if runs and runs[0][2].sizes["component"] == 3:
            of = f", for {runs[0][0]}" * bool(runs[0][0])
            caption = f"The wall shear and the final streamlines{of}. Drag to turn the view."
            output.view("view" + suffix, view_of(runs[0][2]), caption)


def _is_unsteady(dataset: xr.Dataset) -> bool:
    return dataset.sizes["time"] > 1


def truncation(dataset: xr.Dataset, output: Output, further: dict[str, str] | None = None) -> None:
    sweep, options = sweep_of(dataset), options_of(dataset)["truncation"]
    others = [name for name in sweep if name != "cut"]
    columns = {**ERRORS, **(further or {"averaged_wall_shear_error": "TAWSS error"})}
    columns |= {"outlet_cross_flow": "outlet cross-flow", "final_change": "last change"}
    columns |= {"judged_from": "judged from"}
    where = "inside the chosen region" if options["region"] else "over the whole shortened domain"
    output.table(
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
    output.table(
        "shortest_domain",
        frame_of(dataset, others, {"shortest_domain": "shortest domain"}),
        f"The shortest domain that meets the tolerance ({limits}), along with every longer one.",
    )
    figure, axes = grid(1, 3, 2.3, sharey=True)
    volume = dataset["volume"].max(others)
    kept = (100 * volume / volume.sel(cut=UNCUT)).drop_sel(cut=UNCUT)
    kept = kept.sortby(kept)
    for panel, name in zip(axes.flat, MEASURES, strict=True):
        for index, (labels, part) in enumerate(each(dataset, others)):
            style = curve_style(dataset, labels, index)
            marker = {"marker": MARKERS[index % 8], "markerfacecolor": "none"}
            panel.semilogy(kept, part[f"{name}_error"].sel(cut=kept["cut"]), **style, **marker)
        panel.axhline(options["tolerance"][name], color="k", linewidth=0.7, label="tolerance")
        panel.set(title=name.replace("_", " "), xlabel="volume kept (%)")
    axes[0, 0].set_ylabel("relative error")
    legend_above(figure, 5)
    output.figure("truncation", figure, "Errors of the shortened domains against the full one.")


def _comparison(dataset: xr.Dataset, output: Output) -> None:
    sweep = sweep_of(dataset)
    columns = {name: labelled(text, dataset) for name, text in _COMPARED.items()}
    for name in () if _is_unsteady(dataset) else _OF_UNSTEADY_FLOW:
        del columns[name]
    frame = frame_of(dataset, sweep, columns)
    errors = [name for name in frame if str(name).startswith("its mesh error")]
    output.table(
        "comparison",
        frame,
        "Each run at its final time. The pressure drop is the largest from the inlet to an outlet; "
        "each mesh error is relative, and is the run's own estimate.",
        shown=frame.assign(**{name: frame[name].map(in_words, "ignore") for name in errors}),
    )
    names = {"probe_pressure": "pressure", "probe_velocity": "velocity", "force": "force"}
    names |= {"probe_scalar": "scalar", "scalar_flux": "flux"}
    names |= {"torque": "torque"} if dataset["turns"].any() else {}
    names |= {"flow_rate": "flow rate", "mass_imbalance": "mass imbalance"}
    rows = []
    for labels, member in each(dataset, sweep):
        last = member.sel(time=member["end_time"].fillna(0).item(), method="nearest")
        final = {key: curve.item() for key, curve in _series(last, "time", names).items()}
        rows.append(
            labels
            | {labelled(key.replace(r"\$", "$"), dataset): value for key, value in final.items()}
        )
    output.table(
        "final_values", pd.DataFrame(rows), "Probes, forces and flow rates at the final time."
    )


def _scalar_fields(dataset: xr.Dataset) -> dict[str, tuple[Field, str]]:
    def field(name: str) -> Field:
        return lambda run: run["scalar"].sel(species=name).values

    names = dataset["species"].values if "species" in dataset.coords else ()
    return {f"scalar_{name}": (field(name), name.replace("_", " ")) for name in names}


def user_study(dataset: xr.Dataset, output: Output) -> None:
    _comparison(dataset, output)
    refinement(dataset, output)
    if options_of(dataset)["truncation"]:
        truncation(dataset, output)
    for suffix, members in _pages(dataset):
        panels = [(title(labels), output.run(member)) for labels, member in members]
        if any(run is not None for _, run in panels):
            yields = any(run is not None and "yielded" in run for _, run in panels)
            line = " A red line bounds what has yielded." * yields
            for name, (field, label) in (_FIELDS | _scalar_fields(dataset)).items():
                figure = field_figure(panels, field, label)
                output.figure(name + suffix, figure, f"The final {label}.{line}")
    histories = {"kinetic_energy": "kinetic energy", "relative_change": "relative change per step"}
    histories |= {"flow_rate": "outward flow rate", "outlet_pressure": "outlet pressure"}
    at_points = {
        "probe_pressure": "pressure",
        "probe_velocity": "velocity",
        "force": "force",
        "probe_scalar": "scalar",
    }
    if _is_unsteady(dataset):
        _curves(dataset, output, "histories", "time", histories, "Histories of the whole flow.")
        _curves(dataset, output, "probes", "time", at_points, "Histories of the probes and forces.")
    on_lines = {
        "line_pressure": "pressure",
        "line_velocity": "velocity",
        "line_viscosity": "viscosity",
        "line_scalar": "scalar",
    }
    _curves(dataset, output, "lines", "sample", on_lines, "The final fields along the lines.")
    _walls(dataset, output)
