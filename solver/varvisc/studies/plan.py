"""From a config to every study, case and mesh that the workflow can make."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from varvisc.analysis.names import RESULT_NAMES
from varvisc.case.boundaries import Outflow
from varvisc.case.config import Config, is_whole, overlay, read_config, typed
from varvisc.case.levels import Level
from varvisc.case.model import Case
from varvisc.case.study import (
    Axes,
    Member,
    Study,
    axes_of,
    axis_attributes,
    members_of,
    with_window,
)
from varvisc.errors import InputError, about
from varvisc.meshing.prepare import input_files
from varvisc.provenance import PROJECT, code_digest, file_digest
from varvisc.schema import Model
from varvisc.studies.engine import Invocation
from varvisc.tables.yaml_file import read_yaml

PAPER = ("convergence", "venturi", "cylinder", "decay")
USER = "studies"
STAGES = ("mesh", "solve", "analysis", "plots")
MESH_LEVELS = 9


@dataclass(frozen=True)
class MeshJob:
    spec: dict[str, Any]
    files: list[str]
    parent: str | None
    """The uncut mesh that a cut one is made from."""


@dataclass(frozen=True)
class PlannedStudy:
    folder: str
    """Below the results folder; also the study's place in the config, with '/' for '.'."""
    settings: Study
    axes: Axes
    members: dict[str, Member]
    axis_attributes: dict[str, dict[str, str]]

    @property
    def target(self) -> str:
        return self.folder.split("/")[0]

    @property
    def kind(self) -> str:
        """Selects the analysis and the figures."""
        return "user" if self.target == USER else self.folder.split("/")[-1]

    def description(self) -> dict[str, Any]:
        """All that the analysis needs, as plain data, since Snakemake compares only that."""
        return {
            "folder": self.folder,
            "kind": self.kind,
            "axes": [[name, list(axis)] for name, axis in self.axes.items()],
            "axis_attributes": self.axis_attributes,
            "report": next(iter(self.members.values())).case.report.model_dump_json(),
            "members": list(self.members),
            "cases": [member.case.digest() for member in self.members.values()],
            "options": self.settings.model_dump(mode="json", exclude={"case", "sweep", "ranks"}),
        }


class Plan:
    def __init__(
        self,
        paths: Iterable[Path],
        overrides: Mapping[str, Any] | None = None,
        evidence: Iterable[Path] | None = None,
        in_place: dict[str, Any] | None = None,
    ) -> None:
        """`in_place` stands for the content of the first path."""
        paths = list(dict.fromkeys(Path(os.path.relpath(path)) for path in paths))
        self.config, origins = read_config(
            paths, overrides, evidence_in(PROJECT) if evidence is None else evidence, in_place
        )
        self.studies: dict[str, PlannedStudy] = {}
        self.meshes: dict[str, MeshJob] = {}
        self.code = {stage: code_digest(stage) for stage in STAGES}
        self.contents: dict[str, str] = {}
        """The digest of each input file. Dates say nothing: `rsync -a` and `tar` keep old ones."""
        for folder, study in _studies(self.config).items():
            source = origins.get(folder) or " + ".join(map(str, paths))
            with about(f"{source}: {folder.replace('/', '.')}"):
                beside = Path(os.path.relpath(origins.get(folder, paths[0]).parent))
                self.studies[folder] = planned = _plan_study(folder, study, beside)
                for member in planned.members.values():
                    self._identify(member.case.table_files())
                    for level in range(MESH_LEVELS if study.accuracy else 1):
                        self.meshes_of(Level(mesh=level).of(member.case))

    def _identify(self, files: list[Path]) -> None:
        self.contents |= {str(f): file_digest(f) for f in files if str(f) not in self.contents}

    def identities(self, files: Iterable[Path | str]) -> dict[str, str]:
        return {str(file): self.contents[str(file)] for file in files}

    def of_targets(self, *targets: str) -> list[PlannedStudy]:
        """The studies of these Snakemake targets, or in these folders."""
        return [s for s in self.studies.values() if s.target in targets or s.folder in targets]

    def meshes_of(self, case: Case) -> tuple[str, str]:
        """The names of a case's uncut mesh and of its own. Equal meshes are made once."""
        source = case.mesh.model_dump(mode="json", exclude={"cuts"})
        spec: dict[str, Any] = {
            "source": source,
            "roles": [sorted(role) if isinstance(role, tuple) else role for role in case.roles],
        }
        full = f"{source.get('geometry', 'file')}-{_digest(spec)}"
        if full not in self.meshes:
            self._identify(files := input_files(case.mesh))
            self.meshes[full] = MeshJob(spec, list(map(str, files)), None)
        if not case.mesh.cuts or case.has_rules:  # which need the uncut mesh, and cut it themselves
            return full, full
        cuts = [plane.model_dump() for plane in case.mesh.cuts]
        spec = {"cuts": cuts, "outlets": list(case.conditions(Outflow))}
        name = f"{full}-cut-{_digest(spec)}"
        self.meshes[name] = MeshJob(spec, [], full)
        return full, name

    def digest(self) -> str:
        """Of all that decides any result."""
        studies = [study.description() for study in self.studies.values()]
        return _digest([studies, self.contents, self.code, self.config.report_also])

    def fingerprint(self, study: PlannedStudy, member: str) -> str:
        """Of all that decides a member's answers and their errors."""
        case, accuracy = study.members[member].case, study.settings.accuracy
        files = [*self.meshes[self.meshes_of(case)[0]].files, *map(str, case.table_files())]
        code = self.code["solve"], self.code["analysis"]
        return _digest(
            [case.digest(), self.identities(files), accuracy and accuracy.model_dump(), code]
        )


