"""Run from the shell and not as a Snakemake script, so that mpiexec can launch it."""

import sys

from varvisc.cli import exit_status
from varvisc.runtime import own_process
from varvisc.studies.jobs import solve_member

arguments, sys.argv[1:] = sys.argv[1:], []  # PETSc would read them as its own options
own_process.set()
sys.exit(exit_status(lambda: solve_member(*arguments)))
