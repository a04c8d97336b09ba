"""Starting Firedrake, and the ranks that it runs on."""

import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from varvisc.errors import InputError, RunError
from varvisc.runtime import configure


def world() -> Any:
    """The communicator of all ranks, with Firedrake started."""
    configure()
    try:
        import firedrake
    except ModuleNotFoundError as error:
        raise RunError(f"solving needs Firedrake ({error}); see docs/install.md") from None
    return firedrake.COMM_WORLD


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
