"""Run Snakemake as a child, whose jobs end with this process."""

import logging
import signal
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil

from varvisc.errors import RunError
from varvisc.runtime import termination_request

POLL_SECONDS = 0.1


def run_snakemake(arguments: list[str], folder: Path) -> int:
    """Returns its status."""
    with termination_request() as terminated:
        command = [sys.executable, "-m", __name__, *arguments]
        head = psutil.Popen(command, cwd=folder, stdin=subprocess.DEVNULL)
        try:
            while head.poll() is None and not terminated.wait(POLL_SECONDS):
                pass
        except KeyboardInterrupt:
            _stop(head)
            raise
        if head.poll() is None:
            _stop(head)
            raise RunError("terminated; the same command continues from there")
    return int(head.returncode)


def _stop(head: psutil.Popen) -> None:
    """On SIGTERM Snakemake would let its jobs finish. On SIGINT it cancels those of a cluster, and
    waits for those on this machine, which save their state when they are sent SIGTERM."""
    seen, told = set[psutil.Process](), set[psutil.Process]()
    while head.poll() is None:
        with suppress(psutil.NoSuchProcess):
            seen.update(head.children(recursive=True))
            head.send_signal(signal.SIGINT)  # again and again, as it may not be listening yet
        for process in seen - told:
            with suppress(psutil.NoSuchProcess):
                if _is_a_job(process):
                    told.add(process)
                    process.terminate()
        time.sleep(POLL_SECONDS)
    for process in seen - told:  # such as a Gmsh whose job has gone
        with suppress(psutil.NoSuchProcess):
            process.terminate()


def _is_a_job(process: psutil.Process) -> bool:
    """Not its shell or its mpiexec: they end with it, and would not wait for it to save."""
    is_python = process.name().startswith("python")
    return is_python and any(word.endswith("/job.py") for word in process.cmdline())


def _interrupt_once(*_: object) -> None:
    """Ctrl-C reaches Snakemake from the terminal and from `_stop`. A second one would cut short its
    cancelling of jobs. That those jobs then fail is no news."""
    signal.signal(signal.SIGINT, lambda *_: None)
    logging.disable()
    raise KeyboardInterrupt


if __name__ == "__main__":
    signal.signal(signal.SIGINT, _interrupt_once)
    with suppress(KeyboardInterrupt):
        from snakemake.cli import main

        main()
    sys.exit(130)
