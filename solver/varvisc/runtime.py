"""The process around the solver: its environment, its MPI ranks and its signals."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from varvisc.errors import InputError, RunError

T = TypeVar("T")


def configure() -> None:
    """To be called before Firedrake is imported. What the user has set stands."""
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    # Parallel jobs contend for the lock of loopy's SQLite cache. Firedrake's own caches, written
    # by atomic renames, hold the finished kernels anyway.
    os.environ.setdefault("LOOPY_NO_CACHE", "1")
    # Presets carry options for solvers that a given run may never need.
    os.environ.setdefault("FIREDRAKE_DISABLE_OPTIONS_LEFT", "1")


def launched_rank() -> int:
    """This process's rank according to its launcher, known without starting MPI."""
    names = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK")
    return next((int(os.environ[name]) for name in names if name in os.environ), 0)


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


@contextmanager
def termination_request() -> Iterator[threading.Event]:
    """Turn SIGTERM and a hang-up into a flag, so that the step in hand can be saved."""
    requested = threading.Event()
    if threading.current_thread() is not threading.main_thread():
        yield requested
        return
    # Under nohup a hang-up is ignored, and stays so.
    numbers = [signal.SIGTERM] + [signal.SIGHUP] * (
        signal.getsignal(signal.SIGHUP) != signal.SIG_IGN
    )
    previous = {number: signal.signal(number, lambda *_: requested.set()) for number in numbers}
    try:
        yield requested
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler or signal.SIG_DFL)
