"""A small workflow through the shipped profile, on a real Slurm of two nodes."""

import os
import tempfile
from pathlib import Path

import psutil
import pytest

import varvisc
from cases import ROOT, channel, difference, execute, save
from varvisc.scaffold import create_project

pytestmark = pytest.mark.slurm

CONFIG = """\
ClusterName=varvisc
SlurmctldHost=head
SlurmUser=root
AuthInfo=socket={state}/munge.socket
StateSaveLocation={state}/controller
SlurmdSpoolDir={state}/%n
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/%n.pid
SlurmctldLogFile={state}/slurmctld.log
SlurmdLogFile={state}/%n.log
JobCompType=jobcomp/filetxt
JobCompLoc={state}/jobs.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=node[1-2] CPUs=2 RealMemory=16000
PartitionName=test Nodes=ALL Default=YES State=UP
"""


def daemons():
    return {
        p.pid
        for p in psutil.process_iter(["name"])
        if p.info["name"].startswith(("slurm", "munged"))
    }


SNAKEMAKE = " ".join(
    [
        "snakemake --profile workflow/profiles/slurm --cores 2 --latency-wait 5",
        # With no accounting database, Snakemake would otherwise wait for ever.
        "--slurm-no-account --slurm-status-command squeue",
        "--slurm-init-seconds-before-status-checks 2 --seconds-between-status-checks 2",
    ]
)
CASE = channel(formulation="GL", time={"step": 0.02, "end": 0.04})


def on_the_cluster(project, studies, script, **environment):
    """Run a shell script in a new project. Returns Slurm's record of each job."""
    assert os.geteuid() == 0, "namespaces and slurmd need root: sudo make test-slurm"
    create_project(project)
    save({"studies": studies}, project / "config.yaml")
    before = daemons()
    with tempfile.TemporaryDirectory() as state:  # a short path, for the sockets
        Path(state, "etc").mkdir()
        Path(state, "etc/slurm.conf").write_text(CONFIG.format(state=state))
        namespaces = "unshare --mount --net --uts --pid --fork --kill-child --mount-proc".split()
        inside = [ROOT / "tests/slurm/inside.sh", state, "bash", "-ec", script]
        done = execute([*namespaces, *inside], cwd=project, **environment)
        assert done.returncode == 0, (done.stdout + done.stderr)[-8000:]
        jobs = Path(state, "jobs.txt").read_text().splitlines()
    assert daemons() == before
    return jobs


def run_of(project, place):
    return varvisc.open_run(project / f"results/studies/{place}/run.nc")


def test_an_mpi_job_across_two_nodes_and_a_group_of_tiny_ones_with_a_cold_kernel_cache(tmp_path):
    studies = {
        "parallel": {"case": CASE, "ranks": 3},
        "tiny": {"case": CASE, "sweep": {"time.step": [0.02, 0.01]}},
    }
    jobs = on_the_cluster(
        tmp_path, studies, f"{SNAKEMAKE} --retries 0", FIREDRAKE_CACHE_DIR=str(tmp_path / "kernels")
    )
    assert all("JobState=COMPLETED" in job for job in jobs)
    assert sum("NodeCnt=2" in job and "ProcCnt=3" in job for job in jobs) == 1
    assert sum("ProcCnt=2" in job for job in jobs) == 1  # the group

    parallel, serial = run_of(tmp_path, "parallel/runs/case"), run_of(tmp_path, "tiny/runs/0.02")
    assert (parallel.ranks, serial.ranks) == (3, 1)
    assert difference(parallel, serial, "pressure") < 1e-8
    assert (tmp_path / "results/report.html").exists()


def test_a_job_killed_at_its_time_limit_goes_on_from_its_checkpoint(tmp_path):
    case = channel(
        formulation="GL", time={"step": 0.01, "steps": 300}, output={"checkpoint_seconds": 0}
    )
    case["boundaries"]["inlet"]["peak"] = "10 + 5*sin(9*t)"
    script = f"""
        {SNAKEMAKE} results/studies/long/runs/case &
        until [ -e results/studies/long/checkpoints/case.checkpoint ]; do sleep 0.05; done
        pkill -STOP -f '^[^ ]*python[^ ]* [^ ]*job.py solve'
        scontrol update JobId=$(squeue -h -o %i) EndTime=now+1
        wait $!
    """
    jobs = on_the_cluster(tmp_path, {"long": {"case": case}}, script)
    assert sum("JobState=TIMEOUT" in job for job in jobs) == 1
    assert (
        "continuing from step" in (tmp_path / "results/logs/studies/long/runs/case.log").read_text()
    )
    assert difference(run_of(tmp_path, "long/runs/case"), varvisc.solve(case), "pressure") < 1e-8


@pytest.mark.parametrize("state", ["PENDING", "RUNNING"])
def test_a_restart_waits_for_the_jobs_of_a_head_that_was_killed(tmp_path, state):
    target = "results/studies/one/runs/case"
    script = f"""
        snakemake --cores 1 --until mesh
        scontrol update PartitionName=test State=DOWN
        {SNAKEMAKE} {target} &
        until [ -n "$(squeue -h)" ]; do sleep 0.2; done
        sleep 2; kill -9 $!
        (sleep {10 * (state == "PENDING")}; scontrol update PartitionName=test State=UP) &
        until [ {state} = PENDING -o -e results/logs/studies/one/runs/case.log ]; do sleep 0.1; done
        {SNAKEMAKE} {target}
    """
    assert len(on_the_cluster(tmp_path, {"one": {"case": CASE}}, script)) == 1
    assert run_of(tmp_path, "one/runs/case").sizes["time"] == 2

    # No head saw that job end, and yet a changed case must not keep its result.
    longer = CASE | {"time": {"step": 0.02, "end": 0.06}}
    save({"studies": {"one": {"case": longer}}}, tmp_path / "config.yaml")
    assert execute(["snakemake", "--cores", "1", target], cwd=tmp_path).returncode == 0
    assert run_of(tmp_path, "one/runs/case").sizes["time"] == 3
