"""Wall shear: curves along the walls in 2D, and the shaded surface in 3D."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from varvisc.mesh.mesh import format_point
from varvisc.plots.fields import colour_bar, stacked_panels
from varvisc.plots.style import grid, legend_above
from varvisc.plots.units import labelled
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

MOST_WALLS = 6
Drawn = list[tuple[str, dict[str, Any], xr.Dataset]]
"""Each run with its title and its line's style."""


def wall_figure(runs: Drawn, name: str, label: str) -> Figure:
    return (_curves if runs[0][2].sizes["component"] == 2 else _surfaces)(runs, name, label)


def _chains(run: xr.Dataset) -> list[np.ndarray]:
    """The vertices of each unbroken wall in order, from its upstream end."""
    mesh, neighbours, chains = mesh_from_dataset(run), defaultdict(list), []
    for one, other in mesh.facets[mesh.facets_of(case_of(run).walls), :2].tolist():
        neighbours[one].append(other)
        neighbours[other].append(one)
    for start in sorted(
        neighbours, key=lambda v: (len(neighbours[v]) != 1, *mesh.points[v].round(12))
    ):
        chain = [start]
        while neighbours[chain[-1]]:
            chain.append(neighbours[chain[-1]].pop())
            neighbours[chain[-1]].remove(chain[-2])
        chains += [np.array(chain)] * (len(chain) > 1)
    return chains[:MOST_WALLS]


def _curves(runs: Drawn, name: str, label: str) -> Figure:
    first = runs[0][2]
    starts = np.array([first["points"].values[chain[0]] for chain in _chains(first)])
    columns = min(len(starts), 2)
    figure, axes = grid(-(-len(starts) // columns), columns, 2.0, sharey=True)
    for _, style, run in runs:
        for chain in _chains(run):
            points = run["points"].values[chain]
            distance = np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]
            values = run[name].values[np.searchsorted(run["wall_node"].values, chain)]
            axes.flat[np.linalg.norm(starts - points[0], axis=1).argmin()].plot(
                distance, values, **style
            )
    for unused in axes.flat[len(starts) :]:
        unused.remove()
    digits = 3 - int(np.floor(np.log10(np.ptp(first["points"].values, axis=0).max())))
    for panel, start in zip(axes.flat, starts, strict=False):
        panel.set_title(f"from {format_point(start.round(digits) + 0)}", loc="left")
        panel.set(xlabel=labelled("distance along the wall", first), ylim=(0, None))
    for panel in axes[:, 0]:
        panel.set_ylabel(labelled(label, first))
    legend_above(figure, 4)
    return figure


def _surfaces(runs: Drawn, name: str, label: str) -> Figure:
    """Seen from one side."""
    figure, drawn, shown = stacked_panels([(title, run) for title, _, run in runs])
    top = np.percentile(np.concatenate([run[name].values for _, run in drawn]), 99.5)
    colours = {"vmin": 0, "vmax": 0.5 if label == "OSI" else top, "cmap": "plasma"}
    for axes, run in drawn:
        mesh = mesh_from_dataset(run)
        values = np.zeros(len(mesh.points))
        values[run["wall_node"].values] = run[name].values
        facets = mesh.facets[mesh.facets_of(case_of(run).walls), :3]
        far_to_near = mesh.points[facets, 3 - sum(shown)].mean(axis=1).argsort()
        x, y = mesh.points.T[shown]
        surface = axes.tripcolor(
            x, y, facets[far_to_near], values, shading="gouraud", rasterized=True, **colours
        )
    colour_bar(figure, surface, labelled(label, runs[0][2]))
    return figure
