"""The wall and a few streamlines of a 3D flow, for the report's view that can be turned."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree

from varvisc.plots.colours import bar_label
from varvisc.plots.raster import occluding_depth
from varvisc.plots.surfaces import COLOURS, first_frame, wall_triangles
from varvisc.plots.units import report_of
from varvisc.plots.wall_fields import WallField
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

LINES, STEPS, STEP = 40, 500, 0.006  # the step is a share of the domain's extent
MOST_NODES = 40_000  # that are interpolated between
ASLANT = (0.3, 0.35)  # the turn and the tilt at the start, if no camera is given


def streamlines(run: xr.Dataset) -> np.ndarray:
    """(line, point, direction), from where fluid enters, or from anywhere if none does. They are
    for the eye: the velocity is interpolated linearly between the nodes."""
    mesh, velocity, random = (
        mesh_from_dataset(run),
        run["velocity"].values,
        np.random.default_rng(0),
    )
    entering = -sum(np.vecdot(mesh.flux_weights(name), velocity) for name in case_of(run).patches)
    speeds = np.linalg.norm(velocity, axis=1)
    weights = np.clip(entering, 0, None) if run["flow_rate"][-1].min() < 0 else speeds
    if not (count := min(LINES, int(np.count_nonzero(weights)))):
        return np.zeros((0, 2, 3))
    points = [mesh.points[random.choice(len(weights), count, False, weights / weights.sum())]]
    kept = np.arange(len(speeds) if len(speeds) < MOST_NODES else mesh.vertex_count)
    # Off any lattice, on which a triangulation would be slow and ambiguous.
    jitter = 1e-6 * mesh.extent * random.normal(size=(len(kept), 3))
    field = LinearNDInterpolator(mesh.points[kept] + jitter, velocity[kept], 0)
    nearest = KDTree(mesh.off_origin(mesh.points))

    def stride(at: np.ndarray, along: np.ndarray) -> np.ndarray:
        size = np.linalg.norm(along, axis=1, keepdims=True)
        return at + STEP * mesh.extent * along / np.where(size > 1e-3 * speeds.max(), size, np.inf)

    points.append(stride(points[0], velocity[nearest.query(mesh.off_origin(points[0]))[1]]))
    for _ in range(STEPS):
        here = points[-1]
        points.append(stride(here, field((here + stride(here, field(here))) / 2)))
    return np.stack(points[::2], axis=1)


def view_of(run: xr.Dataset, field: WallField) -> dict[str, Any]:
    """Coordinates are in thousandths of the largest radius, and shades index the palette."""
    points, triangles, values = wall_triangles(run, field)
    frame, scale = first_frame(run, points), field.scale(run, values)
    seen = points @ frame.T
    centre = (seen.min(axis=0) + seen.max(axis=0)) / 2
    size = 1000 / np.linalg.norm(seen - centre, axis=1).max()

    def placed(at: np.ndarray) -> list[Any]:
        return ((at @ frame.T - centre) * size).round(1).tolist()

    ticks, texts, power = scale.ticks(6)
    return {
        "points": placed(points),
        "triangles": triangles.tolist(),
        "shades": np.floor(256 * scale.norm(values)).astype(int).tolist(),
        "palette": colormaps[COLOURS](np.arange(256), bytes=True)[:, :3].tolist(),
        "lines": placed(streamlines(run)),
        "occluding_depth": size * occluding_depth(points[triangles]),
        "start": (0, 0) if report_of(run).camera else ASLANT,
        "legend": bar_label(field.label, field.display(run).label, power),
        "ticks": list(zip(scale.norm(ticks).tolist(), texts, strict=True)),
        "clips": scale.clips,
    }
