"""The Gmsh process: one task from standard input, and its mesh or its error in a file."""

import os
import pickle
import sys
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import gmsh

from varvisc.errors import InputError
from varvisc.meshing.gmsh_process import geometries, script, solids
from varvisc.meshing.gmsh_process.model import extract, start
from varvisc.meshing.raw import RawMesh


def _saved_mesh(source: Any) -> RawMesh:
    # A copy, because Gmsh would run any FILE.opt that it finds beside the file.
    copy = Path("mesh").with_suffix(source.suffix)
    copy.write_bytes(source.content)
    gmsh.open(str(copy))
    return extract()


TASKS: dict[str, Callable[[Any], RawMesh]] = {
    "geometry": geometries.mesh_geometry,
    "script": script.mesh_script,
    "surface": solids.mesh_surface,
    "cad": solids.mesh_cad,
    "saved": _saved_mesh,
}


def main() -> None:
    task, arguments = pickle.load(sys.stdin.buffer)
    start()
    outcome: RawMesh | str
    try:
        outcome = TASKS[task](SimpleNamespace(**arguments))
    except InputError as error:
        outcome = str(error)
    except Exception as error:
        if type(error) is not Exception:  # Gmsh raises nothing more specific
            raise
        outcome = f"Gmsh says: {error}"
    Path("answer.pickle").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    main()
    os._exit(0)  # unloading Gmsh takes longer than a small mesh does
