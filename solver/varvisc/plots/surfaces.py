"""A field on 3D walls. They are not lit, so each colour is the bar's; lines give the shape."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.transforms import offset_copy

from varvisc.plots.colours import Scale, colour_bar
from varvisc.plots.raster import rasterise
from varvisc.plots.style import WIDTH, grid, wrapped
from varvisc.plots.units import report_of
from varvisc.plots.wall_fields import WallField
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

COLOURS = "plasma"
INK = (28, 28, 28, 255)
PIXELS_PER_INCH = 330
ARROW = 13  # points
MOST_RUNS_FROM_FOUR_SIDES = 2
_QUARTER_TURN = np.array([[1, 0, 0], [0, 0, -1], [0, 1, 0]])
_SIDES = ("from the front", "from above", "from the back", "from below")


def wall_triangles(run: xr.Dataset, field: WallField) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points, outward triangles at four a facet, and the field at the points."""
    mesh = mesh_from_dataset(run)
    values = np.zeros(mesh.vertex_count)
    values[run["wall_node"].values] = field.values(run)
    facets = mesh.facets[mesh.facets_of(case_of(run).walls)]
    used, triangles = np.unique(facets[:, mesh.element.facet.children], return_inverse=True)
    return mesh.points[used], triangles.reshape(-1, 3), (mesh.vertices_to_nodes @ values)[used]


def first_frame(run: xr.Dataset, points: np.ndarray) -> np.ndarray:
    """Its rows point right, up and at the viewer. With no camera, the body's longest direction lies
    across the page, and its thinnest is not seen."""
    if not (camera := report_of(run).camera):
        frame = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2]
        frame *= np.sign(frame[range(3), np.abs(frame).argmax(axis=1)])[:, None]
        return np.array([*frame[:2], np.cross(*frame[:2])])
    towards = np.array(camera.direction) / np.linalg.norm(camera.direction)
    right = np.cross(camera.up or ([0, 1, 0] if abs(towards[1]) < 0.9 else [0, 0, 1]), towards)
    right /= np.linalg.norm(right)
    return np.array([right, np.cross(towards, right), towards])


def _sides(runs: list[xr.Dataset], points: np.ndarray) -> list[tuple[str, np.ndarray]]:
    """The camera's, or those that are turns about the longest direction apart."""
    frame = first_frame(runs[0], points)
    if report_of(runs[0]).camera:
        return [("", frame)]
    turns = range(0, 4, 1 if len(runs) <= MOST_RUNS_FROM_FOUR_SIDES else 2)
    return [(_SIDES[n], np.linalg.matrix_power(_QUARTER_TURN, n) @ frame) for n in turns]


def _draw_axes(panel: Any, frame: np.ndarray) -> None:
    """Left of the panel, so that a reader can tell a camera's direction."""
    origin = offset_copy(panel.transAxes, panel.figure, -1.6 * ARROW, 1.3 * ARROW, "points")
    arrows: dict[str, np.ndarray] = {}
    for name, arrow in zip("xyz", frame[:2].T, strict=True):
        if np.linalg.norm(arrow) < 0.3:  # nearly along the line of sight
            continue
        tip = arrow * (ARROW + 4 / np.linalg.norm(arrow))
        hidden = next((n for n, other in arrows.items() if np.linalg.norm(tip - other) < 7), "")
        arrows.pop(hidden, None)
        arrows[f"{hidden}, {name}" if hidden else name] = tip
    for name, tip in arrows.items():
        line = {"arrowstyle": "-", "linewidth": 0.5, "color": "0.35", "shrinkA": 0, "shrinkB": 0}
        text = {"ha": "center", "va": "center", "fontsize": 8, "color": "0.25"}
        text["bbox"] = {"pad": 0, "visible": False}
        panel.annotate(f"${name}$", (0, 0), tip, origin, "offset points", line, False, **text)


def wall_image(
    seen: np.ndarray, triangles: np.ndarray, values: np.ndarray, scale: Scale, pixel: float
) -> tuple[np.ndarray, tuple[float, float, float, float]]:
    picture = rasterise(seen, triangles, values, pixel)
    image = colormaps[COLOURS](scale.norm(picture.values), bytes=True)
    image[np.isnan(picture.values)] = 255
    image[picture.lines] = INK
    return image, picture.extent


def surface_figure(runs: list[tuple[str, xr.Dataset]], field: WallField) -> Figure:
    """All panels have one scale of length, and one of colour."""
    first, walls = runs[0][1], [wall_triangles(run, field) for _, run in runs]
    scale = field.scale(first, np.concatenate([values for *_, values in walls]))
    views = [
        (", ".join(filter(None, [title, side])), frame, points @ frame.T, triangles, values)
        for (title, _), (points, triangles, values) in zip(runs, walls, strict=True)
        for side, frame in _sides([run for _, run in runs], points)
    ]
    half = 0.52 * np.max([np.ptp(seen, axis=0)[:2] for _, _, seen, *_ in views], axis=0)
    columns = min(len(views), 2)
    inches = min((WIDTH - 0.9) / columns - 0.5, 4 / columns * half[0] / half[1])
    figure, axes = grid(-(-len(views) // columns), columns, inches * half[1] / half[0] + 0.3)
    for unused in axes.flat[len(views) :]:
        unused.remove()
    for panel, (title, frame, seen, triangles, values) in zip(axes.flat, views, strict=False):
        seen = seen - (seen.min(axis=0) + seen.max(axis=0)) / 2
        pixel = 2 * half[0] / (inches * PIXELS_PER_INCH)
        image, extent = wall_image(seen, triangles, values, scale, pixel)
        panel.imshow(image, origin="lower", extent=extent)
        panel.set(xlim=(-half[0], half[0]), ylim=(-half[1], half[1]))
        panel.set_title(wrapped(title, columns))
        panel.axis("off")
        _draw_axes(panel, frame)
    colour_bar(figure, scale, colormaps[COLOURS], field.label, field.display(first).label)
    return figure
