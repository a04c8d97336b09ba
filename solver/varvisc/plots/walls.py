"""Wall shear: curves along the walls in 2D, and the coloured surface in 3D."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from varvisc.plots.style import grid, legend_above, number, upright
from varvisc.plots.surfaces import surface_figure
from varvisc.plots.units import labelled, length_display
from varvisc.plots.wall_fields import WallField
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

MOST_WALLS = 6
SAME_START = 0.02  # of the extent
Drawn = list[tuple[str, dict[str, Any], xr.Dataset]]
"""Each run with its title and its line's style."""


def wall_figure(runs: Drawn, field: WallField) -> Figure:
    if runs[0][2].sizes["component"] == 2:
        return _curves(runs, field)
    return surface_figure([(title, run) for title, _, run in runs], field)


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


def _starts(runs: list[xr.Dataset]) -> np.ndarray:
    """Of every wall that any of them has."""
    found: list[np.ndarray] = []
    for run in runs:
        points = run["points"].values
        near, known = SAME_START * np.ptp(points, axis=0).max(), list(found)
        for start in (points[chain[0]] for chain in _chains(run)):
            if all(np.linalg.norm(start - other) > near for other in known):
                found.append(start)
    return np.array(found)


def _curves(runs: Drawn, field: WallField) -> Figure:
    first = runs[0][2]
    starts, length = _starts([run for *_, run in runs]), length_display(first)
    columns = min(len(starts), 2)
    figure, axes = grid(-(-len(starts) // columns), columns, 2.0, sharey=True)
    for _, style, run in runs:
        for chain in _chains(run):
            points = run["points"].values[chain]
            distance = np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()]
            values = field.values(run)[np.searchsorted(run["wall_node"].values, chain)]
            axes.flat[np.linalg.norm(starts - points[0], axis=1).argmin()].plot(
                length(distance), values, **style
            )
    for unused in axes.flat[len(starts) :]:
        unused.remove()
    digits = 3 - int(np.floor(np.log10(length(np.ptp(first["points"].values, axis=0).max()))))
    for panel, start in zip(axes.flat, length(starts).round(digits), strict=False):
        place = ", ".join(number(coordinate, 8) for coordinate in start)
        panel.set_title(f"the wall from ({place}) {length.label}")
        panel.set_xlabel(labelled("distance along the wall", length))
        panel.set_ylim(field.limits(first) or (0, None))
    for panel in axes[:, 0]:
        panel.set_ylabel(upright(labelled(field.label, field.display(first))))
    legend_above(figure, 4)
    return figure
