"""`varvisc check`: everything that a run checks before it solves, for a case or a whole config."""

from pathlib import Path

from varvisc.case.config import Config
from varvisc.case.model import Case, load_case
from varvisc.case.study import describe
from varvisc.errors import about
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.prepare import full_mesh, prepare
from varvisc.studies.plan import Plan
from varvisc.tables.yaml_file import read_yaml


def check_file(path: Path) -> str:
    """A summary of the file, or an InputError."""
    keys = set(read_yaml(path))
    if len(keys.intersection(Config.known_keys())) > len(keys.intersection(Case.known_keys())):
        return _check_config(path)
    case = load_case(path)
    with about(path):
        mesh = prepare(case)
    return (
        f"{path}: OK. {case.formulation}, {case.viscosity.law}, {case.time.count:,} steps of "
        f"{case.time.step:g}, {len(mesh.cells):,} cells, {mesh.unknowns:,} unknowns"
    )


def _check_config(path: Path) -> str:
    plan, lines = Plan([path]), [f"{path}: OK"]
    for study in plan.studies.values():
        meshes: dict[str, Mesh] = {}
        checked = set()
        for member in study.members.values():
            case, name = member.case, plan.meshes_of(member.case)[0]
            # No check depends on the form.
            if (essence := case.model_copy(update={"formulation": ""}).to_json()) in checked:
                continue
            checked.add(essence)
            with about(f"{path}: {study.folder.replace('/', '.')} ({describe(member.labels)})"):
                meshes[name] = meshes.get(name) or full_mesh(case.mesh)
                prepare(case, meshes[name])
        lines.append(f"  {study.folder}: {len(study.members)} cases")
    return "\n".join(lines)
