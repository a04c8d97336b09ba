"""Drawing a run's fields. A 3D run is shown on a plane through its middle."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from varvisc.mesh.locate import sample
from varvisc.mesh.mesh import Mesh
from varvisc.plots.colours import colour_bar, scale_of
from varvisc.plots.section import section
from varvisc.plots.style import WIDTH, grid, number, wrapped
from varvisc.plots.units import labelled, length_display
from varvisc.plots.yielding import yield_surfaces
from varvisc.storage.netcdf import mesh_from_dataset

Field = Callable[[xr.Dataset], np.ndarray]
Panels = list[tuple[str, xr.Dataset | None]]
PLATEAU_SHIFT = 0.02  # of a band, so that round-off about a level draws no speckles


class _ShownTicks(MaxNLocator):
    """Round numbers in the unit that is shown, on an axis in the case's own. They end where the
    domain does, which a cut one does before its panel."""

    def __init__(self, factor: float, coordinates: np.ndarray) -> None:
        super().__init__("auto", steps=[1, 2, 5, 10])
        self._factor, self._ends = factor, np.array([coordinates.min(), coordinates.max()])

    def tick_values(self, vmin: float, vmax: float) -> Any:
        shown = super().tick_values(vmin * self._factor, vmax * self._factor)
        ticks = np.divide(shown, self._factor)
        return ticks[np.abs(ticks - self._ends.mean()) <= 0.502 * np.ptp(self._ends)]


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
    names = [name if run is not None else f"{name}: diverged" for name, run in panels]
    names = [wrapped(name, columns) for name in names]
    height = min((WIDTH - 1.3) / columns * aspect, 4) + 0.28
    height += 0.16 * max(name.count("\n") for name in names)
    figure, axes = grid(-(-len(panels) // columns), columns, height)
    first = next(run for _, run in panels if run is not None)
    length = length_display(first)
    across, up = (labelled(f"${'xyz'[axis]}$", length) for axis in shown)
    margin = 0.004 * (high - low).max()
    for unused in axes.flat[len(panels) :]:
        unused.remove()
    for index, (panel, (_, run)) in enumerate(zip(axes.flat, panels, strict=False)):
        panel.set_title(names[index], loc="left", pad=3)
        panel.set(
            xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin)
        )
        is_lowest, is_first = index + columns >= len(panels), index % columns == 0
        panel.set(aspect="equal", xlabel=across if is_lowest else "", ylabel=up if is_first else "")
        own = points if run is None else run["points"].values
        for axis, coordinates in zip((panel.xaxis, panel.yaxis), own.T[shown], strict=True):
            axis.set_major_locator(_ShownTicks(length.factor, coordinates))
            axis.set_major_formatter(lambda x, _: number(round(length(x), 12), 8))
        middle = (own[:, shown[0]].min() + own[:, shown[0]].max()) / 2
        panel.xaxis.label.set_x((middle - low[0]) / (high - low)[0])
        panel.spines[:].set_visible(False)
        panel.tick_params(direction="out", length=2, labelbottom=is_lowest, labelleft=is_first)
        if run is not None:
            outline(panel, mesh_from_dataset(run))
    drawn = [(a, run) for a, (_, run) in zip(axes.flat, panels, strict=False) if run is not None]
    return figure, drawn, shown


def field_figure(
    panels: Panels, field: Field, label: str, signed: bool = False, unit: str = "", **scaling: Any
) -> Figure:
    """Filled contours on shared levels; a signed field gets isolines and a diverging map.
    `scaling` is for `scale_of`."""
    figure, drawn, shown = stacked_panels(panels)
    sheets = [section(mesh_from_dataset(run), field(run), shown) for _, run in drawn]
    scale = scale_of(np.concatenate([values for _, values in sheets]), is_signed=signed, **scaling)
    colours = scale.banded("RdBu_r" if signed else "viridis")
    # What is off the scale has the colour of its nearer end.
    bands = colours(np.arange(-1, colours.N + 1))
    levels = scale.levels + (0 if signed else PLATEAU_SHIFT * np.gradient(scale.levels))
    for (axes, _), sheet in zip(drawn, sheets, strict=True):
        axes.tricontourf(*sheet, levels, colors=bands, extend="both")
        if signed:
            # The zero level would trace round-off along a line of symmetry.
            lines = scale.levels[np.abs(scale.levels) > 1e-9 * scale.levels[-1]]
            axes.tricontour(*sheet, lines, colors="k", linewidths=0.3, linestyles="-")
    colour_bar(figure, scale, colours, label, unit)
    yield_surfaces(figure, drawn, shown)
    return figure
