"""What a reader declares."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from varvisc.case.mesh_source import MeshFile
from varvisc.meshing.raw import RawMesh


class Format(NamedTuple):
    title: str
    recognises: Callable[[Path], bool]
    read: Callable[[MeshFile], RawMesh]
    companions: Callable[[MeshFile], list[Path]] = lambda _: []
    """The other files that it may read, so that a change in one reruns the case."""
    meshed_on_demand: bool = False


def suffix_of(path: Path) -> str:
    return Path(path.name.lower().removesuffix(".gz")).suffix


def ending_in(*suffixes: str) -> Callable[[Path], bool]:
    return lambda path: path.is_file() and suffix_of(path) in suffixes
