"""What an outlet does to a flow: cross-flow, and the error of a shortened domain."""

from typing import Any

import numpy as np
import xarray as xr

from varvisc.analysis.runs import each
from varvisc.case.boundaries import NoSlip, Outflow
from varvisc.case.model import Case
from varvisc.case.study import UNCUT
from varvisc.mesh.locate import sample
from varvisc.mesh.mesh import Mesh
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

MEASURES = ("velocity", "pressure_drop", "wall_shear")


def cross_flow(run: xr.Dataset, case: Case, mesh: Mesh) -> float:
    """The largest speed along any outlet."""
    speeds = [np.nan]
    for name in case.conditions(Outflow):
        nodes = mesh.nodes_of([name])
        normal = mesh.flux_weights(name).sum(axis=0)
        normal /= np.linalg.norm(normal)
        velocity = run["velocity"].values[nodes]
        speeds.append(np.linalg.norm(velocity - np.outer(velocity @ normal, normal), axis=1).max())
    return float(np.fmax.reduce(speeds))


def _fields(run: xr.Dataset, mesh: Mesh) -> dict[str, np.ndarray]:
    fields = {name: run[name].values for name in ("velocity", "pressure")}
    for name in ("wall_shear_stress", "time_averaged_wall_shear"):
        at_vertices = np.zeros((mesh.vertex_count, *run[name].shape[1:]))
        at_vertices[run["wall_node"].values] = run[name].values
        fields[name] = mesh.vertices_to_nodes @ at_vertices
    return fields


def boundary_mean(mesh: Mesh, values: np.ndarray, name: str) -> float:
    facets = mesh.facets_of([name])
    shape, normals = mesh.facet_quadrature(facets)
    areas = np.linalg.norm(normals, axis=-1)
    return float((values[mesh.facets[facets]] @ shape.T * areas).sum() / areas.sum())


def pressure_drops(case: Case, mesh: Mesh, pressure: np.ndarray) -> np.ndarray:
    """Mean pressure on the first open boundary, inlets first, less that on each other outlet."""
    outlets = list(case.conditions(Outflow))
    inlets = [n for n, c in case.boundaries.items() if not isinstance(c, NoSlip | Outflow)]
    names = [name for name in [*inlets[:1], *outlets] if len(mesh.facets_of([name]))]
    means = np.array([boundary_mean(mesh, pressure, name) for name in names])
    return means[:1] - means[1:]


def truncation_errors(
    run: xr.Dataset, full: xr.Dataset, region: dict[str, list[float]] | None
) -> dict[str, float]:
    """Relative errors of a shortened domain's final fields against the full domain's."""
    case, mesh, full_mesh = case_of(run), mesh_from_dataset(run), mesh_from_dataset(full)
    ours, reference = _fields(run, mesh), sample(full_mesh, _fields(full, full_mesh), mesh.points)
    # A node that slid along a polygonal wall may lie just outside the full mesh.
    counted = np.isfinite(reference["pressure"])
    reference = {name: np.where(counted, v.T, ours[name].T).T for name, v in reference.items()}
    if region:
        counted &= ((mesh.points >= region["lower"]) & (mesh.points <= region["upper"])).all(axis=1)

    walls = mesh.facets_of(case.walls)
    areas = np.linalg.norm(mesh.facet_quadrature(walls)[1], axis=-1).sum(axis=1)
    wall_weights = np.zeros(len(mesh.points))
    np.add.at(wall_weights, mesh.facets[walls, : mesh.dimension], areas[:, None])

    def error(name: str, norm: Any) -> float:
        size = norm((reference[name].T * counted).T)
        return norm(((ours[name] - reference[name]).T * counted).T) / size if size else np.nan

    def on_walls(values: np.ndarray) -> float:
        return float(np.sqrt((values.T**2 * wall_weights).sum()))

    drops, true_drops = (pressure_drops(case, mesh, f["pressure"]) for f in (ours, reference))
    return {
        "velocity_error": error("velocity", mesh.l2_norm),
        "pressure_drop_error": float(np.fmax.reduce([np.nan, *abs(drops / true_drops - 1)])),
        "wall_shear_error": error("wall_shear_stress", on_walls),
        "averaged_wall_shear_error": error("time_averaged_wall_shear", on_walls),
    }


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
