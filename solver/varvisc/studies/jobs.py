"""The bodies of the workflow's mesh and solve jobs."""

import json
import logging
from pathlib import Path
from typing import Any

from varvisc.case.mesh_source import Plane, mesh_source_from
from varvisc.case.model import Case, Roles
from varvisc.errors import DivergedError, RunError, about
from varvisc.flow.world import world
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.prepare import checked, full_mesh, shortened
from varvisc.provenance import file_digest
from varvisc.runtime import on_root
from varvisc.schema import validate
from varvisc.storage.atomic import write_text
from varvisc.storage.layout import FAILURE_FILE, RUN_FILE
from varvisc.storage.netcdf import (
    mesh_from_dataset,
    mesh_to_dataset,
    open_dataset,
    write_dataset,
)
from varvisc.studies.refining import solve_refined

log = logging.getLogger(__name__)


def _read_mesh(path: str | Path) -> Mesh:
    return mesh_from_dataset(open_dataset(path))


def _check_unchanged(planned: dict[str, str]) -> None:
    for name, digest in planned.items():
        if not Path(name).is_file() or file_digest(Path(name)) != digest:
            raise RunError(
                f"{name} has changed since this job was planned; start the workflow again"
            )


def make_mesh(spec: dict[str, Any], files: dict[str, str], parent: list[str], output: str) -> None:
    _check_unchanged(files)
    if parent:
        planes = [Plane.model_validate(plane) for plane in spec["cuts"]]
        mesh = shortened(_read_mesh(parent[0]), planes, spec["outlets"])
    else:
        opened, closed, axisymmetric, walls = spec["roles"]
        roles = Roles(tuple(opened), tuple(closed), axisymmetric, tuple(walls))
        mesh = full_mesh(mesh_source_from(spec["source"]), roles)
    write_dataset(mesh_to_dataset(mesh), Path(output))
    print(f"{len(mesh.cells):,} cells, {mesh.unknowns:,} unknowns, from {json.dumps(spec)}")


def solve_member(
    case_json: str,
    files: str,
    checkpoint_seconds: str,
    full: str,
    mesh: str,
    folder: str,
    source: str,
) -> None:
    """Leave a run file in `folder` or, if the case diverges, the reason.

    A divergence is a finding, so the job succeeds and the study goes on. The checkpoint lies
    outside `folder`, which Snakemake empties whenever the job starts or fails.
    """
    from varvisc.flow.runner import run

    _check_unchanged(json.loads(files))
    data = json.loads(case_json)
    data["output"]["checkpoint_seconds"] = float(checkpoint_seconds)
    case, destination = validate(Case, data, source, files_must_exist=False), Path(folder)

    def checked_mesh() -> Mesh:
        own = _read_mesh(mesh)
        with about(source):
            return checked(case, own if full == mesh else _read_mesh(full), own)

    unfinished = destination.parents[1] / "checkpoints" / f"{destination.name}.nc"
    try:
        if Path(mesh).is_dir():  # an earlier run's
            solve_refined(case, Path(mesh), destination / RUN_FILE, unfinished)
        else:
            run(case, checked_mesh, destination / RUN_FILE, unfinished)
    except DivergedError as error:
        reason = str(error)
        log.error("%s", reason)
        on_root(world(), lambda: write_text(destination / FAILURE_FILE, reason + "\n"))
