"""What an outlet does to a flow: cross-flow, and the error of a shortened domain."""

from typing import Any

import numpy as np
import xarray as xr

from varvisc.analysis.runs import each
from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.case.study import UNCUT
from varvisc.mesh.locate import interpolation_matrix
from varvisc.mesh.mesh import Mesh
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

MEASURES = ("velocity", "pressure_drop", "wall_shear")
SETTLED = 1e-7  # relative change in a step


def cross_flow(run: xr.Dataset, case: Case, mesh: Mesh) -> float:
    """The largest speed along any outlet."""
    speeds = [np.nan]
    for name in case.conditions(Outflow):
        nodes = mesh.nodes_of([name])
        normal = mesh.flux_weights(name).sum(axis=0)
        normal /= np.linalg.norm(normal)
        velocity = run["velocity"].values[nodes, : mesh.dimension]
        speeds.append(np.linalg.norm(velocity - np.outer(velocity @ normal, normal), axis=1).max())
    return float(np.fmax.reduce(speeds))


def _on_walls(run: xr.Dataset, mesh: Mesh, values: np.ndarray) -> np.ndarray:
    at_vertices = np.zeros((mesh.vertex_count, *values.shape[1:]))
    at_vertices[run["wall_node"].values] = values
    return mesh.vertices_to_nodes @ at_vertices


def fields_of(run: xr.Dataset, mesh: Mesh, snapshot: int | None = None) -> dict[str, np.ndarray]:
    """At every node, at the final time or at that of a snapshot."""
    names = ("velocity", "pressure", "wall_shear_stress")
    velocity, pressure, shear = (
        (run[name] if snapshot is None else run[f"snapshot_{name}"][snapshot]).values
        for name in names
    )
    return {
        "velocity": velocity,
        "pressure": pressure if snapshot is None else mesh.vertices_to_nodes @ pressure,
        "wall_shear_stress": _on_walls(run, mesh, shear),
        "time_averaged_wall_shear": _on_walls(run, mesh, run["time_averaged_wall_shear"].values),
    }


def pressure_drops(case: Case, mesh: Mesh, pressure: np.ndarray) -> np.ndarray:
    """Mean pressure on the first open boundary, inlets first, less that on each other outlet."""
    outlets = list(case.conditions(Outflow))
    names = [name for name in [*case.inlets[:1], *outlets] if len(mesh.facets_of([name]))]
    means = np.array([mesh.mean_weights(name) @ pressure for name in names])
    return means[:1] - means[1:]


def largest_drop(case: Case, mesh: Mesh, pressure: np.ndarray) -> float:
    drops = pressure_drops(case, mesh, pressure)
    return float(drops[np.abs(drops).argmax()]) if len(drops) else np.nan


class Restriction:
    """The full domain's fields at the nodes of a shortened one."""

    def __init__(self, full: Mesh, mesh: Mesh) -> None:
        self._matrix, self.inside = interpolation_matrix(full, mesh.points)

    def __call__(
        self, theirs: dict[str, np.ndarray], ours: dict[str, np.ndarray]
    ) -> dict[str, np.ndarray]:
        """A node that slid along a polygonal wall may lie just outside, and keeps its own value."""
        return {
            n: np.where(self.inside, (self._matrix @ v).T, ours[n].T).T for n, v in theirs.items()
        }


def _window(run: xr.Dataset, full: xr.Dataset) -> list[int | None]:
    """The snapshots to judge. A flow that has settled is judged by its end alone."""
    count, settled = full.sizes.get("snapshot", 0), full["relative_change"][-1] < SETTLED
    if not count or run.attrs["stopped_at_steady_state"] or full.attrs["stopped_at_steady_state"]:
        return [None]
    energy = (
        full["kinetic_energy"].sel(time=slice(case_of(full).output.snapshots_from, None)).values
    )
    is_constant = np.ptp(energy) <= 1e-3 * energy.max()
    return [None] if settled and is_constant else list(range(count))


def truncation_errors(
    run: xr.Dataset, full: xr.Dataset, region: dict[str, list[float]] | None
) -> dict[str, float]:
    """Of a shortened domain against the full one: the largest in the window, over the largest
    value."""
    case, mesh, full_mesh = case_of(run), mesh_from_dataset(run), mesh_from_dataset(full)
    restricted = Restriction(full_mesh, mesh)
    counted = restricted.inside.copy()
    if region:
        counted &= ((mesh.points >= region["lower"]) & (mesh.points <= region["upper"])).all(axis=1)
    walls, wall_weights = mesh.facets_of(case.walls), np.zeros(len(mesh.points))
    np.add.at(wall_weights, mesh.facets[walls, : mesh.dimension], mesh.facet_areas(walls)[:, None])

    def on_walls(values: np.ndarray) -> float:
        return float(np.sqrt((values.T**2 * wall_weights * counted).sum()))

    measures: dict[str, tuple[str, Any]] = {
        "velocity_error": ("velocity", lambda values: mesh.l2_norm(values * counted[:, None])),
        "pressure_drop_error": (
            "pressure",
            lambda values: np.abs(pressure_drops(case, mesh, values)),
        ),
        "wall_shear_error": ("wall_shear_stress", on_walls),
        "averaged_wall_shear_error": ("time_averaged_wall_shear", on_walls),
    }
    found: dict[str, list[Any]] = {name: [] for name in measures}
    for snapshot in (window := _window(run, full)):
        ours = fields_of(run, mesh, snapshot)
        theirs = restricted(fields_of(full, full_mesh, snapshot), ours)
        for name, (field, norm) in measures.items():
            found[name].append((norm(ours[field] - theirs[field]), norm(theirs[field])))
    errors = {} if window == [None] else {"judged_from": case.output.snapshots_from or 0}
    for name, pairs in found.items():
        gap, size = np.max(pairs, axis=0)
        errors[name] = float(
            np.fmax.reduce([np.nan, *np.ravel(gap / np.where(size > 0, size, np.nan))])
        )
    return errors


def with_shortest_domain(
    dataset: xr.Dataset, sweep: list[str], tolerance: dict[str, float]
) -> xr.Dataset:
    """Add the shortest cut that meets the tolerance along with every longer one."""
    others = [name for name in sweep if name != "cut"]
    if "velocity_error" not in dataset:
        return dataset
    # A measure that a case does not have, such as wall shear with no walls, cannot fail.
    exceeded = [dataset[f"{name}_error"] > tolerance[name] for name in MEASURES]
    meets = dataset["velocity_error"].notnull() & ~xr.concat(exceeded, "measure").any("measure")
    dataset = dataset.assign(meets_tolerance=meets)
    shortest = []
    for _, part in each(dataset, others):
        best = UNCUT
        volumes = dataset["volume"].max(others).fillna(np.inf)
        for cut in volumes.sortby(volumes, ascending=False)["cut"].values:
            if cut != UNCUT and not part["meets_tolerance"].sel(cut=cut):
                break
            best = str(cut)
        shortest.append("none: diverged" if part["failure"].sel(cut=UNCUT).item() else best)
    shape = [dataset.sizes[name] for name in others]
    return dataset.assign(shortest_domain=(others, np.array(shortest, dtype=object).reshape(shape)))
