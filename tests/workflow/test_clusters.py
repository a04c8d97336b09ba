"""The shipped profiles against stand-ins for a scheduler's commands."""

import json
import os
import re
import subprocess
import sys

import pytest

import varvisc
from cases import ENVIRONMENT, ROOT, channel, commands, execute, save
from varvisc.scaffold import create_project
from varvisc.storage.atomic import exclusive
from varvisc.studies import orphans
from varvisc.studies.orphans import is_live

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("clusters")]

CASE = channel(formulation="GL", time={"step": 0.02, "end": 0.04})
GENERIC = ["--profile", "workflow/profiles/generic", "--retries", "0", "--latency-wait", "1"]
GENERIC += ["--seconds-between-status-checks", "1"]
# Runs the job at once, after whatever the test wants to happen while it is queued.
QSUB = """echo "$@" >>submitted; bash queued.sh; bash "${@: -1}" >>jobs.log 2>&1; echo "$?.$$" """
QSTAT = """echo "job_state = F"; echo "Exit_status = ${2%.*}" """


def test_a_group_runs_what_was_planned_and_survives_one_of_its_runs(tmp_path):
    create_project(tmp_path)
    sweep = {"kind": {"good": {}, "bad": {"petsc_options": {"pc_type": "no such"}}}}
    config = {"studies": {"own": {"case": CASE, "sweep": sweep}}}
    save(config, tmp_path / "config.yaml")
    (tmp_path / "edited.yaml").write_text(json.dumps(config).replace('"peak": 15', '"peak": 99'))
    (tmp_path / "queued.sh").write_text("cp edited.yaml config.yaml")
    assert execute(["snakemake", "--cores", "1", "--until", "mesh"], cwd=tmp_path).returncode == 0
    targets = [f"results/studies/own/runs/{name}" for name in sweep["kind"]]
    execute(
        ["snakemake", *GENERIC, *targets],
        cwd=tmp_path,
        **commands(tmp_path, qsub=QSUB, qstat=QSTAT),
    )

    (request,) = (tmp_path / "submitted").read_text().splitlines()
    assert int(re.search(r"walltime=(\d+)", request)[1]) >= 8 * 5 * 60
    assert '"peak": 15' in varvisc.open_run(tmp_path / targets[0] / "run.nc").case
    assert "petsc_options" in (tmp_path / targets[1] / "unfinished.txt").read_text()


def test_an_mpi_job_asks_for_a_chunk_and_its_memory_for_each_rank(tmp_path):
    create_project(tmp_path)
    save({"studies": {"own": {"case": CASE, "ranks": 4}}}, tmp_path / "config.yaml")
    assert execute(["snakemake", "--cores", "1", "--until", "mesh"], cwd=tmp_path).returncode == 0
    path = commands(tmp_path, qsub='echo "$@" >>submitted; echo -29.1', qstat=QSTAT)
    # PBS's status for a job that it killed at its time limit. Snakemake must not wait for it.
    done = execute(
        ["snakemake", *GENERIC, "--cores", "2", "results/studies/own/runs/case"],
        cwd=tmp_path,
        **path,
    )
    assert done.returncode != 0
    memory = re.search(
        r"select=4:ncpus=1:mpiprocs=1:mem=(\d+)mb", (tmp_path / "submitted").read_text()
    )[1]
    assert 500 < int(memory) < 1000
    assert f"mem_mb_per_cpu={memory}" in done.stderr + done.stdout


def test_a_second_snakemake_finds_the_work_done_and_cores_limit_the_ranks(tmp_path):
    create_project(tmp_path)
    save({"studies": {"own": {"case": CASE, "ranks": 4}}}, tmp_path / "config.yaml")
    command = ["snakemake", "--cores", "1", "results/studies/own/runs/case"]
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    both = [subprocess.Popen(command, cwd=tmp_path, env=ENVIRONMENT, **streams) for _ in range(2)]
    assert sorted("Nothing to be done" in process.communicate()[0] for process in both) == [
        False,
        True,
    ]
    assert varvisc.open_run(tmp_path / command[-1] / "run.nc").ranks == 1


