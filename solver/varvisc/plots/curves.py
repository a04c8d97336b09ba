"""Histories and lines, with a curve for each run of a sweep."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from varvisc.analysis.runs import each
from varvisc.case.report import Display
from varvisc.plots.style import (
    DASHES,
    MARKERS,
    form_style,
    grid,
    legend_above,
    literal,
    number,
    title,
    upright,
)
from varvisc.plots.units import display_of, labelled, scalar_display

COLOUR_COUNT = 8
MARKER_SPACING = 0.24  # of a panel's diagonal
ROUND_OFF = 1e-9  # of the largest curve of the same quantity
LOGARITHMIC_RATIO = 10
Quantities = dict[str, tuple[str, str]]
"""For each variable, its words and the kind of its unit."""


class Series(NamedTuple):
    quantity: str
    where: str
    unit: Display


class Curves(NamedTuple):
    """Of one run."""

    style: dict[str, Any]
    series: dict[Series, xr.DataArray]
    """Each with the coordinate `abscissa`."""
    mark: float | None = None
    """An abscissa to point out."""


def curve_style(dataset: xr.Dataset, labels: dict[str, Any], index: int) -> dict[str, Any]:
    """Colour by one dimension and dashes by the other if they are enough; else by position."""
    style = {"color": f"C{index % COLOUR_COUNT}", "linestyle": DASHES[index // COLOUR_COUNT % 4]}
    if list(labels) == ["formulation"]:
        return form_style(labels["formulation"])
    if len(labels) == 2:
        one, other = sorted(labels, key=lambda n: (n != "formulation", -dataset.sizes[n]))
        colour, dashes = (dataset[n].values.tolist().index(labels[n]) for n in (one, other))
        if dataset.sizes[one] <= COLOUR_COUNT and dataset.sizes[other] <= len(DASHES):
            style = form_style(labels[one]) if one == "formulation" else {"color": f"C{colour}"}
            style["linestyle"] = DASHES[dashes]
    # The paper's figures keep the paper's symbols.
    is_users = dataset.attrs.get("kind", "user") == "user"
    return style | {"label": title(labels, dataset if is_users else None)}


def marked_style(
    dataset: xr.Dataset, labels: dict[str, Any], index: int, count: int
) -> dict[str, Any]:
    """With a few markers, staggered so that they show on curves that coincide."""
    style = curve_style(dataset, labels, index)
    if count == 1:
        return style
    return style | {
        "marker": MARKERS[(index + index // COLOUR_COUNT) % len(MARKERS)],
        "markevery": (MARKER_SPACING * (index + 0.5) / count, MARKER_SPACING),
        "markerfacecolor": "w" if index < COLOUR_COUNT else style["color"],
        "markeredgewidth": 0.8,
    }


def series_of(member: xr.Dataset, along: str, names: Quantities) -> dict[Series, xr.DataArray]:
    """Every curve along a dimension that the variables `names` hold, in the units shown."""
    found = {}
    for name, (words, kind) in names.items():
        if name not in member:
            continue
        further = [str(dimension) for dimension in member[name].dims if dimension != along]
        for labels, part in each(member[name].to_dataset(), further):
            quantity, unit = words, display_of(kind, member)
            if species := labels.pop("species", None):
                quantity = words.format(species.replace("_", " "))
                unit = scalar_display(species, member, is_flux=name == "scalar_flux")
            for axis in {"component", "direction"}.intersection(labels):
                quantity += f" in {labels.pop(axis)}"
            if "axis" in labels:
                quantity += f" about {labels.pop('axis')}"
            found[Series(quantity, ", ".join(map(str, labels.values())), unit)] = unit(part[name])
    return found


def _worth_showing(runs: list[Curves]) -> list[Series]:
    """A wall's flow rate, say, is zero throughout."""
    sizes = {
        key: np.fmax.reduce([0, *(float(abs(run.series[key]).max()) for run in runs)])
        for key in runs[0].series
    }
    return [
        key
        for key, size in sizes.items()
        if size > ROUND_OFF * max(s for k, s in sizes.items() if k.quantity == key.quantity)
    ]


def curves_figure(runs: list[Curves], abscissa: str, from_rest: bool = False) -> Figure | None:
    if not (shown := _worth_showing(runs)):
        return None
    columns = min(len(shown), 2)
    figure, axes = grid(-(-len(shown) // columns), columns, 2.0 if columns > 1 else 2.6)
    for unused in axes.flat[len(shown) :]:
        unused.remove()
    for panel, key in zip(axes.flat, shown, strict=False):
        for run in runs:
            curve = run.series[key]
            curve = curve.dropna("time") if "time" in curve.dims else curve
            panel.plot(curve["abscissa"], curve, **run.style)
        panel.set(title=literal(key.where), xlabel=abscissa)
        panel.set_ylabel(upright(literal(labelled(key.quantity, key.unit))))
        panel.margins(x=0)
        low, high = panel.dataLim.intervaly
        is_wide = key.quantity == "viscosity" and 0 < LOGARITHMIC_RATIO * low <= high
        if is_wide or key.quantity == "relative change per step":
            panel.set_yscale("log")
            if high < 100 * low:  # too few powers of ten to read it by
                panel.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
                panel.yaxis.set_major_formatter(lambda value, _: number(value))
                panel.yaxis.set_minor_formatter(NullFormatter())
        else:
            _fit(panel, 2 if from_rest else 0)
        for mark in {run.mark for run in runs} - {None}:
            panel.axvline(mark, color="0.5", linewidth=0.6, linestyle=":", zorder=0)
    legend_above(figure, 4)
    return figure


def _fit(panel: Any, skipped: int) -> None:
    """An impulsive start gives a spike in the first steps that would flatten all the rest."""
    later = np.concatenate([np.asarray(line.get_ydata())[skipped:] for line in panel.lines])
    if not len(later := later[np.isfinite(later)]):
        return
    if np.ptp(later) < 1e-6 * abs(later[0]):  # constant, but for the solver's tolerance
        panel.set_ylim(np.sort(later[0] * np.array([0.95, 1.05])))
    elif 0 < np.ptp(later) < np.ptp(panel.get_ylim()) / 3:
        panel.set_ylim(later.min() - 0.1 * np.ptp(later), later.max() + 0.1 * np.ptp(later))
