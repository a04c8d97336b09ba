"""From a config to every study, case and mesh that the workflow can make."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from varvisc.case.boundaries import Outflow
from varvisc.case.config import Config, read_config
from varvisc.case.model import Case
from varvisc.case.study import Axes, Member, Study, axes_of, members_of
from varvisc.errors import InputError, about
from varvisc.schema import Model
from varvisc.tables.yaml_file import read_yaml

PAPER = ("convergence", "venturi", "cylinder", "decay")
USER = "studies"
# Names that a study's dataset already uses for something else.
_RESERVED = {"time", "probe", "boundary", "component", "patch", "outlet", "line", "sample", "force"}
_RESERVED |= {"failure", "seconds", "unknowns", "cell_count", "check", "quantity", "run"}
_RESERVED |= {"volume", "steady", "flow_rate", "pressure_drop", "outlet_pressure", "end_time"}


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
            "members": list(self.members),
            "options": self.settings.model_dump(mode="json", exclude={"case", "sweep", "ranks"}),
        }


class Plan:
    def __init__(self, paths: Iterable[Path], overrides: Mapping[str, Any] | None = None) -> None:
        paths = list(dict.fromkeys(Path(os.path.relpath(path)) for path in paths))
        self.config, origins = read_config(paths, overrides)
        self.studies: dict[str, PlannedStudy] = {}
        self.meshes: dict[str, MeshJob] = {}
        for folder, study in _studies(self.config).items():
            source = origins.get(folder) or " + ".join(map(str, paths))
            with about(f"{source}: {folder.replace('/', '.')}"):
                self.studies[folder] = _plan_study(
                    folder, study, origins.get(folder, paths[0]).parent
                )
        for planned in self.studies.values():
            for member in planned.members.values():
                self.meshes_of(member.case)

    def of_targets(self, *targets: str) -> list[PlannedStudy]:
        """The studies of these Snakemake targets, or in these folders."""
        return [s for s in self.studies.values() if s.target in targets or s.folder in targets]

    def meshes_of(self, case: Case) -> tuple[str, str]:
        """The names of a case's uncut mesh and of its own. Equal meshes are made once."""
        source = case.mesh.model_dump(mode="json", exclude={"cuts"})
        stem = source.get("geometry", "file")
        full = f"{stem}-{_digest(source)}"
        if full not in self.meshes:
            self.meshes[full] = MeshJob(source, list(map(str, case.mesh.files())), None)
        if not case.mesh.cuts:
            return full, full
        cuts = [plane.model_dump() for plane in case.mesh.cuts]
        spec = {"cuts": cuts, "outlets": list(case.conditions(Outflow))}
        name = f"{full}-cut-{_digest(spec)}"
        self.meshes[name] = MeshJob(spec, [], full)
        return full, name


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
    if taken := _RESERVED.intersection(axes):
        raise InputError(f"sweep.{taken.pop()}: results use this name; choose another")
    members = {member.name: member for member in members_of(axes, base, beside)}
    return PlannedStudy(folder, study, axes, members)
