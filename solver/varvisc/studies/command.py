"""`varvisc study`: a case or a file of studies through the workflow, with no project around it."""

import json
import logging
import os
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

from varvisc.case.model import Case, load_case
from varvisc.errors import InputError, RunError
from varvisc.provenance import PROJECT
from varvisc.storage.atomic import write_text
from varvisc.studies.plan import USER, Plan
from varvisc.tables.yaml_file import read_yaml

log = logging.getLogger(__name__)

REQUEST = Path(".snakemake/varvisc/request.json")
CHECKED = REQUEST.with_name("checked.json")
# As profiles/default has them.
_CHATTER = re.compile(
    r"\s*$|\[\w{3} \w{3} |Select jobs|Execute \d|DAG of|Building DAG|Updating checkpoint"
    r"|Complete log|Elapsed|Using |Provided |Rules claiming|Assuming |Job stats"
    r"|Conda env|Touching "
    r"|job +count|-+ +-+|\w+ +\d+$"
)
_OPTIONS = ("--keep-going", "--show-failed-logs", "--rerun-incomplete", "--nolock")


def _plan(file: Path, accuracy: float | None, whole: bool) -> Plan:
    data, changes = (
        read_yaml(file),
        dict[str, Any]({"accuracy": {"tolerance": accuracy}} if accuracy else {}),
    )
    if whole:
        studies = data.get(USER)
        if not isinstance(studies, dict) or not studies:
            raise InputError(f"{file}: has no studies under '{USER}:'")
        skipped = {key: None for key in data if key not in (USER, "resources", "results")}
        overrides = skipped | {USER: {name: changes for name, study in studies.items() if study}}
        return Plan([file], overrides | {"results": "."}, evidence=[])
    name = re.sub(r"[^A-Za-z0-9_-]+", "_", file.stem)
    # A study would run all four forms of a case that names none; one case is one run.
    case = {"formulation": Case.model_fields["formulation"].default} | data
    return Plan(
        [file], evidence=[], in_place={USER: {name: {"case": case, **changes}}, "results": "."}
    )


def requested_plan() -> Plan:
    request = json.loads(REQUEST.read_text())
    return _plan(Path(request["file"]), request["accuracy"], request["whole"])


def run_study(
    file: Path, folder: Path, accuracy: float | None, cores: str | None, profile: str | None
) -> str:
    """Returns the answers, as text."""
    from varvisc.studies.check import check_plan, is_config
    from varvisc.studies.summary import summary

    if accuracy is not None and not 0 < accuracy < 1:
        raise InputError(f"--accuracy: a relative error between 0 and 1, not {accuracy:g}")
    if folder.is_file():
        raise InputError(f"{folder}: is a file; the results need a folder")
    whole = is_config(file)
    if not whole:
        load_case(file)
    plan = _plan(file, accuracy, whole)
    # Checking meshes them all, which is not worth doing twice.
    checked = json.dumps(
        [plan.fingerprint(s, member) for s in plan.studies.values() for member in s.members]
    )
    if not (folder / CHECKED).exists() or (folder / CHECKED).read_text() != checked:
        check_plan(plan, str(file))
    write_text(folder / CHECKED, checked)
    write_text(
        folder / REQUEST,
        json.dumps({"file": str(file.resolve()), "accuracy": accuracy, "whole": whole}),
    )

    command = [
        sys.executable,
        "-m",
        "snakemake",
        "--snakefile",
        str(PROJECT / "workflow/study.smk"),
        *_OPTIONS,
    ]
    command += ["--workflow-profile", "none", "--quiet", "rules", "host"]
    command += ["--cores", cores or "all"] * bool(cores or not profile)
    command += ["--profile", _profile(profile)] if profile else []
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", "")])
    if _with_progress(command, folder, os.environ | {"PATH": path}):
        raise RunError(f"the study did not finish; the logs are in {folder / 'logs'}")
    return summary(
        [folder / study.folder for study in plan.studies.values()], folder / "report.html"
    )


def _with_progress(command: list[str], folder: Path, environment: dict[str, str]) -> int:
    """Run Snakemake and return its status. Of its chatter, only progress and trouble are shown."""
    streams: dict[str, Any] = {
        "stdout": subprocess.PIPE,
        "stderr": subprocess.STDOUT,
        "errors": "replace",
    }
    with subprocess.Popen(command, cwd=folder, env=environment, **streams) as process:
        finished = ""
        for line in process.stdout or ():
            if found := re.match(r"Finished jobid.*Rule: (\w+)", line):
                finished = f": {found[1]}"
            elif not _CHATTER.match(line):
                log.info("%s", line.rstrip() + finished * line.endswith("done\n"))
    return process.returncode


def _profile(name: str) -> str:
    """A folder, one of ours such as `slurm`, or else one that Snakemake knows."""
    places = (Path(name), PROJECT / "workflow/profiles" / name)
    return next((str(place.resolve()) for place in places if place.is_dir()), name)
