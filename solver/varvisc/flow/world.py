"""Starting Firedrake, and the ranks that it runs on."""

import ctypes
import gc
import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import ModuleType
from typing import Any

from varvisc.errors import InputError, RunError
from varvisc.runtime import (
    choose_blas_kernels,
    configure,
    find_condas_compiler,
    is_launched,
    launched_size,
    own_process,
)

# Without them Open MPI starts a daemon and probes for networks, for a third of a second.
_ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}
# What Firedrake loads for its plots, random fields and checkpoints.
_LEFT_OUT: dict[str, Any] = {
    "firedrake.pyplot": None,
    "firedrake.randomfunctiongen": ModuleType("nothing"),
    "h5py": ModuleType("nothing"),
}


def world() -> Any:
    """The communicator of all ranks, with Firedrake started."""
    configure()
    if "firedrake" not in sys.modules:
        choose_blas_kernels()
    find_condas_compiler()
    try:
        if own_process.is_set() and "firedrake" not in sys.modules:
            _start_quickly()
        import firedrake
    except ModuleNotFoundError as error:
        raise RunError(f"solving needs Firedrake ({error}); see docs/install.md") from None
    if own_process.is_set() and launched_size() > firedrake.COMM_WORLD.size:
        raise RunError(
            "this mpiexec belongs to another MPI than Firedrake's, so each rank would solve the "
            "whole case alone; use the one that `. .venv/bin/activate` gives"
        )
    return firedrake.COMM_WORLD


def _start_quickly() -> None:
    """Without what only a user's own program could miss."""
    settings = {} if is_launched() else {k: v for k, v in _ALONE.items() if k not in os.environ}
    os.environ.update(settings)
    left_out = {name: module for name, module in _LEFT_OUT.items() if name not in sys.modules}
    sys.modules.update(left_out)
    # The import creates millions of lasting objects; collecting among them is wasted time.
    gc.disable()
    try:
        import firedrake  # noqa: F401
        from petsctools import get_petscvariables
        from pyop2.compilation import set_default_compiler
    finally:
        gc.freeze()
        gc.enable()
        for name in left_out:
            del sys.modules[name]
        for name in settings:
            del os.environ[name]
    # Or else it would run the compiler twice for every cached kernel, to ask who it is.
    set_default_compiler(get_petscvariables()["CC"])


def release_memory(comm: Any) -> None:
    """Collective, since in parallel PETSc frees what Python drops only when all ranks do."""
    from firedrake.petsc import PETSc

    if comm.size > 1:
        PETSc.garbage_cleanup(comm)
    with suppress(AttributeError):  # glibc keeps the holes of its heap until it is asked
        ctypes.CDLL(None).malloc_trim(0)


@contextmanager
def together(comm: Any) -> Iterator[None]:
    """End all ranks when one fails alone, as when it runs out of memory. The rest would wait for
    ever."""
    try:
        yield
    except (InputError, RunError):
        raise  # every rank raises these
    except Exception as error:
        if comm.size > 1:
            cause = "out of memory" if isinstance(error, MemoryError) else traceback.format_exc()
            print(f"error: on rank {comm.rank}: {cause}", file=sys.stderr, flush=True)
            comm.Abort(1)
        raise
