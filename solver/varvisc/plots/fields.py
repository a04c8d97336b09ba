"""Drawing a run's fields. A 3D run is shown on a plane through its middle."""

import textwrap
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator

from varvisc.mesh.locate import sample
from varvisc.mesh.mesh import Mesh
from varvisc.plots.colours import colour_bar, scale_of
from varvisc.plots.section import section
from varvisc.plots.style import LETTERS_PER_INCH, WIDTH, grid, number
from varvisc.plots.units import labelled, length_display
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

Field = Callable[[xr.Dataset], np.ndarray]
Panels = list[tuple[str, xr.Dataset | None]]
_YIELD_LINE: dict[str, Any] = {"color": "#e8000b", "linewidth": 0.9}


class _ShownTicks(MaxNLocator):
    """Round numbers in the unit that is shown, on an axis in the case's own."""

    def __init__(self, factor: float) -> None:
        super().__init__("auto", steps=[1, 2, 2.5, 5, 10])
        self._factor = factor

    def tick_values(self, vmin: float, vmax: float) -> Any:
        shown = super().tick_values(vmin * self._factor, vmax * self._factor)
        return np.divide(shown, self._factor)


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
    names = [textwrap.fill(n, round(LETTERS_PER_INCH * (WIDTH - 1) / columns)) for n in names]
    height = min((WIDTH - 1.3) / columns * aspect, 4) + 0.28
    height += 0.16 * max(name.count("\n") for name in names)
    figure, axes = grid(-(-len(panels) // columns), columns, height, sharex=True, sharey=True)
    first = next(run for _, run in panels if run is not None)
    length = length_display(first)
    across, up = (labelled(f"${'xyz'[axis]}$", length) for axis in shown)
    margin = 0.004 * (high - low).max()
    for unused in axes.flat[len(panels) :]:
        unused.remove()
    for panel, name, (_, run) in zip(axes.flat, names, panels, strict=False):
        panel.set_title(name, loc="left", pad=3)
        panel.set(
            xlim=(low[0] - margin, high[0] + margin), ylim=(low[1] - margin, high[1] + margin)
        )
        panel.set(aspect="equal", xlabel=across, ylabel=up)
        for axis in (panel.xaxis, panel.yaxis) if length.factor != 1 else ():
            axis.set_major_locator(_ShownTicks(length.factor))
            axis.set_major_formatter(lambda x, _: number(round(length(x), 9), 8))
        panel.spines[:].set_visible(False)
        panel.tick_params(direction="out", length=2)
        panel.label_outer()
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
    for (axes, _), sheet in zip(drawn, sheets, strict=True):
        axes.tricontourf(*sheet, scale.levels, colors=bands, extend="both")
        if signed:
            # The zero level would trace round-off along a line of symmetry.
            lines = scale.levels[np.abs(scale.levels) > 1e-9 * scale.levels[-1]]
            axes.tricontour(*sheet, lines, colors="k", linewidths=0.3, linestyles="-")
    colour_bar(figure, scale, colours, label, unit)
    _yield_surfaces(figure, drawn, shown)
    return figure


def stress_over_yield(run: xr.Dataset) -> np.ndarray:
    scalars = {
        name: run["scalar"].sel(species=name).values
        for name in (run["species"].values.tolist() if "scalar" in run else ())
    }
    limit = case_of(run).viscosity.yield_stress_at(
        run["points"].values, float(run["time"][-1]), scalars
    )
    stress = run["viscosity"].values * run["shear_rate"].values
    # Where there is no yield stress, all has yielded.
    return np.divide(stress, limit, np.full_like(stress, 2), where=np.greater(limit, 0))


def has_yield_surface(run: xr.Dataset) -> bool:
    return "yielded" in run and bool(0 < run["yielded"].mean() < 1)


def _yield_surfaces(figure: Figure, drawn: list[tuple[Any, xr.Dataset]], shown: list[int]) -> None:
    if not (yielding := [(axes, run) for axes, run in drawn if has_yield_surface(run)]):
        return
    halo = [withStroke(linewidth=1.7, foreground="w")]  # to be seen on any colour
    for axes, run in yielding:
        sheet = section(mesh_from_dataset(run), stress_over_yield(run), shown)
        line = axes.tricontour(*sheet, [1], colors=_YIELD_LINE["color"], linewidths=0.9)
        line.set_path_effects(halo)
    key = Line2D([], [], **_YIELD_LINE, label="yield surface")
    figure.legend(handles=[key], loc="outside upper right")
