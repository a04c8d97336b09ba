"""Drawing a run's final fields. A 3D run is shown on a plane through its middle."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from varvisc.mesh.locate import sample
from varvisc.mesh.mesh import Mesh
from varvisc.plots.section import section
from varvisc.plots.style import WIDTH, grid
from varvisc.plots.units import labelled, length_unit
from varvisc.storage.netcdf import mesh_from_dataset

Field = Callable[[xr.Dataset], np.ndarray]
Panels = list[tuple[str, xr.Dataset | None]]


def speed(run: xr.Dataset) -> np.ndarray:
    return np.linalg.norm(run["velocity"].values, axis=1)


def shear_stress(run: xr.Dataset) -> np.ndarray:
    gradient = mesh_from_dataset(run).nodal_gradient(run["velocity"].values)
    return run["viscosity"].values * (gradient[:, 0, 1] + gradient[:, 1, 0])


def shown_axes(points: np.ndarray) -> list[int]:
    """x and y; in 3D the longest direction and the next, keeping y where y and z are alike."""
    if points.shape[1] == 2:
        return [0, 1]
    return list(np.argsort(-np.ptp(points, axis=0) * [1.1, 1.05, 1])[:2])


def on_grid(
    mesh: Mesh, values: np.ndarray, axes: list[int], count: int = 60_000
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    low, high = mesh.points.min(axis=0), mesh.points.max(axis=0)
    spacing = np.sqrt(np.prod((high - low)[axes]) / count)
    x, y = (np.linspace(low[a], high[a], round((high - low)[a] / spacing) + 2) for a in axes)
    points = np.tile((low + high) / 2, (len(y), len(x), 1))
    points[..., axes[0]], points[..., axes[1]] = x, y[:, None]
    sampled = sample(mesh, {"values": values}, points)["values"]
    return x, y, sampled.reshape(len(y), len(x), *values.shape[1:])


def outline(axes: Any, mesh: Mesh) -> None:
    if mesh.dimension == 2:
        lines = mesh.points[mesh.facets[:, [0, 2, 1]]]
        axes.add_collection(
            LineCollection(list(lines), colors="k", linewidths=0.6, capstyle="round")
        )


def stacked_panels(panels: Panels) -> tuple[Figure, list[tuple[Any, xr.Dataset]], list[int]]:
    """One titled panel for each run, all on the same scale. Returns those with a run to draw."""
    points = np.vstack([run["points"].values for _, run in panels if run is not None])
    shown = shown_axes(points)
    low, high = points.min(axis=0)[shown], points.max(axis=0)[shown]
    aspect = (high - low)[1] / (high - low)[0]
    columns = min(len(panels), 1 if aspect < 0.3 and len(panels) <= 6 else 2 if aspect < 0.9 else 4)
    height = min((WIDTH - 1.3) / columns * aspect, 4) + 0.28
    figure, axes = grid(-(-len(panels) // columns), columns, height, sharex=True, sharey=True)
    first = next(run for _, run in panels if run is not None)
    size, unit = length_unit(first)
    across, up = (f"${'xyz'[axis]}${unit}" for axis in shown)
    margin = 0.004 * (high - low).max()
    for unused in axes.flat[len(panels) :]:
        unused.remove()
    for panel, (name, run) in zip(axes.flat, panels, strict=False):
        panel.set_title(name if run is not None else f"{name}: diverged", loc="left", pad=3)
        panel.set(
            xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin)
        )
        panel.set(aspect="equal", xlabel=across, ylabel=up)
        for axis in (panel.xaxis, panel.yaxis) if size != 1 else ():
            axis.set_major_formatter(
                lambda x, _: f"{round(x / size, 9) + 0:g}".replace("-", "\N{MINUS SIGN}")
            )
        panel.spines[:].set_visible(False)
        panel.tick_params(direction="out", length=2)
        panel.label_outer()
        if run is not None:
            outline(panel, mesh_from_dataset(run))
    drawn = [(a, run) for a, (_, run) in zip(axes.flat, panels, strict=False) if run is not None]
    return figure, drawn, shown


def field_figure(panels: Panels, field: Field, label: str, signed: bool = False) -> Figure:
    """Filled contours on shared levels; a signed field gets isolines and a diverging map."""
    figure, drawn, shown = stacked_panels(panels)
    values = [field(run) for _, run in drawn]
    # Corner singularities would otherwise take up the whole range.
    low, high = np.percentile(np.concatenate(values), [0.3, 99.7])
    if signed:
        high = max(abs(low), abs(high))
        low = -high
    if high - low <= 1e-9 * abs(low):  # a constant, whose round-off is not worth showing
        low, high = low - 0.05 * (abs(low) or 1), high + 0.05 * (abs(low) or 1)
    levels = MaxNLocator(40 if signed else 24, symmetric=signed).tick_values(low, high)
    style = {"levels": levels, "cmap": "RdBu_r" if signed else "viridis", "extend": "both"}
    for (axes, run), nodal in zip(drawn, values, strict=True):
        sheet = section(mesh_from_dataset(run), nodal, shown)
        filled = axes.tricontourf(*sheet, **style)
        if signed:
            # The zero level would trace round-off along a line of symmetry.
            lines = levels[np.abs(levels) > 1e-9 * high]
            axes.tricontour(*sheet, lines, colors="k", linewidths=0.3, linestyles="-")
    for axes, run in drawn:
        _yield_surface(axes, run, shown)
    colour_bar(figure, filled, labelled(label, drawn[0][1]))
    return figure


def _yield_surface(axes: Any, run: xr.Dataset, shown: list[int]) -> None:
    if "yielded" in run and 0 < run["yielded"].mean() < 1:
        sheet = section(mesh_from_dataset(run), run["yielded"].values, shown)
        axes.tricontour(*sheet, [0.5], colors="tab:red", linewidths=0.6)


def colour_bar(figure: Figure, mapped: Any, label: str) -> None:
    aspect = 6 * figure.get_figheight()
    low, high = mapped.get_clim()
    ticks = MaxNLocator(min(round(2.2 * figure.get_figheight()), 8)).tick_values(low, high)
    ticks = [tick for tick in ticks if low <= tick <= high]
    figure.colorbar(
        mapped, ax=figure.axes, label=label, ticks=ticks, aspect=aspect, pad=0.015, shrink=0.9
    )
