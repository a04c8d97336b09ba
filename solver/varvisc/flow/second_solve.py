"""Which other mesh a case is solved on to estimate its errors, within what that may cost.

In 2D that is ten seconds or as long as the run, and in 3D half of the run. Costs are counted, and
not timed, so that a run chooses the same on every machine.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from varvisc.case.mesh_source import MeshFile
from varvisc.case.model import Case
from varvisc.case.schedule import Schedule
from varvisc.case.time import TOLERANCES
from varvisc.errors import InputError, RunError
from varvisc.mesh.hierarchy import coarsen
from varvisc.mesh.locate import sample
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.refinement import refine
from varvisc.meshing.groups import with_gaps_filled
from varvisc.meshing.outlets import with_outlets_settled
from varvisc.meshing.prepare import checked, full_mesh

COARSENINGS = 1.5, 1.3  # of the cell size; the second serves if the first folds a curved cell
LEAST_COARSENING = 1.15
# What takes about ten seconds in 2D, in unknowns times linear solves. A steady flow factorises its
# matrix for each, and a stepped one seldom does.
STEADY_WORK, STEPPED_WORK = 5e5, 4e6
OVERHEAD = 4000  # of a step, in unknowns
NEWTON_STEPS, WITH_A_YIELD_STRESS = 4, 12  # from the first solution


class SecondSolve(NamedTuple):
    case: Case
    mesh: Mesh
    guess: np.ndarray | None
    """At a steady flow: the velocity, the pressure and the scalars at each node."""


def second_solve(case: Case, mesh: Mesh, run: xr.Dataset) -> SecondSolve:
    """An InputError says why there is none."""
    is_cheap = mesh.dimension == 2 and _work_of_a_finer(case, mesh, run) <= 1
    is_finer = case.error_estimate == "finer" or (case.error_estimate == "auto" and is_cheap)
    other, ratio = (refine(mesh), 0.5) if is_finer else _coarser(case, mesh)
    other = replace(other, uncut=mesh.uncut)
    guess = _carried_over(case, run, mesh, other) if case.time.is_steady else None
    case, other = with_outlets_settled(_with_steps_times(case, ratio, mesh.dimension), other)
    return SecondSolve(case, other, guess)


def _work_of_a_finer(case: Case, mesh: Mesh, run: xr.Dataset) -> float:
    """Over what is allowed."""
    unknowns = 4 * (mesh.unknowns + len(case.species) * len(mesh.points))
    solves = float(run["nonlinear_iterations"].sum())
    if case.time.is_steady:
        is_hard = "regularisation" in run or case.feels_scalars
        return unknowns * (WITH_A_YIELD_STRESS if is_hard else NEWTON_STEPS) / STEADY_WORK
    return (unknowns + OVERHEAD) * solves * (2 if case.time.step else 1) / STEPPED_WORK


def _coarser(case: Case, mesh: Mesh) -> tuple[Mesh, float]:
    source = case.mesh
    if not (source.refine or source.has_geometry):
        if found := coarsen(mesh):
            return found.mesh, 2
        raise InputError("a saved mesh cannot be made coarser; see 'error_estimate: finer'")
    key = "size_factor" if isinstance(source, MeshFile) else "size"
    tries = [{key: factor * (dict(source)[key] or 1)} for factor in COARSENINGS]
    cause = "the geometry allows none"
    for changes in [{"refine": source.refine - 1}] if source.refine else tries:
        try:
            full = full_mesh(source.model_copy(update=changes), case.roles)
            other = checked(case, with_gaps_filled(full, mesh, list(case.patches)))
        except (InputError, RunError) as error:
            cause = str(error).partition(";")[0]
            continue
        ratio = (len(mesh.cells) / len(other.cells)) ** (1 / mesh.dimension)
        if ratio >= LEAST_COARSENING:
            return other, ratio
    raise InputError(f"no coarser mesh could be made ({cause}); see 'error_estimate: finer'")


def _with_steps_times(case: Case, ratio: float, dimension: int) -> Case:
    """Chosen steps of the default tolerance already err less than a finer mesh does."""
    time, output = case.time, case.output
    changes: dict[str, float | None]
    if time.is_steady:
        changes = {}
    elif time.step is None:
        default = max(TOLERANCES[dimension], Schedule(case).roughness / 4)
        is_tight = ratio < 1 and not time.tolerance
        changes = {} if is_tight else {"tolerance": (time.tolerance or default) * ratio**3}
    else:
        count = round(Schedule(case).span / time.step)
        factor = count / max(round(count / ratio), 1)
        changes = {"step": time.step * factor}
        changes |= {} if time.until else {"steps": round(count / factor), "end": None}
        changes |= {"steady_tolerance": time.steady_tolerance and time.steady_tolerance * factor}
    unkept = dict.fromkeys(("paraview_every", "paraview_interval", "snapshots_from"))
    return case.model_copy(
        update={"time": time.model_copy(update=changes), "output": output.model_copy(update=unkept)}
    )


def _carried_over(case: Case, run: xr.Dataset, mesh: Mesh, other: Mesh) -> np.ndarray:
    scalars = [run["scalar"].sel(species=name) for name in case.species]
    fields = np.column_stack([run["velocity"], run["pressure"], *scalars])
    values = np.full((len(other.points), fields.shape[1]), np.nan)
    if (
        mesh.dimension == 2
    ):  # in 3D that would take longer than the solve, so the nearest node serves
        values = sample(mesh, {"": fields}, other.points)[""]
    outside = np.isnan(values[:, 0])
    tree = KDTree(mesh.off_origin(mesh.points))
    values[outside] = fields[tree.query(mesh.off_origin(other.points[outside]))[1]]
    return values