def plan_of(invocation: Invocation, config: dict[str, Any]) -> Plan:
    """Of the Snakefile, whose `config` is Snakemake's."""
    project = invocation.folder
    if not invocation.is_module:
        # varvisc reads the YAML itself: Snakemake takes 1e-3 for text, and ignores duplicate keys.
        files = [Path("config.yaml"), *invocation.config_files]
        return Plan(files, invocation.overrides, evidence_in(project))
    # A module runs only the sections that its config names. One of the paper's may name only
    # what differs.
    given = typed(config)
    paper = {
        name: section
        for name, section in read_yaml(project / "config.yaml").items()
        if name in PAPER and given.get(name) and not is_whole({name: given[name]})
    }
    return Plan([Path("the module's config")], None, evidence_in(project), overlay(paper, given))


def evidence_in(project: Path) -> list[Path]:
    return sorted((project / "workflow/config").glob("*.yaml"))


def _digest(data: object) -> str:
    return hashlib.sha256(json.dumps(data, sort_keys=True).encode()).hexdigest()[:10]


def _studies(config: Config) -> dict[str, Study]:
    found = {}
    for section, value in config:
        if isinstance(value, Study):
            found[section] = value
        elif isinstance(value, Model | dict):
            inner = dict(value).items()
            found |= {f"{section}/{name}": s for name, s in inner if isinstance(s, Study)}
    return found


def _plan_study(folder: str, study: Study, beside: Path) -> PlannedStudy:
    if isinstance(study.case, str):
        base, beside = read_yaml(beside / study.case), (beside / study.case).parent
    else:
        base = study.case
    axes = axes_of(study, base)
    if taken := RESULT_NAMES.intersection(axes):
        raise InputError(f"sweep.{min(taken)}: results use this name; choose another")
    is_users = folder.startswith(f"{USER}/")
    # The paper and the evidence are about the paper's scheme, whatever it does.
    members = {m.name: m for m in members_of(axes, base, beside, None if is_users else "coupled")}
    if is_users and (truncation := study.truncation):
        members = {
            n: replace(m, case=with_window(m.case, truncation.window)) for n, m in members.items()
        }
    for member in members.values():
        _check_names(member.case, study)
    if not is_users:
        members = {n: replace(m, case=_with_no_second_solve(m.case)) for n, m in members.items()}
    attributes = axis_attributes(axes, base, next(iter(members.values())).case)
    return PlannedStudy(folder, study, axes, members, attributes)


def _with_no_second_solve(case: Case) -> Case:
    return case.model_copy(update={"error_estimate": "indicator"})


def _check_names(case: Case, study: Study) -> None:
    asked = study.accuracy.quantities if study.accuracy else None
    if asked or case.report.answers:  # or else planning needs no xarray
        from varvisc.measures.names import SHORT_NAMES, check_names

        check_names(case, "report.answers", case.report.answers)
        check_names(case, "accuracy.quantities", asked, SHORT_NAMES)
