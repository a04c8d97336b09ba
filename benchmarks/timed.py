"""Run one process on an otherwise idle machine, and measure it from outside."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import xarray as xr

import varvisc

ENVIRONMENT = os.environ | {
    "PYTHONDONTWRITEBYTECODE": "",
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
}
Case = dict[str, Any]


class Timing(NamedTuple):
    seconds: float
    megabytes: float
    cpu_seconds: float
    """With those of its children."""


def timed(command: list[Any], **environment: str) -> Timing:
    start = time.perf_counter()
    process = subprocess.Popen(
        list(map(str, command)),
        env=ENVIRONMENT | environment,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.PIPE,
        text=True,
    )
    assert process.stderr is not None
    printed = process.stderr.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"{command} failed:\n{printed}")
    return Timing(
        time.perf_counter() - start, usage.ru_maxrss / 1024, usage.ru_utime + usage.ru_stime
    )


def with_steps(case: Case, steps: int, **time_keys: Any) -> Case:
    return case | {"time": case["time"] | {"end": None, "steps": steps, **time_keys}}


def ours(case: Case, folder: Path, ranks: int = 1, **environment: str) -> tuple[Timing, xr.Dataset]:
    path = folder / "case.yaml"
    is_a_release = "PYTHONPATH" in environment  # which solves once, and knows no such key
    path.write_text(json.dumps(case if is_a_release else case | {"error_estimate": "indicator"}))
    launcher = ["mpiexec", "-n", ranks] if ranks > 1 else []
    timing = timed([*launcher, sys.executable, "-m", "varvisc", "solve", path], **environment)
    return timing, varvisc.open_run(path.with_suffix(".nc"))


def baseline(case: Case, folder: Path) -> Timing:
    """Leaves its final fields in baseline.npz."""
    path = folder / "baseline.json"
    path.write_text(json.dumps(case))
    return timed(
        [sys.executable, Path(__file__).with_name("baseline.py"), path, path.with_suffix(".npz")]
    )
