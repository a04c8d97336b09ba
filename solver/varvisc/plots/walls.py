"""Wall shear: curves along the walls in 2D, and the shaded surface in 3D."""

from collections import defaultdict
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from varvisc.mesh.mesh import format_point
from varvisc.plots.fields import colour_bar
from varvisc.plots.style import grid, legend_above
from varvisc.plots.units import labelled, length_unit
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

MOST_WALLS = 6
LIGHT = np.array([-0.36, 0.48, 0.8])  # from over the reader's left shoulder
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
    size, unit = length_unit(first)
    columns = min(len(starts), 2)
    figure, axes = grid(-(-len(starts) // columns), columns, 2.0, sharey=True)
    for _, style, run in runs:
        for chain in _chains(run):
            points = run["points"].values[chain]
            distance = np.r_[0, np.linalg.norm(np.diff(points, axis=0), axis=1).cumsum()] / size
            values = run[name].values[np.searchsorted(run["wall_node"].values, chain)]
            axes.flat[np.linalg.norm(starts - points[0], axis=1).argmin()].plot(
                distance, values, **style
            )
    for unused in axes.flat[len(starts) :]:
        unused.remove()
    digits = 3 - int(np.floor(np.log10(np.ptp(first["points"].values, axis=0).max())))
    for panel, start in zip(axes.flat, starts, strict=False):
        panel.set_title(f"from {format_point(start.round(digits) + 0)}", loc="left")
        panel.set(xlabel="distance along the wall" + unit, ylim=(0, None))
    for panel in axes[:, 0]:
        panel.set_ylabel(labelled(label, first))
    legend_above(figure, 4)
    return figure


def wall_triangles(run: xr.Dataset, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, outward triangles at four a facet, and a field at the points."""
    mesh = mesh_from_dataset(run)
    values = np.zeros(mesh.vertex_count)
    values[run["wall_node"].values] = run[name].values
    facets = mesh.facets[mesh.facets_of(case_of(run).walls)]
    used, triangles = np.unique(facets[:, mesh.element.facet.children], return_inverse=True)
    return mesh.points[used], triangles.reshape(-1, 3), (mesh.vertices_to_nodes @ values)[used]


def principal_axes(points: np.ndarray) -> np.ndarray:
    """A right-handed frame, from the longest direction to the thinnest."""
    frame = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
    frame *= np.sign(frame[range(3), np.abs(frame).argmax(axis=1)])[:, None]
    return np.array([*frame[:2], np.cross(*frame[:2])])


def _surfaces(runs: Drawn, name: str, label: str) -> Figure:
    """Lit, and seen from four sides that are a quarter turn about the longest direction apart."""
    walls = [wall_triangles(run, name) for _, _, run in runs]
    frame, top = (
        principal_axes(walls[0][0]),
        np.percentile(np.concatenate([w[2] for w in walls]), 99.5),
    )
    colours = ScalarMappable(Normalize(0, 0.5 if label == "OSI" else top), "plasma")
    spans = np.ptp(walls[0][0] @ frame.T, axis=0)
    figure, axes = grid(2 * len(runs), 2, min(2.7 * spans[1] / spans[0], 2.5) + 0.3)
    for (title, _, _), (points, triangles, values), panels in zip(
        runs, walls, axes.reshape(-1, 4), strict=True
    ):
        seen = (points - points.mean(axis=0)) @ frame.T
        for panel, side in zip(panels, ("front", "above", "back", "below"), strict=True):
            corners = seen[triangles]
            normals = np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0])
            light = (normals @ LIGHT / np.linalg.norm(normals, axis=1)).clip(0)
            faces = colours.to_rgba(values[triangles].mean(axis=1))
            faces[:, :3] *= 0.45 + 0.55 * light[:, None]
            order = corners[..., 2].mean(axis=1).argsort()
            style: dict[str, Any] = {"edgecolors": "face", "linewidths": 0.2, "rasterized": True}
            panel.add_collection(
                PolyCollection(corners[order, :, :2], facecolors=faces[order], **style)
            )
            low, high = seen.min(axis=0), seen.max(axis=0)
            panel.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
            panel.set_title(
                ", ".join(
                    filter(
                        None,
                        [
                            title,
                            f"from the {side}" if side in ("front", "back") else f"from {side}",
                        ],
                    )
                ),
                loc="left",
            )
            panel.axis("off")
            seen = seen @ [[1, 0, 0], [0, 0, 1], [0, -1, 0]]
    colour_bar(figure, colours, labelled(label, runs[0][2]))
    return figure
