"""The process around the solver: its environment, its MPI ranks and its signals."""

import ctypes
import os
import shutil
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from varvisc.errors import InputError, RunError

T = TypeVar("T")
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK")
_SIZE_VARIABLES = ("OMPI_COMM_WORLD_SIZE", "MPI_LOCALNRANKS")

own_process = threading.Event()
"""Set when the process is varvisc's command, and not somebody's program."""


def configure() -> None:
    """To be called before Firedrake is imported. What the user has set stands."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Parallel jobs contend for the lock of loopy's SQLite cache. Firedrake's own caches, written
    # by atomic renames, hold the finished kernels anyway.
    os.environ.setdefault("LOOPY_NO_CACHE", "1")
    # Presets carry options for solvers that a given run may never need.
    os.environ.setdefault("FIREDRAKE_DISABLE_OPTIONS_LEFT", "1")


def find_condas_compiler() -> None:
    """Kernels for a PETSc from conda-forge need the compiler beside it, though its environment may
    not be active."""
    prefix = Path(sys.base_prefix)
    if not any(prefix.glob("conda-meta/petsc-*.json")) or not (prefix / "bin/gcc").exists():
        return
    if shutil.which("mpicc") != str(prefix / "bin/mpicc"):
        folders = [Path(sys.prefix, "bin"), prefix / "bin", os.environ.get("PATH", os.defpath)]
        os.environ["PATH"] = os.pathsep.join(map(str, folders))
    # PyOP2 knows it only by its short name.
    for wrapper in ("OMPI", "MPICH"):
        os.environ[f"{wrapper}_CC"] = str(prefix / "bin/gcc")
        os.environ[f"{wrapper}_CXX"] = str(prefix / "bin/g++")


def choose_blas_kernels() -> str | None:
    """An OpenBLAS that is older than the processor takes it for a Prescott; give it AVX2 instead.

    Only the system's library is told, as the variable would slow NumPy's own. Returns the kernels.
    """
    try:
        blas = ctypes.CDLL("libopenblas.so.0")
        blas.openblas_get_corename.restype = ctypes.c_char_p
        if blas.openblas_get_corename() == b"Prescott" and "OPENBLAS_CORETYPE" not in os.environ:
            flags = Path("/proc/cpuinfo").read_text().split()
            if "avx2" in flags and "fma" in flags:
                stop, start = blas.gotoblas_dynamic_quit, blas.gotoblas_dynamic_init
                os.environ["OPENBLAS_CORETYPE"] = "Haswell"
                stop()
                start()
                del os.environ["OPENBLAS_CORETYPE"]
        return blas.openblas_get_corename().decode()
    except (OSError, AttributeError):  # another BLAS, or one built for a single processor
        return None


def launched_rank() -> int:
    """This process's rank according to its launcher, known without starting MPI."""
    return next((int(os.environ[name]) for name in _RANK_VARIABLES if name in os.environ), 0)


def launched_size() -> int:
    """How many ranks `mpiexec` says that it has started."""
    return next((int(os.environ[name]) for name in _SIZE_VARIABLES if name in os.environ), 1)


def is_launched() -> bool:
    return any(name in os.environ for name in (*_RANK_VARIABLES, "SLURM_PROCID"))


def on_root(comm: Any, action: Callable[[], T]) -> T:
    """Run `action` on rank 0 and give every rank its result or its error."""
    if comm.size == 1:
        return action()
    outcome: Any = None
    if comm.rank == 0:
        try:
            outcome = action()
        except (InputError, RunError) as error:
            outcome = error
    outcome = comm.bcast(outcome)
    if isinstance(outcome, Exception):
        raise outcome
    return outcome


def on_root_alone(comm: Any, action: Callable[[], T]) -> T | None:
    """The same for a large result, which the other ranks do not get."""
    kept: list[T] = []
    on_root(comm, lambda: kept.append(action()))
    return kept[0] if kept else None


@contextmanager
def termination_request() -> Iterator[threading.Event]:
    """Turn SIGTERM and a hang-up into a flag, so that the work in hand can be saved."""
    requested = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield requested
        return
    numbers = [signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, lambda *_: requested.set()) for number in numbers}
    try:
        yield requested
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
