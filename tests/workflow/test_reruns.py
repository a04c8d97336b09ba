"""What the real workflow reruns after each kind of edit, and what a diverging case does to it."""

import json
import os
import re
import shutil

import pytest

import varvisc
from cases import ROOT, channel, execute, save
from varvisc.scaffold import create_project

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("reruns")]

MARKUP = "<b>$(touch {hacked}) $x^ '"
CASE = channel(formulation="GL", time={"step": 0.02, "end": 0.04}, probes={MARKUP: [1, 0.1]})
CONFIG = {
    "studies": {
        "own": {"case": {**CASE, "mesh": {"file": "channel.msh"}}, "sweep": {"time.step": [0.02]}},
        "other": {"case": CASE, "sweep": {"limit": {"none": {}, MARKUP: {"time.speed_limit": 1}}}},
    }
}


def snakemake(folder, *arguments):
    done = execute(
        ["snakemake", "--cores", "2", *arguments], cwd=folder, PYTHONPATH=str(folder / "code")
    )
    assert done.returncode == 0, (done.stderr + done.stdout)[-6000:]
    return done.stderr + done.stdout


def due(folder, *arguments):
    """The outputs, below results/, of the jobs that a dry run lists."""
    return set(re.findall(r"output: results/([^\s,]+)", snakemake(folder, "--dry-run", *arguments)))


def solves(outputs):
    return {output.split("/")[1] for output in outputs if "/runs/" in output}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("reruns")
    create_project(folder)
    shutil.copytree(ROOT / "solver/varvisc", folder / "code/varvisc")
    shutil.copy(ROOT / "tests/stored/channel.msh", folder)
    save(CONFIG, folder / "config.yaml")
    return folder, snakemake(folder)


@pytest.fixture
def project(finished, tmp_path):
    return shutil.copytree(finished[0], tmp_path / "copy", symlinks=True)


def edit(project, change):
    config = json.loads(json.dumps(CONFIG))  # a copy in which the studies share nothing
    change(config["studies"])
    save(config, project / "config.yaml")


def append(path, text):
    path.write_text(path.read_text() + text)


def test_one_case_diverges_and_the_report_says_which_and_why(finished):
    folder, printed = finished
    assert "diverged at step 1 of 2" in printed
    study = varvisc.open_run(folder / "results/studies/other/study.nc")
    assert study.pressure_drop.notnull().values.tolist() == [True, False]
    page = (folder / "results/report.html").read_text()
    assert re.search(r"limit = &lt;b&gt;\$\(touch.*diverged at step 1", page)
    assert MARKUP not in page
    assert not list(folder.glob("*hacked*"))


def test_a_new_step_runs_only_itself_and_what_follows(project):
    edit(project, lambda studies: studies["own"]["sweep"]["time.step"].append(0.01))
    following = {"studies/own/study.nc", "studies/own/figures", "report.html"}
    assert due(project) == {"studies/own/runs/0.01", *following}


def test_one_studys_parameter_leaves_the_other_alone(project):
    edit(project, lambda studies: studies["own"]["case"]["viscosity"].update(n=0.5))
    outputs = due(project)
    assert solves(outputs) == {"own"}
    assert not any("other" in output for output in outputs)


def test_a_comment_or_a_resource_reruns_nothing(project):
    def change(studies):
        studies["own"]["ranks"] = 2
        studies["other"]["case"]["output"] = {"checkpoint_seconds": 5}

    edit(project, change)
    append(project / "config.yaml", "\n# a comment\n")
    assert due(project, "--config", "resources={memory_factor: 3}") == set()


def test_the_reports_keys_solve_nothing(project):
    edit(project, lambda studies: studies["own"]["case"].update(report={"answers": ["power"]}))
    assert due(project) == {"studies/own/study.nc", "studies/own/figures", "report.html"}


def test_a_plot_is_redrawn_without_a_solve(project):
    append(project / "code/varvisc/plots/style.py", "WIDTH = 5\n")
    assert due(project) == {"studies/own/figures", "studies/other/figures", "report.html"}


def test_the_solvers_code_reruns_every_solve(project):
    append(project / "code/varvisc/flow/time/stepper.py", "NEGLIGIBLE_CHANGE = 0\n")
    assert len([output for output in due(project) if "/runs/" in output]) == 3


def test_a_mesh_file_reruns_the_solves_that_use_it(project):
    append(project / "channel.msh", "\n")
    assert solves(due(project)) == {"own"}


def test_a_rank_count_in_the_config_gives_the_serial_result(project):
    path = project / "results/studies/own/runs/0.02/run.nc"
    serial = varvisc.open_run(path)
    shutil.rmtree(path.parent)
    edit(project, lambda studies: studies["own"].update(ranks=2))
    snakemake(project, "results/studies/own/runs/0.02")
    parallel = varvisc.open_run(path)
    assert parallel.ranks == 2
    assert parallel.pressure.values == pytest.approx(serial.pressure.values, abs=1e-7)


def test_an_input_counts_by_its_content_and_not_its_date(project):
    (project / "channel.msh").touch()
    assert due(project) == set()
    append(project / "channel.msh", "\n")
    os.utime(project / "channel.msh", (1e9, 1e9))
    assert solves(due(project)) == {"own"}


def test_nested_values_on_the_command_line_keep_their_types(project):
    outputs = due(
        project, "--config", "studies={own: {sweep: {time.step: [0.02, 0.01]}}, other: null}"
    )
    assert {output for output in outputs if "/runs/" in output} == {"studies/own/runs/0.01"}
