"""Each file in envs/ is enough for its rules: their work, in a virtual environment of its packages."""

import json
import sys

import pytest
from ruamel.yaml import YAML

import writers
from cases import INPUTS, ROOT, channel, execute, save
from varvisc.case.mesh_source import Venturi
from varvisc.meshing.prepare import full_mesh
from varvisc.studies.plan import Plan

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("environments")]


def environment(folder, name):
    """Python with only what the file lists, and what its post-deploy script adds."""
    assert execute([sys.executable, "-m", "venv", folder]).returncode == 0
    packages = YAML(typ="safe").load(ROOT / f"envs/{name}.yaml")["dependencies"][-1]["pip"]
    commands = [[folder / "bin/python", "-m", "pip", "install", "--quiet", *packages]]
    commands += [["bash", script] for script in ROOT.glob(f"envs/{name}.post-deploy.sh")]
    for command in commands:
        done = execute(command, cwd=ROOT, CONDA_PREFIX=str(folder), PIP_COMPILE="0")
        assert done.returncode == 0, done.stderr

    def run(code, *arguments):
        done = execute(
            [folder / "bin/python", "-c", code, *arguments],
            PYTHONPATH=str(ROOT / "solver"),
            FIREDRAKE_CACHE_DIR=f"{sys.prefix}/.cache",
        )
        assert done.returncode == 0, done.stderr

    return run


def test_a_study_from_its_mesh_to_its_report(tmp_path):
    table = {"law": "table", "file": str(INPUTS / "tables/rheometer.csv")}
    case = channel(
        mesh={"geometry": "venturi", "size": 0.25}, formulation="GL", viscosity=table, time="steady"
    )
    plan = Plan([save({"studies": {"own": {"case": case}}}, tmp_path / "config.yaml")], evidence=[])
    study, mesh, folder = (
        plan.studies["studies/own"],
        str(tmp_path / "mesh.nc"),
        tmp_path / "studies/own",
    )

    meshing = environment(tmp_path / "mesh", "mesh")
    make = "import sys, json; from varvisc.studies.jobs import make_mesh; make_mesh(json.loads(sys.argv[1]), {}, [], sys.argv[2])"
    (job,) = plan.meshes.values()
    for write in (writers.hdf5, writers.xdmf, writers.vtu):
        file = write(writers.Plain(full_mesh(Venturi(size=0.5))), tmp_path)
        meshing(make, json.dumps(job.spec | {"source": {"file": str(file)}}), mesh)
    meshing(make, json.dumps(job.spec), mesh)

    solve = "import sys; from varvisc.studies.jobs import solve_member; a, sys.argv[1:] = sys.argv[1:], []; solve_member(*a)"
    arguments = (
        study.members["case"].case.to_json(),
        "{}",
        "600",
        mesh,
        mesh,
        folder / "runs/case",
        "own",
    )
    environment(tmp_path / "solve", "solve")(solve, *arguments)

    report = """
import json, sys, pathlib, varvisc.analysis.accuracy
from varvisc.analysis.registry import analyse
from varvisc.plots.registry import present
from varvisc.plots.report import write_report
from varvisc.storage.netcdf import write_dataset
path = pathlib.Path(sys.argv[2], "study.nc")
write_dataset(analyse(json.loads(sys.argv[1]), path.parent), path)
present(path)
write_report([path], path.parents[2] / "report.html")
"""
    environment(tmp_path / "analysis", "analysis")(report, json.dumps(study.description()), folder)
    assert "pressure drop" in (tmp_path / "report.html").read_text()
