"""The dataset of one run: histories, final fields and their mesh, and where they came from."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.errors import InputError
from varvisc.mesh.locate import sample
from varvisc.mesh.mesh import Mesh
from varvisc.provenance import code_digest, versions
from varvisc.storage.netcdf import labels, mesh_from_dataset, mesh_to_dataset

DESCRIPTIONS = {
    "probe_pressure": "pressure at the probes",
    "probe_velocity": "velocity at the probes",
    "force": "force of the fluid on the boundary",
    "torque": "torque of the fluid on the boundary, about the axes through the origin",
    "scalar": "final value of each scalar",
    "probe_scalar": "each scalar at the probes",
    "scalar_flux": "what leaves through the boundary per unit time, carried and diffused",
    "kinetic_energy": "half the integral of density times speed squared",
    "relative_change": "change of the nodal velocities in one step, relative to their norm",
    "flow_rate": "volume leaving through the boundary per unit time",
    "mass_imbalance": "sum of the flow rates",
    "outlet_pressure": "pressure P imposed behind the outlet",
    "linear_iterations": "Krylov iterations or LU solves in the step",
    "factorisations": "LU factorisations in the step",
    "nonlinear_iterations": "linear systems solved in the step",
    "mean_pressure": "mean of the pressure over the boundary",
    "velocity": "final velocity",
    "pressure": "final pressure",
    "viscosity": "final viscosity; dynamic if the case has a density",
    "shear_rate": "final shear rate",
    "yielded": "1 where the final stress exceeds the yield stress, and 0 elsewhere",
    "growth_rate": "of the steady flow's least stable disturbance; NaN if not checked",
    "estimated_error": "relative error that the mesh leaves, as the run itself estimates it",
    "error_indicator": "each cell's share in the estimated error",
    "shape_error": "the part of the estimated error that is due to the shape of the walls",
    "regularisation": "Papanastasiou's m, as given or as chosen",
    "regularisation_error": "estimated relative change of the answers with a sharp yield stress",
    "wall_shear_stress": "final tangential stress of the fluid on the wall",
    "mean_wall_shear_stress": "time average of the wall shear stress vector",
    "time_averaged_wall_shear": "time average of the wall shear stress magnitude (TAWSS)",
    "oscillatory_shear_index": "(1 - |mean stress| / TAWSS) / 2",
    "bdf2_energy": "|u_n|^2 + |2 u_n - u_(n-1)|^2, in L2 norms",
    "second_difference_norm2": "|u_n - 2 u_(n-1) + u_(n-2)|^2",
    "dissipation": "the formulation's viscous term, tested with u_n",
    "gradient_norm2": "|grad u_n|^2",
    "weighted_gradient_norm2": "|sqrt(nu*) grad u_n|^2",
    "e_u": "L2 error of the final velocity",
    "e_p": "L2 error of the final pressure",
    "seconds": "wall-clock time on rank 0, summed over restarts",
}


def run_dataset(
    case: Case, mesh: Mesh, fields: dict[str, np.ndarray], measured: Mapping[str, Any]
) -> xr.Dataset:
    nodal = {name: (_dimensions(name, v, "node"), v) for name, v in fields.items()}
    variables = {**measured, **nodal, **_line_samples(case, mesh, fields)}
    run = mesh_to_dataset(mesh).assign(_with_swirl(variables, mesh.dimension))
    run = run.assign_coords(
        probe=labels(case.probes),
        boundary=labels(case.forces),
        patch=labels(case.patches),
        outlet=labels(case.conditions(Outflow)),
        axis=labels("xyz"),
    )
    if case.species:
        run = run.assign_coords(species=labels(case.species))
    for name, description in DESCRIPTIONS.items():
        if name in run:
            run[name].attrs["long_name"] = description
    return run.assign_attrs(
        case=case.to_json(),
        formulation=case.formulation,
        units=case.units or "",
        planar=int(mesh.dimension == 2 and not mesh.axisymmetric),
        unknowns=mesh.unknowns,
        solver_digest=code_digest("solve"),
        **{f"{name}_version": version for name, version in versions().items()},
    )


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


def sample_fields(run: xr.Dataset, points: ArrayLike) -> xr.Dataset:
    points = np.atleast_2d(np.asarray(points, dtype=float))
    if points.ndim != 2 or points.shape[1] != run.sizes["component"]:
        raise InputError(f"points need the shape (n, {run.sizes['component']}), not {points.shape}")
    fields = {
        str(name): v.values
        for name, v in run.items()
        if v.dims[:1] == ("node",) and name != "points"
    }
    sampled = {**sample(mesh_from_dataset(run), fields, points), "position": points}
    variables = {name: (_dimensions(name, v, "point"), v) for name, v in sampled.items()}
    return xr.Dataset(
        _with_swirl(variables, points.shape[1]),
        coords={n: run[n] for n in ("component", "species") if n in run.coords},
    )


def _dimensions(name: str, values: np.ndarray, *leading: str) -> tuple[str, ...]:
    return (*leading, "species" if name == "scalar" else "component")[: values.ndim]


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
