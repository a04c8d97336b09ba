"""What a run's folder in the workflow holds: exactly one of these two files."""

RUN_FILE = "run.nc"
FAILURE_FILE = "diverged.txt"
