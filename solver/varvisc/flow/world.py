"""Starting Firedrake, and the ranks that it runs on."""

from typing import Any

from varvisc.errors import RunError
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
