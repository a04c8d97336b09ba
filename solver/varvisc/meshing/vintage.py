"""Meshing as an earlier release did, whose checkpoints do not hold their mesh."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_checkpoint_format = ContextVar[float]("checkpoint_format", default=float("inf"))


@contextmanager
def as_for_checkpoints_of(version: int) -> Iterator[None]:
    token = _checkpoint_format.set(version)
    try:
        yield
    finally:
        _checkpoint_format.reset(token)


def meshes_uniformly() -> bool:
    """Surfaces and CAD models had one cell size and no layers."""
    return _checkpoint_format.get() <= 3


def has_gmsh_from_pypi() -> bool:
    """Its meshes of surfaces differ from those of conda-forge's build of the same version."""
    return _checkpoint_format.get() <= 4


def leaves_scripts_straight() -> bool:
    """A script that named no order got straight cells."""
    return _checkpoint_format.get() <= 4


def misses_ring_shaped_ends() -> bool:
    """An end with a hole in it was taken for a wall, which changed the sizes of the cells."""
    return _checkpoint_format.get() <= 4


def keeps_every_triangle() -> bool:
    """Gmsh got a surface as it was, however fine."""
    return _checkpoint_format.get() <= 4
