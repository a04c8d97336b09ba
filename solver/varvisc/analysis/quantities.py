"""A run's answers under the names that `accuracy` gives them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from varvisc.analysis.outflow import Restriction, fields_of, largest_drop
from varvisc.case.model import Case
from varvisc.case.places import ALL_WALLS
from varvisc.measures.table import whole_table
from varvisc.mesh.mesh import Mesh
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of


class Quantity(NamedTuple):
    value: float
    scale: float
    """What its error is relative to. A lift may be zero, but not the force that it is part of."""
    answer: str = ""
    """Its name in the table of answers, if it is there."""
    is_main: bool = True
    where: str = ""


def _short_names(case: Case, table: pd.DataFrame) -> dict[str, str]:
    """Those of the first releases, which users' configs and scripts have."""
    found, final = {}, table[table["statistic"] == "final"]
    for name, row in final.iterrows():
        kind, probe = row["quantity"], row["where"].removeprefix("probe ")
        is_at_a_probe = probe in case.probes and row["where"] not in case.patches
        if is_at_a_probe and kind in ("pressure", "velocity"):
            found[name] = f"probe_{kind}.{probe}.{row['component']}".removesuffix(".")
        elif is_at_a_probe and kind.startswith("scalar_"):
            found[name] = f"probe_scalar.{probe}.{kind.removeprefix('scalar_')}"
        elif kind.startswith("flux_") and row["where"] in case.patches:
            found[name] = f"scalar_flux.{row['where']}.{kind.removeprefix('flux_')}"
    drops = final[(final["quantity"] == "pressure_drop") & final["where"].isin(list(case.patches))]
    if len(drops) == 1:
        found[drops.index[0]] = "pressure_drop"
    shears = table[(table["quantity"] == "wall_shear") & table["is_main"]]
    shears = shears[shears["statistic"].isin(["final", "mean"])]
    if len(shears := shears[~shears["where"].isin(list(case.wall_regions))]):
        found[shears.index[-1]] = "mean_wall_shear"
    return {str(name): short for name, short in found.items()}


def _of_fields(case: Case, mesh: Mesh, fields: dict[str, np.ndarray]) -> dict[str, float]:
    areas = {name: mesh.facet_areas(mesh.facets_of([name])).sum() for name in case.walls}
    shear = sum(
        a * mesh.mean_weights(n) @ fields["time_averaged_wall_shear"] for n, a in areas.items()
    )
    return {
        "pressure_drop": largest_drop(case, mesh, fields["pressure"]),
        "mean_wall_shear": shear / sum(areas.values()) if any(areas.values()) else np.nan,
    }


def quantities(run: xr.Dataset, table: pd.DataFrame | None = None) -> dict[str, Quantity]:
    case, table = case_of(run), whole_table(run) if table is None else table
    short, found = _short_names(case, table), {}
    for name, row in table.iterrows():
        is_main = row["is_main"] and row["statistic"] in ("final", "mean")
        one = Quantity(row["value"], row["scale"], str(name), is_main, row["where"])
        found[short.get(str(name), str(name))] = one
    drop = largest_drop(case, mesh_from_dataset(run), run["pressure"].values)
    if "pressure_drop" not in found and np.isfinite(drop):
        scales = table["scale"][table["quantity"] == "pressure_drop"]
        found = {"pressure_drop": Quantity(drop, max([abs(drop), *scales.nsmallest(1)]))} | found
    return found


def cut_differences(run: xr.Dataset, full: xr.Dataset) -> dict[str, float]:
    """How far each quantity of a shortened domain is from the same one inside the full domain."""
    case, mesh, full_mesh = case_of(run), mesh_from_dataset(run), mesh_from_dataset(full)
    ours, theirs, own = quantities(run), quantities(full), fields_of(run, mesh)
    inside = _of_fields(case, mesh, Restriction(full_mesh, mesh)(fields_of(full, full_mesh), own))
    gaps = {name: abs(ours[name].value - value) for name, value in inside.items() if name in ours}
    shares = {name: gap / (ours[name].scale or 1) for name, gap in gaps.items()}

    def is_whole(boundary: str) -> bool:
        areas = [m.facet_areas(m.facets_of([boundary])).sum() for m in (mesh, full_mesh)]
        return bool(np.isclose(areas[0], areas[1], rtol=1e-6, atol=0))

    for name, one in ours.items():
        kind = name.partition(".")[0]
        is_inside = one.where and one.where not in (*case.patches, *case.walls, ALL_WALLS)
        is_loaded = kind in ("force", "torque") and one.where in case.forces
        is_kept = is_whole(one.where) if is_loaded else is_inside
        if name in gaps:
            continue
        if name in theirs and (is_kept or kind in ("flow_rate", "flow_split", "scalar_flux")):
            gaps[name] = abs(one.value - theirs[name].value)
        else:  # the full domain has no such place, so it is taken to err as the drop or the shear
            source = "pressure_drop" if kind.startswith("p") else "mean_wall_shear"
            gaps[name] = shares.get(source, max(shares.values(), default=np.nan)) * one.scale
    return gaps
