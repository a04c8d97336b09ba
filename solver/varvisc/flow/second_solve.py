"""Which other mesh a case is solved on to estimate its errors, within what that may cost.

In 2D that is ten seconds or as long as the run, and in 3D half of the run. Costs are counted, and
not timed, so that a run chooses the same on every machine.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr

from varvisc.case.mesh_source import MeshFile
from varvisc.case.model import Case
from varvisc.case.polymer import polymer_unknowns
from varvisc.case.schedule import Schedule
from varvisc.case.time import LOOSEST_TOLERANCE
from varvisc.errors import InputError, RunError
from varvisc.mesh.hierarchy import coarsen
from varvisc.mesh.locate import approximate
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.refinement import refine
from varvisc.meshing.groups import with_gaps_filled
from varvisc.meshing.outlets import with_outlets_settled
from varvisc.meshing.prepare import checked, full_mesh
from varvisc.storage.run_schema import nodal_state

COARSENINGS = 1.5, 1.3  # of the cell size; the second serves if the first folds a curved cell
LEAST_COARSENING = 1.15
# What takes about ten seconds in 2D, in unknowns times linear solves. A steady flow factorises its
# matrix for each, and a stepped one seldom does.
STEADY_WORK, STEPPED_WORK = 5e5, 4e6
OVERHEAD = 4000  # of a step, in unknowns
NEWTON_STEPS, WITH_A_YIELD_STRESS = 4, 12  # from the first solution


class OtherMesh(NamedTuple):
    case: Case
    """With the settings that make this mesh, and its outlets as they were given."""
    mesh: Mesh
    ratio: float
    """Of its cells' size to the first mesh's."""


class SecondSolve(NamedTuple):
    case: Case
    mesh: Mesh
    guess: np.ndarray | None
    """At a steady flow: its state at each node, with the scalars."""


def second_solve(
    case: Case, mesh: Mesh, run: xr.Dataset, at_hand: OtherMesh | None = None
) -> SecondSolve:
    """An InputError says why there is none. A coarser mesh that is `at_hand` is not made again."""
    if takes_a_finer(case, mesh, run):
        other = OtherMesh(case, replace(refine(mesh), uncut=mesh.uncut), 0.5)
    else:
        other = at_hand or coarser(case, mesh)
    guess = carried_over(run, mesh, other.mesh, case.species) if case.time.is_steady else None
    case = _with_steps_times(other.case, other.ratio, mesh.dimension)
    return SecondSolve(*with_outlets_settled(case, other.mesh), guess)


def case_unknowns(case: Case, mesh: Mesh) -> int:
    """Those of the flow, and roughly those of its polymer."""
    return mesh.unknowns + polymer_unknowns(case, len(mesh.cells), mesh.dimension)


def takes_a_finer(case: Case, mesh: Mesh, run: xr.Dataset) -> bool:
    if case.error_estimate != "auto":
        return case.error_estimate == "finer"
    return mesh.dimension == 2 and _work_of_a_finer(case, mesh, run) <= 1


def _work_of_a_finer(case: Case, mesh: Mesh, run: xr.Dataset) -> float:
    """Over what is allowed."""
    unknowns = 4 * (case_unknowns(case, mesh) + len(case.species) * len(mesh.points))
    if case.time.is_steady:
        is_hard = "regularisation" in run or case.feels_scalars or case.polymer
        return unknowns * (WITH_A_YIELD_STRESS if is_hard else NEWTON_STEPS) / STEADY_WORK
    solves = float(run["nonlinear_iterations"].sum())
    return (unknowns + OVERHEAD) * solves * (2 if case.time.step else 1) / STEPPED_WORK


def coarser(case: Case, mesh: Mesh) -> OtherMesh:
    """The mesh that this one was refined from, or else a new one. An InputError says why there
    is none."""
    source = case.mesh
    unrefined = {"refine": max(source.refine - 1, 0)}
    if found := coarsen(mesh):
        parent = replace(found.mesh, uncut=mesh.uncut) if mesh.uncut else found.mesh
        return OtherMesh(_with_mesh(case, unrefined), parent, 2)
    if not (source.refine or source.has_geometry):
        raise InputError("a saved mesh cannot be made coarser; see 'error_estimate: finer'")
    key = "size_factor" if isinstance(source, MeshFile) else "size"
    tries = [{key: factor * (dict(source)[key] or 1)} for factor in COARSENINGS]
    cause = "the geometry allows none"
    for changes in [unrefined] if source.refine else tries:
        changed = _with_mesh(case, changes)
        try:
            full = full_mesh(changed.mesh, case.roles)
            other = checked(case, with_gaps_filled(full, mesh, list(case.patches)))
        except (InputError, RunError) as error:
            cause = str(error).partition(";")[0]
            continue
        ratio = (len(mesh.cells) / len(other.cells)) ** (1 / mesh.dimension)
        if ratio >= LEAST_COARSENING:
            return OtherMesh(changed, replace(other, uncut=mesh.uncut), ratio)
    raise InputError(f"no coarser mesh could be made ({cause}); see 'error_estimate: finer'")


def _with_mesh(case: Case, changes: Mapping[str, float]) -> Case:
    return case.model_copy(update={"mesh": case.mesh.model_copy(update=changes)})


def _with_steps_times(case: Case, ratio: float, dimension: int) -> Case:
    """Chosen steps of the default tolerance already err less than a finer mesh does."""
    time, output = case.time, case.output
    changes: dict[str, float | None]
    if time.is_steady:
        changes = {}
    elif time.step is None:
        is_tight = ratio < 1 and not time.tolerance
        tolerance = min(Schedule(case).tolerance(dimension) * ratio**3, LOOSEST_TOLERANCE)
        changes = {} if is_tight else {"tolerance": tolerance}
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


def carried_over(
    run: xr.Dataset, mesh: Mesh, other: Mesh, species: Iterable[str] = ()
) -> np.ndarray:
    """The state of a run on `mesh`, with these scalars, at the `other`'s nodes."""
    return approximate(mesh, nodal_state(run, species), other.points)
