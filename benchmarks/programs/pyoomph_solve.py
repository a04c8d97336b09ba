"""The script of pyoomph_cylinder.py, which gets the run's case and options."""

import importlib.util
import json
import os
import sys

from benchmarks.timed import arguments, time_round


def main() -> None:
    if not importlib.util.find_spec("pyoomph"):
        raise SystemExit("error: pyoomph is not installed; add --sdm conda, or: make benchmark")
    run, folder = arguments()
    (folder / "run.json").write_text(json.dumps(run))
    os.environ["MKL_NUM_THREADS"] = "1"
    with time_round(folder) as timed:
        timed.run([sys.executable, "-m", "benchmarks.programs.pyoomph_cylinder", folder])


if __name__ == "__main__":
    main()
