"""`varvisc check`: all that a run checks before it solves, for a case, a config or a bare mesh."""

import logging
from pathlib import Path

from varvisc.case.config import Config
from varvisc.case.model import Case, load_case
from varvisc.case.study import describe
from varvisc.errors import InputError, about
from varvisc.measures.names import check_names
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.prepare import checked, full_mesh, prepare
from varvisc.meshing.readers.registry import is_mesh
from varvisc.meshing.survey import survey
from varvisc.provenance import PROJECT
from varvisc.studies.plan import Plan, evidence_in
from varvisc.tables.yaml_file import read_yaml

log = logging.getLogger(__name__)


def is_config(path: Path) -> bool:
    keys = set(read_yaml(path))
    return len(keys.intersection(Config.known_keys())) > len(keys.intersection(Case.known_keys()))


def _may_be_yaml(path: Path) -> bool:
    if path.suffix.lower() in (".yaml", ".yml", ".json"):
        return True
    try:
        return bool(set(read_yaml(path)) & {*Config.known_keys(), *Case.known_keys()})
    except InputError:
        return False


def check_file(path: Path) -> str:
    """A summary of the file, or an InputError."""
    if not path.exists():
        raise InputError(f"{path}: no such file")
    if path.is_dir() or is_mesh(path) or not _may_be_yaml(path):
        return survey(path)
    if is_config(path):
        sections = set(read_yaml(path))
        plan = Plan(
            [path],
            evidence=[file for file in evidence_in(PROJECT) if sections & {*read_yaml(file)}],
        )
        for warning in check_plan(plan, str(path)):
            log.warning("warning: %s", warning)
        lines = [f"  {study.folder}: {len(study.members)} cases" for study in plan.studies.values()]
        return "\n".join([f"{path}: OK", *lines])
    case = load_case(path)
    with about(path):
        check_names(case, "report.answers", case.report.answers)
        mesh = prepare(case)
    for warning in mesh.warnings:
        log.warning("warning: %s", warning)
    fluid = " + ".join([case.viscosity.law, *(mode.model for mode in case.polymer)])
    return (
        f"{path}: OK. {case.formulation}, {fluid}, {case.time}, "
        f"{len(mesh.cells):,} cells, {mesh.unknowns:,} unknowns"
    )


def check_plan(plan: Plan, source: str) -> list[str]:
    """The warnings about its cases, or an InputError."""
    warnings: dict[str, None] = {}
    for study in plan.studies.values():
        meshes: dict[str, Mesh] = {}
        seen, place = set(), study.folder.replace("/", ".")
        for member in study.members.values():
            case, name = member.case, plan.meshes_of(member.case)[0]
            # No check depends on the form.
            if (essence := case.model_copy(update={"formulation": ""}).to_json()) in seen:
                continue
            seen.add(essence)
            with about(f"{source}: {place} ({describe(member.labels)})".removesuffix(" ()")):
                meshes[name] = meshes.get(name) or full_mesh(case.mesh, case.roles)
                warnings |= {
                    f"{place}: {text}": None for text in checked(case, meshes[name]).warnings
                }
    return list(warnings)
