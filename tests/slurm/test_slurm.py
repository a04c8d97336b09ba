"""A small workflow through the shipped profile, on a real one-node Slurm."""

import os
import socket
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
SlurmctldHost={host}(127.0.0.1)
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser=root
AuthInfo=socket={state}/munge.socket
StateSaveLocation={state}/controller
SlurmdSpoolDir={state}/node
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
SlurmctldLogFile={state}/slurmctld.log
SlurmdLogFile={state}/slurmd.log
JobCompType=jobcomp/filetxt
JobCompLoc={state}/jobs.txt
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SlurmdParameters=config_overrides
NodeName=node NodeHostname={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=16000
PartitionName=test Nodes=node Default=YES State=UP
"""


def daemons():
    return {
        p.pid
        for p in psutil.process_iter(["name"])
        if p.info["name"].startswith(("slurm", "munged"))
    }


def test_a_two_rank_job_and_a_group_of_tiny_ones_with_a_cold_kernel_cache(tmp_path):
    assert os.geteuid() == 0, "namespaces and slurmd need root: sudo make test-slurm"
    create_project(tmp_path)
    case = channel(formulation="GL", time={"step": 0.02, "end": 0.04})
    studies = {
        "parallel": {"case": case, "ranks": 2},
        "tiny": {"case": case, "sweep": {"time.step": [0.02, 0.01]}},
    }
    save({"studies": studies}, tmp_path / "config.yaml")
    before = daemons()
    with tempfile.TemporaryDirectory() as state:  # a short path, for the sockets
        Path(state, "etc").mkdir()
        host = socket.gethostname().split(".")[0]
        Path(state, "etc/slurm.conf").write_text(CONFIG.format(state=state, host=host))
        done = execute(
            [
                *"unshare --mount --net --pid --fork --kill-child --mount-proc".split(),
                *(ROOT / "tests/slurm/inside.sh", state),
                *"snakemake --profile workflow/profiles/slurm --cores 2 --retries 0".split(),
                # With no accounting database, Snakemake would otherwise wait for ever.
                *"--slurm-no-account --slurm-status-command squeue".split(),
                *"--slurm-init-seconds-before-status-checks 5".split(),
                *"--seconds-between-status-checks 3".split(),
            ],
            cwd=tmp_path,
            FIREDRAKE_CACHE_DIR=str(tmp_path / "kernels"),
        )
        assert done.returncode == 0, (done.stdout + done.stderr)[-8000:]
        jobs = Path(state, "jobs.txt").read_text().splitlines()
    assert daemons() == before
    assert all("JobState=COMPLETED" in job for job in jobs)
    assert sum("ProcCnt=2" in job for job in jobs) == 2  # the MPI job, and the group

    parallel = varvisc.open_run(tmp_path / "results/studies/parallel/runs/case/run.nc")
    serial = varvisc.open_run(tmp_path / "results/studies/tiny/runs/0.02/run.nc")
    assert (parallel.ranks, serial.ranks) == (2, 1)
    assert difference(parallel, serial, "pressure") < 1e-8
    assert (tmp_path / "results/report.html").exists()
