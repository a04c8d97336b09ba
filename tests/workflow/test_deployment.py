"""The workflow as another's module, and in a container."""

import os
import re
import shutil

import pytest

import varvisc
from cases import NEWTONIAN, ROOT, TOOLS, channel, commands, execute, save
from varvisc.scaffold import create_project

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("deployment")]

SMALL = ROOT / "tests/workflow/small.yaml"
MODULE = """
module {name}:
    snakefile: {snakefile!r}
    config: {config}
    {more}

use rule * from {name} as {name}_*
"""


def module(name, config, more=""):
    return MODULE.format(name=name, snakefile=str(ROOT / "Snakefile"), config=config, more=more)


def snakemake(folder, *arguments, **environment):
    done = execute(["snakemake", "--cores", "2", *arguments], cwd=folder, **environment)
    return done.returncode, done.stdout + done.stderr


def test_a_module_runs_its_config_beside_rules_of_the_user(tmp_path):
    shutil.copy(ROOT / "tests/stored/channel.msh", tmp_path)
    case = channel(mesh={"file": "channel.msh"}, formulation="GL", time="steady")
    study = {"case": case, "accuracy": {"tolerance": "1e-6", "max_unknowns": 3000}}
    save({"foreign": 1, "flow": {"results": "cfd", "studies": {"a": study}}}, tmp_path / "my.yaml")
    own = """
rule mine:
    default_target: True
    input: rules.flow_all.input
    output: "threads.txt"
    threads: 2
    shell: "echo $OMP_NUM_THREADS >{output}"
"""
    (tmp_path / "Snakefile").write_text(
        f'configfile: "my.yaml"\n{module("flow", "config[" + repr("flow") + "]")}{own}'
    )
    status, printed = snakemake(tmp_path)
    assert status == 0, printed[-4000:]
    assert "pressure_drop" in (tmp_path / "cfd/studies/a/tables/answers.csv").read_text()
    assert "warning: a:" in printed  # the tolerance is out of the budget's reach
    assert not (tmp_path / "cfd/venturi").exists()
    assert (tmp_path / "threads.txt").read_text() == "2\n"


def test_two_modules_have_the_papers_small_config_whole_and_as_an_overlay(tmp_path):
    small = f"__import__('yaml').safe_load(open({str(SMALL)!r}))"
    (tmp_path / "Snakefile").write_text(
        f"configfile: {str(ROOT / 'config.yaml')!r}\nconfigfile: {str(SMALL)!r}\n"
        + module("whole", "config")
        + module("overlay", f"{small} | {{'results': 'other'}}")
    )
    status, printed = snakemake(tmp_path, "--dry-run", "whole_all", "overlay_all")
    assert status == 0, printed[-4000:]
    whole, overlay = (
        set(re.findall(rf"output: {folder}/(\S+/runs/\S+)", printed))
        for folder in ("results", "other")
    )
    assert whole == overlay
    assert "venturi/runs/GL_full" in whole
    assert "venturi/runs/ROT_full" not in whole


def test_a_modules_prefix_is_refused(tmp_path):
    (tmp_path / "Snakefile").write_text(module("flow", "{}", 'prefix: "cfd"'))
    assert "give its config the key 'results'" in snakemake(tmp_path, "--dry-run")[1]


def test_every_job_is_handed_to_apptainer_with_the_folders_that_it_reads(tmp_path):
    create_project(project := tmp_path / "project")
    (data := tmp_path / "data").mkdir()
    shutil.copy(ROOT / "tests/stored/channel.msh", data)
    case = channel(mesh={"file": "../data/channel.msh"}, viscosity=NEWTONIAN, formulation="GL")
    save({"studies": {"own": {"case": case}}}, project / "config.yaml")
    # It runs the job's command here, and notes which that was.
    apptainer = """[[ $1 != --version ]] || exec echo apptainer version 1.4.5
        echo "$APPTAINER_BIND $(grep -o 'job.py [a-z]*' <<<"${@: -1}")" >>handed
        bash -c "${@: -1}" """
    environment = commands(tmp_path, apptainer=apptainer)

    assert "there is no image" in snakemake(project, "--sdm", "apptainer", **environment)[1]
    (project / "varvisc.sif").touch()
    status, printed = snakemake(project, "--sdm", "apptainer", **environment)
    assert status == 0, printed[-4000:]
    rules = ("mesh", "solve", "dataset", "present", "report")
    assert (project / "handed").read_text().splitlines() == [f"{data} job.py {r}" for r in rules]


@pytest.mark.image
def test_the_papers_small_config_in_the_image(tmp_path):
    create_project(project := tmp_path / "my project")
    save(
        {"studies": {"own": {"case": channel(formulation="GL"), "ranks": 2}}}, project / "own.yaml"
    )
    status, printed = snakemake(
        project,
        *("--sdm", "apptainer", "--configfile", SMALL, "own.yaml"),
        PATH=f"{os.environ['PATH']}:{TOOLS}",
        VARVISC_IMAGE=str(ROOT / "varvisc.sif"),
    )
    assert status == 0, printed[-4000:]
    assert "0.8713" in (project / "results/convergence/tables/errors.md").read_text()
    assert varvisc.open_run(project / "results/studies/own/runs/case/run.nc").ranks == 2
    kernels = list((project / ".snakemake/varvisc/kernels").rglob("*.so"))
    assert kernels
    assert all(b"/opt/varvisc/lib" in kernel.read_bytes() for kernel in kernels)
