"""The dataset of one run: histories, final fields and their mesh, and where they came from."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.errors import InputError
from varvisc.mesh.locate import sample
from varvisc.mesh.mesh import Mesh
from varvisc.places import names_of_places
from varvisc.provenance import code_digest, versions
from varvisc.storage.netcdf import labels, mesh_from_dataset, mesh_to_dataset
from varvisc.storage.variables import UnitSystem, described


def run_dataset(
    case: Case, mesh: Mesh, fields: dict[str, np.ndarray], measured: Mapping[str, Any]
) -> xr.Dataset:
    nodal = {name: (_dimensions(name, v, "node"), v) for name, v in fields.items()}
    variables = {**measured, **nodal, **_line_samples(case, mesh, _final(fields))}
    run = mesh_to_dataset(mesh).assign(_with_swirl(variables, mesh.dimension))
    run = run.assign_coords(
        probe=labels(case.probes),
        boundary=labels(case.forces),
        patch=labels(case.patches),
        outlet=labels(case.conditions(Outflow)),
        place=labels(names_of_places(case)),
        axis=labels("xyz"),
    )
    if case.reported_species:
        run = run.assign_coords(species=labels(case.reported_species))
    return run.assign_coords(_of_a_polymer(case)).assign_attrs(
        case=case.to_json(),
        formulation=case.formulation,
        units=case.units or "",
        planar=int(mesh.dimension == 2 and not mesh.axisymmetric),
        unknowns=mesh.unknowns,
        solver_digest=code_digest("solve"),
        **{f"{name}_version": version for name, version in versions().items()},
    )


def _of_a_polymer(case: Case) -> dict[str, Any]:
    return {"row": labels("xyz"), "column": labels("xyz")} if case.polymer else {}


def _final(fields: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """Those that are sampled."""
    return {n: v for n, v in fields.items() if not n.startswith(("phase_", "polymer_stretch"))}


def nodal_state(run: xr.Dataset, species: Iterable[str] = ()) -> np.ndarray:
    """What another solve can start from, as (node, column): the velocity, the pressure, any
    polymer's stretch, and these scalars."""
    parts = [run[name] for name in ("velocity", "pressure", "polymer_stretch") if name in run]
    parts += [run["scalar"].sel(species=name) for name in species]
    return np.hstack([part.values.reshape(run.sizes["node"], -1) for part in parts])


def _with_swirl(variables: dict[str, Any], dimension: int) -> dict[str, Any]:
    """A vector with more components than a point has lies along `direction`."""
    turning = {
        name: ((*dims[:-1], "direction"), values)
        for name, (dims, values) in ((n, v) for n, v in variables.items() if isinstance(v, tuple))
        if dims[-1:] == ("component",) and np.shape(values)[-1] > dimension
    }
    return variables | turning | ({"direction": labels(["x", "y", "theta"])} if turning else {})


def case_of(run: xr.Dataset) -> Case:
    return Case.from_json(run.attrs["case"])


def unit_system(run: xr.Dataset) -> UnitSystem:
    """A case with units and no density has them only on its variables."""
    system = UnitSystem.of(case_of(run), bool(run.attrs.get("planar")))
    return system._replace(name=system.name or ("SI" if "units" in run["points"].attrs else ""))


def sample_fields(run: xr.Dataset, points: ArrayLike) -> xr.Dataset:
    points = np.atleast_2d(np.asarray(points, dtype=float))
    if points.ndim != 2 or points.shape[1] != run.sizes["component"]:
        raise InputError(f"points need the shape (n, {run.sizes['component']}), not {points.shape}")
    fields = {
        str(name): v.values
        for name, v in run.items()
        if v.dims[:1] == ("node",) and name != "points"
    }
    sampled = {**sample(mesh_from_dataset(run), _final(fields), points), "position": points}
    variables = {name: (_dimensions(name, v, "point"), v) for name, v in sampled.items()}
    coords = {
        name: run[name] for name in ("component", "species", "row", "column") if name in run.coords
    }
    return described(xr.Dataset(_with_swirl(variables, points.shape[1]), coords), unit_system(run))


def _dimensions(name: str, values: np.ndarray, *leading: str) -> tuple[str, ...]:
    if "polymer_" in name:
        return (*leading, *("mode", "row", "column")[len(leading) - values.ndim :])
    return (*leading, "species" if name.endswith("scalar") else "component")[: values.ndim]


def _line_samples(case: Case, mesh: Mesh, fields: dict[str, np.ndarray]) -> dict[str, Any]:
    """NaN where a line is outside the domain, and past the end of a line with fewer points."""
    if not case.lines:
        return {}
    longest = max(line.points for line in case.lines.values())
    points = np.full((len(case.lines), longest, mesh.dimension), np.nan)
    for row, line in zip(points, case.lines.values(), strict=True):
        row[: line.points] = np.linspace(line.start, line.end, line.points)
    given = np.isfinite(points[..., 0])
    samples = {"position": points, "distance": np.linalg.norm(points - points[:, :1], axis=-1)}
    for name, values in sample(mesh, fields, points[given]).items():
        samples[name] = np.full((*given.shape, *values.shape[1:]), np.nan)
        samples[name][given] = values
    variables = {
        f"line_{name}": (_dimensions(name, v, "line", "sample"), v) for name, v in samples.items()
    }
    return {**variables, "line": labels(case.lines)}
