import os
import signal
import subprocess
import time

import pandas as pd
import psutil
import pytest

import varvisc
from cases import ENVIRONMENT, FLUID, channel, command, execute, law_of, save
from varvisc.analysis.names import RESULT_NAMES
from varvisc.cli import main
from varvisc.physics.developed import DevelopedFlow
from varvisc.storage.atomic import exclusive

pytestmark = pytest.mark.xdist_group("study command")


@pytest.mark.slow
def test_from_a_case_to_its_answers_and_then_to_a_tighter_tolerance(tmp_path):
    (folder := tmp_path / "my flow").mkdir()
    case = channel(
        time="steady", mesh={"geometry": "channel", "length": 2, "size": 0.25, "aspect": 2}
    )
    case["boundaries"]["inlet"] = {"type": "inflow", "flow_rate": 10, "profile": "developed"}
    save(case, folder / "case.yaml")
    exact = 2 * DevelopedFlow.carrying(10, law_of(FLUID), 0.5, 2).gradient

    def study(tolerance):
        done = execute(
            command("study", "case.yaml", "--accuracy", tolerance, "-o", "out", "--cores", 1),
            cwd=folder,
        )
        assert done.returncode == 0, done.stderr
        drop = pd.read_csv(
            folder / "out/studies/case/tables/answers.csv", index_col="quantity"
        ).loc["pressure_drop"]
        assert abs(drop.value - exact) < drop.error == drop.mesh_error < tolerance * exact
        return {
            path: path.stat().st_mtime_ns for path in folder.glob("out/studies/case/runs/*/run.nc")
        }

    rough = study(0.01)
    assert rough.items() < study(1e-4).items()
    page = (folder / "out/report.html").read_text()
    assert page.index("pressure_drop") < page.index("Advice on form and cut") < page.index("<img")
    assert set(varvisc.open_run(folder / "out/studies/case/study.nc").variables) <= RESULT_NAMES | {
        "scheme"
    }


def test_bad_input_is_refused_before_anything_is_made(tmp_path, capsys):
    path = save(channel(probes={"far": [9, 9]}), tmp_path / "case.yaml")
    assert main(["study", str(path), "-o", str(tmp_path / "out")]) == 2
    assert "outside the domain" in capsys.readouterr().err
    assert not (tmp_path / "out").exists()


def started(path, folder):
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    # Tests that run in a shell's background ignore SIGINT, and a child would inherit that.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return psutil.Popen(
            command("study", path, "-o", folder), env=ENVIRONMENT, process_group=0, **streams
        )
    finally:
        signal.signal(signal.SIGINT, before)


@pytest.mark.slow
def test_two_commands_on_one_folder_each_solve_their_own_case(tmp_path):
    """Both wait for a third, and the file of the first changes meanwhile."""
    path, out, both = tmp_path / "case.yaml", tmp_path / "out", []
    with exclusive(out / ".snakemake/varvisc.lock"):
        for steps in (2, 3):
            both.append(started(save(channel(time={"step": 0.01, "steps": steps}), path), out))
            assert any("waiting for" in line for line in both[-1].stdout)
        both[1].suspend()
    for steps, process in zip((2, 3), both, strict=True):
        process.resume()
        printed = process.communicate()[0]
        assert process.returncode == 0, printed
        assert varvisc.open_run(out / "studies/case/runs/case/run.nc").sizes["time"] == steps


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stop", "status", "words"),
    [
        (lambda pid: os.kill(pid, signal.SIGTERM), 1, "the same command continues"),
        (lambda pid: os.killpg(pid, signal.SIGINT), 130, "interrupted"),
    ],
    ids=["sigterm", "ctrl-c"],
)
def test_a_signal_stops_the_jobs_and_they_save_their_state(tmp_path, stop, status, words):
    case = channel(time={"step": 0.01, "steps": 100_000}, output={"paraview_every": 1})
    case["boundaries"]["inlet"]["peak"] = "10 + sin(9*t)"
    process = started(save(case, tmp_path / "case.yaml"), out := tmp_path / "out")
    while not list(out.glob("studies/case/checkpoints/*frames/*.vtu")):
        assert process.poll() is None, process.stdout.read()
        time.sleep(0.05)
    descendants = process.children(recursive=True)
    stop(process.pid)
    printed = process.communicate()[0]
    assert (process.returncode, words in printed, "Error" in printed) == (status, True, False), (
        printed
    )
    assert not psutil.wait_procs(descendants, timeout=5)[1]
    assert (out / "studies/case/checkpoints/case.checkpoint").exists()
