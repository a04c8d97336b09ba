"""Usage: job.py RULE CODE_DIGEST ARGUMENT...

Run from the shell, and not as a Snakemake script: mpiexec can then launch it, and it cannot borrow
from Snakemake's own environment a package that its rule's lacks.
"""

import signal
import sys

from varvisc.cli import exit_status
from varvisc.runtime import own_process

own_process.set()
signal.signal(signal.SIGINT, lambda *_: signal.raise_signal(signal.SIGTERM))  # so that a run saves
arguments, sys.argv[1:] = sys.argv[1:], []  # PETSc would read them as its own options


def work() -> None:
    from varvisc.studies.jobs import run_job

    run_job(*arguments)


sys.exit(exit_status(work))
