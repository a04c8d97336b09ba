"""Cluster jobs that outlive the snakemake which submitted them.

Snakemake marks each output of a submitted job with the job's id. Once the job starts it overwrites
that id, and when it ends it removes the mark; but only the head records what the output was made
from. So jobs keep a copy of the marks, under the name of their plan, for the next head to settle.
"""

import json
import logging
import re
import shutil
import subprocess
import time
from contextlib import suppress
from pathlib import Path

from varvisc.studies.engine import MARKS, RECORDS

log = logging.getLogger(__name__)

COPIES = Path(".snakemake/varvisc/submitted")
POLL_SECONDS = 5
_LIVE = re.compile(
    r"^\s*(PENDING|RUNNING|CONFIGURING|COMPLETING|SUSPENDED|REQUEUED|job_state = [QRHWESTB])", re.M
)
_UNKNOWN = re.compile(r"invalid job|unknown job|illegally formed|has finished|history", re.I)


def _job_ids(folder: Path) -> dict[Path, str]:
    found = {}
    for mark in folder.rglob("*"):
        with suppress(OSError, ValueError):
            if job := json.loads(mark.read_text()).get("external_jobid"):
                found[mark.relative_to(folder)] = job
    return found


def copy_marks(plan: str) -> None:
    for name in _job_ids(MARKS):
        with suppress(OSError):  # its job has just ended
            (copy := COPIES / plan / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(MARKS / name, copy)


def _unrecorded(folder: Path) -> dict[Path, str]:
    """Drops the copies for jobs whose end a head has seen."""
    for name in _job_ids(folder):
        record = RECORDS / name
        if record.exists() and record.stat().st_mtime_ns > (folder / name).stat().st_mtime_ns:
            (folder / name).unlink()
    return _job_ids(folder)


def wait_for_them() -> None:
    found = [_job_ids(MARKS), *map(_unrecorded, COPIES.glob("*"))]
    marks = [(job, MARKS / name) for ids in found for name, job in ids.items()]

    def lives(job: str) -> bool:  # a group has a mark for each of its runs
        return is_live(job, is_marked=any(mark.exists() for one, mark in marks if one == job))

    if live := sorted(filter(lives, {job for job, _ in marks})):
        log.warning("waiting for the jobs of an earlier snakemake: %s", ", ".join(live))
        while any(map(lives, live)):
            time.sleep(POLL_SECONDS)


def settle(plan: str) -> None:
    """Their outputs stand for as long as their plan does. Then they are marked to be made again."""
    for folder in COPIES.glob("*"):
        for name in _unrecorded(folder):
            (RECORDS / name).unlink(missing_ok=True)  # of an output that the job has replaced
            if folder.name != plan:
                (MARKS / name).parent.mkdir(parents=True, exist_ok=True)
                (folder / name).replace(MARKS / name)
        if folder.name != plan:
            shutil.rmtree(folder)


def is_live(job: str, is_marked: bool = True) -> bool:
    """If the scheduler does not answer, only the removal of the job's mark shows its end."""
    for command in (["squeue", "--noheader", "--format=%T", "--jobs", job], ["qstat", "-f", job]):
        if not shutil.which(command[0]):
            continue
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if is_marked and done.returncode and not _UNKNOWN.search(done.stderr + done.stdout):
            log.warning("%s did not answer for the job %s; asking again", command[0], job)
            return True
        if _LIVE.search(done.stdout):
            return True
    return False
