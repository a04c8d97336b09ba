"""What Gmsh reads: its own meshes and scripts, MED meshes, and CAD models."""

import re
from pathlib import Path
from typing import Any

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing import vintage
from varvisc.meshing.gmsh_process.client import ask_gmsh
from varvisc.meshing.raw import RawMesh
from varvisc.meshing.readers.common.format import Format, ending_in, suffix_of
from varvisc.tables.text import read_text, read_unmarked

LAYERS = 2  # a third gains less than finer cells do, for as many unknowns


def settings(source: MeshFile) -> dict[str, Any]:
    uniform = vintage.meshes_uniformly()
    layers = 0 if uniform else LAYERS if source.layers is None else source.layers
    return source.model_dump() | {
        "file": source.file.resolve(),
        "uniform": uniform,
        "curves": not vintage.leaves_scripts_straight(),
        "layers": layers,
    }


def _msh(source: MeshFile) -> RawMesh:
    content = read_unmarked(source.file).lstrip()
    # Gmsh would run a file with any other beginning as a script.
    if not content.startswith((b"$MeshFormat", b"$Comments")):
        raise InputError("not a Gmsh mesh: it does not begin with $MeshFormat")
    if b"$EndElements" not in content or not re.search(rb"\$End\w+\s*\Z", content[-4096:]):
        raise InputError("the file is cut off: its last section never ends; export it again")
    if re.search(rb"\$MeshFormat\s+[\d.]+ 0 ", content):  # text, and not binary
        content = content.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return ask_gmsh("saved", {"content": content, "suffix": ".msh"})


def _is_msh(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return suffix_of(path).startswith(".msh") or b"$MeshFormat" in file.read(100)


def _med(source: MeshFile) -> RawMesh:
    return ask_gmsh("saved", {"content": read_unmarked(source.file), "suffix": ".med"})


def _included(source: MeshFile) -> list[Path]:
    """The files that a script opens by a literal name."""
    found = [source.file]
    for path in found:
        if path.suffix.lower() == ".geo":
            for name in re.findall(
                r'(?:Include|Merge|ShapeFromFile\s*\()\s*"(.+?)"', read_text(path)
            ):
                included = (path.parent / name).resolve()
                if included.is_file() and included not in found:
                    found.append(included)
    return found


MSH = Format("Gmsh .msh", _is_msh, _msh)
MED = Format("MED", ending_in(".med"), _med)
SCRIPT = Format(
    "Gmsh .geo",
    ending_in(".geo", ".geo_unrolled"),
    lambda source: ask_gmsh("script", settings(source)),
    _included,
    meshed_on_demand=True,
)
CAD = Format(
    "STEP or BREP",
    ending_in(".step", ".stp", ".brep"),
    lambda source: ask_gmsh("cad", settings(source)),
    meshed_on_demand=True,
)
