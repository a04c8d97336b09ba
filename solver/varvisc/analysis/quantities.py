"""The numbers that users ask of a run. Those of an unsteady flow are taken at its final time."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from varvisc.analysis.outflow import Restriction, fields_of, largest_drop
from varvisc.case.boundaries import Outflow, Rotating
from varvisc.case.scalars import SWIRL
from varvisc.mesh.mesh import Mesh
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of


class Quantity(NamedTuple):
    value: float
    scale: float
    """What its error is relative to. A lift may be zero, but not the force that it is part of."""


def _of_fields(run: xr.Dataset, mesh: Mesh, fields: dict[str, np.ndarray]) -> dict[str, Quantity]:
    case = case_of(run)
    drop = largest_drop(case, mesh, fields["pressure"])
    areas = {name: mesh.facet_areas(mesh.facets_of([name])).sum() for name in case.walls}
    shear = sum(
        a * mesh.mean_weights(n) @ fields["time_averaged_wall_shear"] for n, a in areas.items()
    )
    shear = shear / sum(areas.values()) if any(areas.values()) else np.nan
    return {"pressure_drop": Quantity(drop, abs(drop)), "mean_wall_shear": Quantity(shear, shear)}


def _of_histories(run: xr.Dataset, mesh: Mesh, drop: float) -> dict[str, Quantity]:
    case, last, found = case_of(run), run.isel(time=-1), {}
    outlets = list(case.conditions(Outflow))
    rates = last["flow_rate"].sel(patch=outlets).values if outlets else np.zeros(0)
    leaving = rates.clip(0).sum()
    for name, rate in zip(outlets, rates, strict=True):
        if len(outlets) > 1 and rate > 0:
            found[f"flow_rate.{name}"] = Quantity(rate, leaving)
            if (rates > 0).sum() > 1:
                found[f"flow_split.{name}"] = Quantity(rate / leaving, 1)
    for name, value in zip(last["probe"].values, last["probe_pressure"].values, strict=True):
        spread = (
            np.ptp(np.percentile(run["pressure"].values, [5, 95])) if np.isnan(drop) else abs(drop)
        )
        found[f"probe_pressure.{name}"] = Quantity(value, max(abs(value), spread / 10))
    speed = float(np.abs(run["velocity"]).max())
    stress = float((run["viscosity"] * run["shear_rate"]).mean())
    stress = np.linalg.norm(run["wall_shear_stress"].values, axis=1).max(initial=stress)
    for kind, owners in (("force", "boundary"), ("probe_velocity", "probe")):
        for name, vector in zip(last[owners].values, last[kind].values, strict=True):
            # A force that is zero by symmetry is judged by the stresses that cancel in it.
            area = mesh.facet_areas(mesh.facets_of([name])).sum() if kind == "force" else 0
            scale = max(float(np.linalg.norm(vector)), area * stress / 2 if area else speed / 10)
            found |= {
                f"{kind}.{name}.{x}": Quantity(v, scale)
                for x, v in zip("xyz", vector, strict=False)
            }
    return found | _of_torques(run, mesh, stress) | _of_scalars(last)


def _of_torques(run: xr.Dataset, mesh: Mesh, stress: float) -> dict[str, Quantity]:
    """Only where a wall turns, since elsewhere a torque about the origin seldom means anything."""
    found = {}
    for name in run["boundary"].values if case_of(run).conditions(Rotating) else ():
        torque = run["torque"][-1].sel(boundary=name)
        reach = np.linalg.norm(mesh.points[mesh.nodes_of([name])], axis=1).mean()
        least = stress * reach * mesh.facet_areas(mesh.facets_of([name])).sum() / 10
        scale = max(float(np.linalg.norm(torque)), least)
        for axis in "xyz" if mesh.dimension == 3 else "x" if mesh.axisymmetric else "z":
            found[f"torque.{name}.{axis}"] = Quantity(float(torque.sel(axis=axis)), scale)
    return found


def _of_scalars(last: xr.Dataset) -> dict[str, Quantity]:
    found = {}
    for species in last["species"].values if "species" in last.coords else ():
        if species == SWIRL:  # its flux is the torque, and its value a velocity
            continue
        own = last.sel(species=species)
        scales = float(np.ptp(own["scalar"].values)), float(abs(own["scalar_flux"]).max())
        for kind, scale in zip(("probe_scalar", "scalar_flux"), scales, strict=True):
            for name, value in own[kind].to_series().items():
                found[f"{kind}.{name}.{species}"] = Quantity(value, scale)
    return found


def quantities(run: xr.Dataset) -> dict[str, Quantity]:
    mesh = mesh_from_dataset(run)
    found = _of_fields(run, mesh, fields_of(run, mesh))
    found |= _of_histories(run, mesh, found["pressure_drop"].value)
    return {name: Quantity(*map(float, q)) for name, q in found.items() if np.isfinite(q.value)}


def cut_differences(run: xr.Dataset, full: xr.Dataset) -> dict[str, float]:
    """How far each quantity of a shortened domain is from the same one inside the full domain."""
    mesh, full_mesh, ours = mesh_from_dataset(run), mesh_from_dataset(full), quantities(run)
    inside = Restriction(full_mesh, mesh)(fields_of(full, full_mesh), fields_of(run, mesh))
    theirs = quantities(full) | _of_fields(run, mesh, inside)
    gaps = {name: abs(q.value - theirs[name].value) for name, q in ours.items() if name in theirs}
    # The full domain has no force on only a part of a wall, so such a one errs as its shear does.
    shear = gaps.get("mean_wall_shear", np.nan) / (ours.get("mean_wall_shear", (1, 1))[1] or 1)
    for wall in case_of(run).forces:
        areas = [m.facet_areas(m.facets_of([wall])).sum() for m in (mesh, full_mesh)]
        if not np.isclose(areas[0], areas[1], rtol=1e-6, atol=0):
            gaps |= {n: shear * q.scale for n, q in ours.items() if n.startswith(f"force.{wall}.")}
    return gaps
