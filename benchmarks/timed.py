"""Time a program from outside, with all the processes that it starts.

Snakemake only samples a job, after its first 15 s twice a minute, and so misses up to 30 s of CPU
time. The kernel's own count misses nothing.
"""

import ctypes
import json
import os
import resource
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

ROUNDS = "rounds.jsonl"
_PR_SET_CHILD_SUBREAPER = 36
_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "PYTHONDONTWRITEBYTECODE": "",
    "FIREDRAKE_CACHE_DIR": os.environ.get("FIREDRAKE_CACHE_DIR", f"{sys.prefix}/.cache"),
}


def arguments() -> tuple[dict[str, Any], Path]:
    """Of a program's module: its run, and its folder."""
    folder = Path(sys.argv[2])
    folder.mkdir(parents=True, exist_ok=True)
    return json.loads(sys.argv[1]), folder


def _compiled_kernels() -> int:
    return len(list(Path(_ENVIRONMENT["FIREDRAKE_CACHE_DIR"]).rglob("*.so")))


def _cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


class Round:
    def __init__(self) -> None:
        self.wall_seconds = self.cpu_seconds = 0.0

    def run(self, command: Sequence[Any]) -> None:
        # Adopts the processes that the program does not wait for, whose time would be lost.
        ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
        cpu, start = _cpu_seconds(), time.perf_counter()
        subprocess.run(list(map(str, command)), env=os.environ | _ENVIRONMENT, check=True)
        self.wall_seconds += time.perf_counter() - start
        with suppress(ChildProcessError):
            while True:
                os.wait()
        self.cpu_seconds += _cpu_seconds() - cpu


@contextmanager
def time_round(folder: Path) -> Iterator[Round]:
    """Adds a line to the folder's rounds. Only the commands that the round runs are timed."""
    kernels, timed = _compiled_kernels(), Round()
    yield timed
    record = vars(timed) | {
        "megabytes": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024,
        "compiled_kernels": _compiled_kernels() - kernels,
    }
    with (folder / ROUNDS).open("a") as file:
        print(json.dumps(record), file=file)


def use_condas_compiler() -> None:
    """PyOP2 knows it only by its short name. Today's varvisc sees to that itself."""
    if (compiler := Path(sys.base_prefix, "bin/gcc")).exists():
        os.environ["OMPI_CC"] = str(compiler)
        os.environ["PATH"] += f"{os.pathsep}{compiler.parent}"