@pytest.mark.parametrize(
    ("qstat", "status"),
    [
        ("echo 'job_state = R'; echo 'Variable_List = HISTFILE=.bash_history'", "running"),
        ("echo 'cannot connect to server' >&2; exit 1", "running"),
        ("echo 'Unknown Job Id 7' >&2; exit 1", "success"),
        ("echo '    job_state = F'; echo '    Exit_status = 1'", "failed"),
    ],
)
def test_a_jobs_status(tmp_path, qstat, status):
    script = ROOT / "workflow/profiles/generic/status.sh"
    assert (
        execute(["bash", script, "7"], **commands(tmp_path, qstat=qstat)).stdout.strip() == status
    )


@pytest.mark.parametrize(
    ("error", "lives"), [("Socket timed out", True), ("Invalid job id", False)]
)
def test_a_failed_squeue_does_not_end_a_job(tmp_path, monkeypatch, error, lives):
    monkeypatch.setenv("PATH", commands(tmp_path, squeue=f"echo {error} >&2; exit 1")["PATH"])
    assert is_live("7") == lives
    assert not is_live("7", is_marked=False)


@pytest.mark.parametrize("order", ["ab", "ba"])
def test_a_silent_scheduler_leaves_a_group_alive_until_its_last_run(tmp_path, monkeypatch, order):
    monkeypatch.setenv("PATH", commands(tmp_path, squeue="exit 1")["PATH"])
    monkeypatch.chdir(tmp_path)
    orphans.MARKS.mkdir(parents=True)
    finished, running = (save({"external_jobid": "7"}, orphans.MARKS / name) for name in order)
    orphans.copy_marks("plan")
    finished.unlink()
    monkeypatch.setattr(orphans.time, "sleep", lambda _: running.unlink())
    orphans.wait_for_them()
    assert not running.exists()


def test_listing_does_not_wait_for_a_running_workflow(tmp_path):
    create_project(tmp_path)
    save({"studies": {"own": {"case": CASE}}}, tmp_path / "config.yaml")
    with exclusive(tmp_path / ".snakemake/varvisc.lock"):
        for flag in ("--summary", "--list-rules", "--lp", "--list-in", "--report"):
            done = execute(["timeout", "100", "snakemake", flag], cwd=tmp_path)
            # There is nothing to report yet.
            assert done.returncode == (flag == "--report"), done.stderr
    assert not (tmp_path / "envs/Dockerfile").exists()


def launched(folder, ranks, **environment):
    """The environment that launch.sh gives a job."""
    script = ROOT / "workflow/scripts/launch.sh"
    done = execute(["bash", script, str(ranks), "env", "-0"], cwd=folder, **environment)
    return dict(line.split("=", 1) for line in done.stdout.split("\0") if line)


def test_a_serial_job_knows_no_process_manager(tmp_path):
    found = launched(tmp_path, 1, PMI_FD="7", PMIX_RANK="0", SLURM_JOB_ID="3", PMIX_MCA_gds="hash")
    assert [name for name in found if name.startswith(("PMI", "SLURM"))] == ["PMIX_MCA_gds"]


def test_an_mpi_job_learns_its_allocation(tmp_path):
    found = launched(
        tmp_path, 3, SLURM_JOB_ID="3", **commands(tmp_path, srun=r"printf 'b\na\nb\n'")
    )
    layout = [found[f"SLURM_{name}"] for name in ("NODELIST", "TASKS_PER_NODE", "NNODES")]
    assert layout == ["a,b", "1,2", "2"]


def test_no_rank_is_pinned_to_a_core():
    script = "import os; os.write(1, b'%d ' % len(os.sched_getaffinity(0)))"
    launch = ["bash", ROOT / "workflow/scripts/launch.sh", "2", "mpiexec", "-n", "2"]
    counts = execute([*launch, sys.executable, "-c", script]).stdout.split()
    assert counts == [str(len(os.sched_getaffinity(0)))] * 2
