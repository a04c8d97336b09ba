"""The bodies of the workflow's jobs. Each loads only what its rule's environment has."""

import json
import logging
import sys
from collections.abc import Callable
from pathlib import Path

from varvisc.case.mesh_source import Plane, mesh_source_from
from varvisc.case.model import Case, Roles
from varvisc.case.quantities import AsWritten
from varvisc.case.study import Accuracy
from varvisc.errors import DivergedError, RunError, about
from varvisc.mesh.mesh import Mesh
from varvisc.provenance import code_digest, file_digest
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

log = logging.getLogger(__name__)


def _read_mesh(path: str | Path) -> Mesh:
    return mesh_from_dataset(open_dataset(path))


def _check_unchanged(planned: str) -> None:
    for name, digest in json.loads(planned).items():
        if not Path(name).is_file() or file_digest(Path(name)) != digest:
            raise RunError(
                f"{name} has changed since this job was planned; start the workflow again"
            )


def make_mesh(spec_json: str, files: str, output: str, parent: str = "") -> None:
    from varvisc.meshing.prepare import full_mesh, shortened

    _check_unchanged(files)
    spec = json.loads(spec_json)
    if parent:
        planes = [Plane.model_validate(plane) for plane in spec["cuts"]]
        mesh = shortened(_read_mesh(parent), planes, spec["outlets"])
    else:
        opened, closed, axisymmetric, walls = spec["roles"]
        roles = Roles(tuple(opened), tuple(closed), axisymmetric, tuple(walls))
        mesh = full_mesh(mesh_source_from(spec["source"]), roles)
    write_dataset(mesh_to_dataset(mesh), Path(output))
    log.info("%s", f"{len(mesh.cells):,} cells, {mesh.unknowns:,} unknowns, from {spec_json}")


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
    from varvisc.flow.world import world
    from varvisc.meshing.prepare import checked
    from varvisc.studies.refining import solve_refined

    _check_unchanged(files)
    data, as_written = json.loads(case_json)
    data["output"]["checkpoint_seconds"] = float(checkpoint_seconds)
    case, destination = validate(Case, data, source, files_must_exist=False), Path(folder)
    case.written_as(AsWritten(*as_written))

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


def assess_member(settings: str, member: str, run: str, output: str, earlier: str = "") -> None:
    from varvisc.analysis.accuracy import assess

    before = json.loads(Path(earlier).read_text()) if earlier else None
    outcome = assess(Path(run).parent, member, Accuracy.model_validate_json(settings), before)
    write_text(Path(output), json.dumps(outcome) + "\n")


def make_dataset(voice: str, output: str, assessed: str = "") -> None:
    """The study's description comes on standard input, as it may be too long for an argument."""
    from varvisc.analysis.findings import warning_lines
    from varvisc.analysis.registry import analyse

    rounds = [*map(json.loads, Path(assessed).read_text().splitlines())] if assessed else []
    dataset = analyse(json.load(sys.stdin), Path(output).parent, rounds)
    write_dataset(dataset, Path(output))
    if voice == "warn":
        sys.stdout.writelines(f"{line}\n" for line in warning_lines(dataset))


def judge_study(dataset: str, output: str) -> None:
    from varvisc.analysis.checks import judge

    write_text(Path(output), judge(open_dataset(dataset)))


def present_study(dataset: str) -> None:
    from varvisc.plots.registry import present

    present(Path(dataset))


def make_table_1(tables: str, *datasets: str) -> None:
    from varvisc.plots.comparison import present_comparison

    present_comparison([open_dataset(path) for path in datasets], Path(tables).parent)


def make_report(page: str, *datasets: str) -> None:
    from varvisc.plots.report import write_report

    write_report(list(map(Path, datasets)), Path(page))


# For each rule: the stage whose code it records, and its body.
JOBS: dict[str, tuple[str, Callable[..., None]]] = {
    "mesh": ("mesh", make_mesh),
    "solve": ("solve", solve_member),
    "assess": ("analysis", assess_member),
    "dataset": ("analysis", make_dataset),
    "judge": ("analysis", judge_study),
    "present": ("plots", present_study),
    "table_1": ("plots", make_table_1),
    "report": ("plots", make_report),
}


def run_job(rule: str, recorded_code: str, *arguments: str) -> None:
    stage, body = JOBS[rule]
    if code_digest(stage) != recorded_code:
        raise RunError("varvisc has changed since this job was planned; start the workflow again")
    body(*arguments)
