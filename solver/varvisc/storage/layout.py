"""What a run's folder in the workflow holds: exactly one of these files."""

RUN_FILE = "run.nc"
FAILURE_FILE = "diverged.txt"
UNFINISHED_FILE = "unfinished.txt"
"""From a run that failed in a group of jobs, which must not fail its siblings."""
