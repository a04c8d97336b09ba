import re
import sys

import pytest

import varvisc
from cases import ROOT, execute, save
from varvisc.scaffold import create_project

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("small workflow")]


def snakemake(folder, *arguments, overlays=()):
    files = [ROOT / "tests/workflow/small.yaml", *overlays]
    # In a clone, the interpreter's path has the folder's space too.
    if not (environment := folder.with_name("my environment")).exists():
        environment.symlink_to(sys.prefix)
    command = [environment / "bin/python", "-m", "snakemake", "--cores", "2", *arguments]
    return execute([*command, "--configfile", *files], cwd=folder)


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    folder = tmp_path_factory.mktemp("workflow") / "my project"
    create_project(folder)
    done = snakemake(folder)
    assert done.returncode == 0, done.stderr[-6000:]
    return folder


def test_the_results(project):
    errors = varvisc.open_run(project / "results/convergence/errors.nc")
    assert errors.rate_u.dims == ("setup", "formulation", "tau")
    assert errors.rate_u.sel(tau=0.1).item() == pytest.approx(2.233, abs=1e-3)
    for suffix in ("csv", "md", "tex"):
        assert "0.8713" in (project / f"results/convergence/tables/errors.{suffix}").read_text()
    venturi = varvisc.open_run(project / "results/venturi/study.nc").sel(cut="50 %")
    assert venturi.velocity_error.sel(formulation="GL") < venturi.velocity_error.sel(
        formulation="SD"
    )
    assert "3 checks passed" in (project / "results/validation/channel/passed.txt").read_text()


def test_the_report_is_self_contained(project):
    page = (project / "results/report.html").read_text()
    assert page.count('src="data:image/png') >= 10
    assert not re.search(r'(src|href)="(?!data:|#)', page)


def test_a_second_run_has_nothing_to_do(project):
    done = snakemake(project)
    assert "Nothing to be done" in done.stderr + done.stdout


def test_snakemakes_own_report(project):
    done = snakemake(project, "--report", "own.html")
    assert done.returncode == 0, done.stderr[-3000:]
    assert "centreline pressure" in (project / "own.html").read_text()


def test_a_miss_fails_the_target_and_keeps_its_table(project):
    strict = save({"validation": {"channel": {"tolerance": 1e-9}}}, project / "strict.yaml")
    done = snakemake(project, "validation", overlays=[strict])
    assert done.returncode != 0
    assert "validation/channel failed" in done.stderr
    assert "False" in (project / "results/validation/channel/tables/checks.csv").read_text()
