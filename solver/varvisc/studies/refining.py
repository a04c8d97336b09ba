"""Solve a case on the mesh of an earlier run, refined where that run errs most."""

from functools import cache
from pathlib import Path

import numpy as np
import xarray as xr

from varvisc.analysis.runs import open_member
from varvisc.case.levels import Level
from varvisc.case.model import Case
from varvisc.errors import DivergedError
from varvisc.measures.of_the_polymer import wake_peak
from varvisc.measures.readings import Readings
from varvisc.mesh.bisection import BULK, bisected, worst_cells
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.prepare import checked, prepare
from varvisc.storage.layout import RUN_FILE
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import nodal_state

JUMP = 0.1  # of the largest speed: so much change along one facet may be a jump in the data


def _at_jumps(mesh: Mesh, velocity: np.ndarray) -> np.ndarray:
    changes = np.linalg.norm(np.ptp(velocity[mesh.facets], axis=1), axis=1)
    nodes = mesh.facets[changes > JUMP * np.linalg.norm(velocity, axis=1).max()]
    return np.asarray(np.isin(mesh.cells, nodes).any(axis=1))


def _along_the_wake(mesh: Mesh, run: xr.Dataset) -> np.ndarray:
    """The cells through which the polymer comes to the peak of its stress, and their neighbours.
    That strand is so thin that the indicator passes it over."""
    if not (peak := wake_peak(Readings(run))):
        return np.zeros(0, dtype=int)
    velocity, path = run["velocity"].values[:, : mesh.dimension], [peak[0]]
    while True:
        near = np.setdiff1d(mesh.cells[(mesh.cells == path[-1]).any(axis=1)], path)
        gaps = mesh.points[path[-1]] - mesh.points[near]
        upstream = gaps @ velocity[path[-1]] / np.linalg.norm(gaps, axis=1)
        if not upstream.max(initial=0) > 0:
            break
        path.append(int(near[upstream.argmax()]))
    touched = mesh.cells[np.isin(mesh.cells, path).any(axis=1)]
    return np.flatnonzero(np.isin(mesh.cells, touched).any(axis=1))


def refined(case: Case, run: xr.Dataset) -> tuple[Mesh, np.ndarray]:
    """With the run's state at its nodes."""
    mesh = mesh_from_dataset(run.assign_attrs(warnings=""))
    indicators = run["error_indicator"].values
    # Where a moving wall meets one at rest, the error never falls. If only the worst cells were
    # split, those would be the same for ever, and the answers would settle on the coarse mesh's.
    is_stuck = indicators @ _at_jumps(mesh, run["velocity"].values) > BULK / 2 * indicators.sum()
    marked = worst_cells(indicators, mesh.dimension, 1 if is_stuck else BULK)
    # A value at a point errs as its own cell does, however little power is lost there.
    centres = mesh.points[mesh.cells].mean(axis=1)
    for probe in case.probes.values():
        marked = np.r_[marked, np.linalg.norm(centres - probe, axis=1).argsort()[:4]]
    if case.polymer:
        marked = np.r_[marked, _along_the_wake(mesh, run)]
    return bisected(mesh, marked, nodal_state(run))


def solve_refined(case: Case, parent: Path, output: Path, unfinished: Path | None = None) -> None:
    from varvisc.flow.runner import run

    @cache
    def start() -> tuple[Mesh, np.ndarray]:
        if (earlier := open_member(parent)) is None:
            raise DivergedError("the run on the coarser mesh diverged")
        mesh, fields = refined(case, earlier)
        return checked(case, mesh, mesh), fields

    run(case, lambda: start()[0], output, unfinished, guess=lambda: start()[1])


def solve_level(case: Case, level: Level, runs: Path, member: str) -> None:
    """What the workflow's jobs do, in this process: for tests and benchmarks."""
    from varvisc.flow.runner import run

    if (output := runs / level.name(member) / RUN_FILE).exists():
        return
    if level.parent:
        solve_level(case, level.parent, runs, member)
        solve_refined(level.of(case), runs / level.parent.name(member), output)
    else:
        run(level.of(case), lambda: prepare(level.of(case)), output)
