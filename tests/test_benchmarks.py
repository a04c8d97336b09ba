"""The rules of `snakemake benchmark`, and its tables from made-up runs. Nothing is timed here."""

import json
import re
import shutil
import sys

import numpy as np
import pandas as pd
import pytest

from benchmarks.comparisons import Reach, ratio_of, time_to_reach
from benchmarks.dataset import dataset_of
from benchmarks.plan import Benchmarks
from benchmarks.present import present
from cases import ROOT, execute
from varvisc.errors import InputError
from varvisc.scaffold import create_project

REFERENCE = {
    "source": "made up",
    "drop": {"value": 100, "uncertainty": 0.004},
    "wall_shear": {"value": 2, "uncertainty": 0.002},
}


def planned(project, *arguments):
    """The rules that would run, and all that Snakemake printed."""
    command = [sys.executable, "-m", "snakemake", "benchmark", "--cores", "2", *arguments]
    done = execute(command, cwd=project)
    printed = done.stdout + done.stderr
    assert done.returncode == 0, printed[-3000:]
    return set(re.findall(r"^(?:local)?rule (\w+):", printed, re.MULTILINE)), printed


def test_only_what_has_changed_runs_again(tmp_path):
    create_project(tmp_path)
    shutil.copytree(ROOT / "benchmarks", tmp_path / "benchmarks")
    (tmp_path / "config.yaml").write_text("benchmark: {rounds: 2}")
    solver, style = (tmp_path / f"solver/varvisc/{name}.py" for name in ("flow/a", "plots/a"))
    for source in (solver, style):
        source.parent.mkdir(parents=True)
        source.touch()

    rules, printed = planned(tmp_path, "--dry-run")
    programs = {rule.split("_")[1] for rule in rules if rule.startswith("time_")}
    assert programs == {"varvisc", "release", "baseline", "openfoam"}
    assert printed.count("leaves out the flow 'carotid'") == 1
    timed_jobs = re.findall(r"rule time_.*?\n\n", printed, re.DOTALL)
    assert all("threads: 2" in job and "benchmark: " in job for job in timed_jobs)

    for line in re.findall(r"^ +(?:output|benchmark): (.*)", printed, re.MULTILINE):
        for output in (tmp_path / name for name in line.split(", ")):
            output.parent.mkdir(parents=True, exist_ok=True)
            is_a_file = output.suffix in (".nc", ".msh", ".stl", ".tsv")
            output.touch() if is_a_file else output.mkdir(exist_ok=True)
    planned(tmp_path, "--touch", "--forceall")

    for source in (style, tmp_path / "benchmarks/figures.py"):
        source.write_text("# changed")
    assert planned(tmp_path, "--dry-run")[0] == {"benchmark_present", "benchmark"}

    solver.write_text("# changed")
    rules = planned(tmp_path, "--dry-run")[0]
    assert {rule for rule in rules if not rule.startswith("benchmark")} == {
        "warm_up_varvisc",
        "time_varvisc_x1",
        "time_varvisc_x2",
    }


def test_the_carotid_needs_a_clone_and_only_one_run_solves_twice():
    assert "carotid/varvisc/defaults" not in Benchmarks(None, "results").runs
    runs = Benchmarks({"vampy": "clone"}, "results").runs
    assert runs["carotid/varvisc/defaults"].given["case"]["error_estimate"] == "indicator"
    for name in ("carotid/release/defaults", "vessel_beat/varvisc/second_solve"):
        assert "error_estimate" not in runs[name].given["case"]


def test_an_unknown_program_is_refused():
    with pytest.raises(InputError, match="no program 'openfaom'"):
        Benchmarks({"flows": {"cylinder": {"runs": {"openfaom": {"defaults": {}}}}}}, "results")


@pytest.mark.parametrize(
    ("errors", "expected"),
    [
        ([[3, 0], [1.5, 0], [0.5, 0]], Reach(20)),  # halfway from 10 to 40, in the logarithm
        ([[3, 3], [1.1, -1.5], [0.1, -0.5]], Reach(20)),  # the later of the two
        ([[0.2, 0], [1.5, 0], [0.5, 0]], Reach(20)),  # a lucky coarse mesh does not count
        ([[0.9, 0], [0.5, 0], [0.1, 0]], Reach(5, "≤")),
        ([[3, 0], [2, 0], [0.5, 1.2]], Reach(40, ">")),
    ],
)
def test_the_time_to_reach_a_tolerance(errors, expected):
    found = time_to_reach(1, [5, 10, 40], errors)
    assert (found.seconds, found.bound) == (pytest.approx(expected.seconds), expected.bound)


def test_a_ratio_of_bounds_is_a_bound_or_nothing():
    assert ratio_of(Reach(5, "≤"), Reach(10)) == ratio_of(Reach(5), Reach(10, ">")) == (0.5, "≤")
    assert ratio_of(Reach(5), Reach(10, "≤")) == (0.5, "≥")
    assert np.isnan(ratio_of(Reach(5, "≤"), Reach(10, "≤")).seconds)


def made_up(program, variant, seconds, drop, cores=1, **answers):
    return {
        **{"run": f"{program}/{variant}", "flow": "pipe", "program": program, "variant": variant},
        **{"cores": cores, "size": 1000, "drop": drop, "wall_shear": 2, "reference": REFERENCE},
        "rounds": [{"cpu_seconds": one, "wall_seconds": one / cores} for one in seconds],
        **answers,
    }


def test_the_tables_and_the_figure_come_from_the_dataset(tmp_path):
    runs = [
        made_up("ours", "coarse", [2], 98.5),
        made_up("ours", "defaults", [90, 8, 7], 100.5),
        made_up("ours", "two cores", [12], 100.5, cores=2),
        made_up("ours", "second solve", [11], 100.5, second_solve_seconds=3),
        made_up("peer", "coarse", [10], 101.5),
        made_up("peer", "fine", [40], 100.5),
        made_up("release", "defaults", [32], 100),
    ]
    dataset = dataset_of(runs, subject="ours", tolerance=0.01, machine="none")
    assert dataset.cpu_seconds.sizes == {"run": 7, "round": 3}
    dataset.to_netcdf(tmp_path / "benchmark.nc")
    present(tmp_path / "benchmark.nc")

    def table(name):
        return pd.read_csv(tmp_path / f"tables/{name}.csv")

    assert table("errors")["CPU s"].tolist() == [2, 8, 10, 40]
    assert table("time_to_tolerance")["ratio"].item() == 4 / 20
    assert table("same_case")["ratio"].item() == 8 / 32
    assert "+0.50 %" in (tmp_path / "tables/same_case.md").read_text()
    assert table("cores")["ratio"].item() == 6 / 8
    assert table("second_solve")["the second solve alone"].item() == 3
    assert (tmp_path / "figures/error_against_time.png").exists()


def test_a_child_that_nobody_waits_for_is_counted(tmp_path):
    child = "import time\nwhile time.process_time() < 0.3: pass"
    parent = f"import subprocess, sys; subprocess.Popen([sys.executable, '-c', {child!r}])"
    script = f"""from benchmarks.timed import *
with time_round(Path({str(tmp_path)!r})) as timed: timed.run([sys.executable, "-c", {parent!r}])"""
    execute([sys.executable, "-c", script], cwd=ROOT, FIREDRAKE_CACHE_DIR=str(tmp_path))
    assert json.loads((tmp_path / "rounds.jsonl").read_text())["cpu_seconds"] >= 0.3
