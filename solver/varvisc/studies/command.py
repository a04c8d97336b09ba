"""`varvisc study`: a case or a file of studies through the workflow, with no project around it."""

import json
import pickle
import re
from pathlib import Path
from typing import Any, NamedTuple

from varvisc.case.model import Case, load_case
from varvisc.errors import InputError, RunError
from varvisc.provenance import PROJECT
from varvisc.storage.atomic import atomic, exclusive, write_text
from varvisc.studies.plan import USER, Plan
from varvisc.studies.session import STATE
from varvisc.tables.yaml_file import read_yaml

REQUEST = STATE / "request.pickle"
CHECKED = STATE / "checked.json"
LOCK = STATE / "study.lock"


class Request(NamedTuple):
    file: Path
    data: dict[str, Any]
    """The file as it was when the command started."""
    accuracy: float | None
    is_config: bool

    def plan(self) -> Plan:
        file, data = self.file, self.data
        changes = {"accuracy": {"tolerance": self.accuracy}} if self.accuracy else {}
        if self.is_config:
            studies = data.get(USER)
            if not isinstance(studies, dict) or not studies:
                raise InputError(f"{file}: has no studies under '{USER}:'")
            skipped = {key: None for key in data if key not in (USER, "resources", "results")}
            changed = {USER: {name: changes for name, study in studies.items() if study}}
            return Plan([file], skipped | changed | {"results": "."}, evidence=[], in_place=data)
        name = re.sub(r"[^A-Za-z0-9_-]+", "_", file.stem)
        # A study would run all four forms of a case that names none; one case is one run.
        case = {"formulation": Case.model_fields["formulation"].default} | data
        return Plan(
            [file], evidence=[], in_place={USER: {name: {"case": case, **changes}}, "results": "."}
        )


def requested_plan() -> Plan:
    request: Request = pickle.loads(REQUEST.read_bytes())
    return request.plan()


def run_study(
    file: Path, folder: Path, accuracy: float | None, cores: str | None, profile: str | None
) -> str:
    """Returns the answers, as text."""
    from varvisc.studies.check import check_plan, is_config
    from varvisc.studies.process import run_snakemake
    from varvisc.studies.summary import summary

    if accuracy is not None and not 0 < accuracy < 1:
        raise InputError(f"--accuracy: a relative error between 0 and 1, not {accuracy:g}")
    if folder.is_file():
        raise InputError(f"{folder}: is a file; the results need a folder")
    request = Request(file.resolve(), read_yaml(file), accuracy, is_config(file))
    if not request.is_config:
        load_case(file)
    plan = request._replace(file=file).plan()
    # Checking meshes them all, which is not worth doing twice.
    checked = json.dumps(
        [plan.fingerprint(s, member) for s in plan.studies.values() for member in s.members]
    )
    if not (folder / CHECKED).exists() or (folder / CHECKED).read_text() != checked:
        check_plan(plan, str(file))

    arguments = ["--snakefile", str(PROJECT / "workflow/study.smk"), "--logger", "varvisc"]
    arguments += ["--workflow-profile", str(PROJECT / "profiles/default")]
    if cores or not profile:
        arguments += ["--cores", cores or "all"]
    if profile:
        arguments += ["--profile", _profile(profile)]
    # Held until the answers have been read, which a second command on this folder would replace.
    with exclusive(folder / LOCK):
        write_text(folder / CHECKED, checked)
        with atomic(folder / REQUEST) as partial:
            partial.write_bytes(pickle.dumps(request))
        if run_snakemake(arguments, folder):
            raise RunError(f"the study did not finish; the logs are in {folder / 'logs'}")
        studies = [folder / study.folder for study in plan.studies.values()]
        return summary(studies, folder / "report.html")


def _profile(name: str) -> str:
    """A folder, one of ours such as `slurm`, or else one that Snakemake knows."""
    places = (Path(name), PROJECT / "workflow/profiles" / name)
    return next((str(place.resolve()) for place in places if place.is_dir()), name)
