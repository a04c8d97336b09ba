"""Generous estimates of a run's memory and time, for a scheduler, and of the ranks it can use."""

import math
from pathlib import Path

from varvisc.case.mesh_source import MeshFile
from varvisc.case.model import Case
from varvisc.case.schedule import Schedule
from varvisc.case.time import AUTO
from varvisc.storage.layout import RUN_FILE

# A run of at most this many unknowns times steps is dominated by its start-up.
TINY = 1e6
# With fewer, a rank spends much of its time waiting for the others.
UNKNOWNS_PER_RANK = 25_000


def size_of(case: Case, mesh_file: Path | None = None) -> tuple[float, int]:
    """Unknowns and dimension: from the prepared mesh if it exists yet, else a guess."""
    if mesh_file and (mesh_file / RUN_FILE).exists():  # a run, whose mesh is to be refined
        unknowns, dimension = size_of(case, mesh_file / RUN_FILE)
        return 4 * unknowns, dimension
    if mesh_file and mesh_file.is_file():
        import netCDF4

        with netCDF4.Dataset(mesh_file) as mesh:
            nodes, dimension = (len(mesh.dimensions[name]) for name in ("node", "component"))
        return nodes * (dimension + 0.25), dimension
    if isinstance(case.mesh, MeshFile):
        is_saved = case.mesh.file.suffix == ".msh" and case.mesh.file.is_file()
        return (case.mesh.file.stat().st_size / 8 if is_saved else 1e5) * 4**case.mesh.refine, 2
    return 5 * case.mesh.cell_estimate() * 4**case.mesh.refine, 2


def solves(case: Case) -> int:
    """Linear solves, in units of one of the paper's steps. `auto` may come to Newton's method."""
    if case.time.is_steady:
        return 100 * (1 + 10 * len(case.polymer))
    # Chosen steps are seldom more than a few thousand, and periods seldom more than five.
    count = case.time.count or (5 * len(Schedule(case).levels) if case.time.step else 4000)
    return (
        count * (4 if case.time.scheme in (AUTO, "implicit") else 1) * (1 + 10 * len(case.polymer))
    )


def is_tiny(case: Case) -> bool:
    return size_of(case)[0] * solves(case) <= TINY


def useful_ranks(case: Case, unknowns: float) -> int:
    """A solver of the user's own choice may work on one rank only."""
    return 1 if case.petsc_options else max(int(unknowns // UNKNOWNS_PER_RANK), 1)


def memory_mb(case: Case, unknowns: float, dimension: int, ranks: int) -> int:
    """Each rank gets room for the whole mesh, which one has. Only LU factors grow faster."""
    iterative = 0.004 * unknowns
    factors = 0.006 * unknowns if dimension == 2 else 1e-4 * unknowns**1.5
    if case.linear_solver != "direct":
        # `auto` gives LU up before it grows larger, but later for Newton's method.
        factors = min(factors, 2500 if case.time.scheme == "coupled" else 9000)
    polymer = len(case.polymer) * unknowns * (0.04 if dimension == 2 else 0.06)
    return math.ceil(ranks * (700 + 0.001 * unknowns) + iterative + factors + polymer)


def minutes(case: Case, unknowns: float, dimension: int, ranks: int) -> int:
    step = 0.01 + (1e-5 if dimension == 2 else 3e-5) * unknowns
    if case.linear_solver == "direct":
        step *= max(1, (unknowns / 1e4) ** (dimension / 2 - 0.75))
    return math.ceil(5 + solves(case) * step / ranks**0.8 / 60)
