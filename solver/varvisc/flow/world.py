"""Starting Firedrake, and the ranks that it runs on."""

import os
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

from varvisc.errors import InputError, RunError
from varvisc.runtime import choose_blas_kernels, configure, is_launched, own_process

# Without them Open MPI starts a daemon and probes for networks, for a third of a second.
_ALONE = {"OMPI_MCA_ess_singleton_isolated": "1", "OMPI_MCA_pml": "ob1", "OMPI_MCA_btl": "self"}


def world() -> Any:
    """The communicator of all ranks, with Firedrake started."""
    configure()
    if "firedrake" not in sys.modules:
        choose_blas_kernels()
    try:
        with _quickly() if own_process.is_set() else nullcontext():
            import firedrake
    except ModuleNotFoundError as error:
        raise RunError(f"solving needs Firedrake ({error}); see docs/install.md") from None
    return firedrake.COMM_WORLD


@contextmanager
def _quickly() -> Iterator[None]:
    """Without what only a user's own program could miss: Firedrake's plots, and other processes."""
    settings = {} if is_launched() else {k: v for k, v in _ALONE.items() if k not in os.environ}
    os.environ.update(settings)
    hidden = sys.modules.setdefault("firedrake.pyplot", None) is None  # type: ignore[arg-type]
    try:
        yield
    finally:
        if hidden:
            del sys.modules["firedrake.pyplot"]
        for name in settings:
            del os.environ[name]


def release_petsc_objects(comm: Any) -> None:
    """In parallel, what Python drops is freed only by this collective call."""
    from firedrake.petsc import PETSc

    if comm.size > 1:
        PETSc.garbage_cleanup(comm)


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
