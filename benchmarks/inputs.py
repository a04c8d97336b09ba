"""Usage: python -m benchmarks.inputs FILE [MESH_AS_JSON]. Writes a surface or a mesh."""

import json
import sys
from pathlib import Path

import gmsh
import meshio

from benchmarks import bent_vessel
from varvisc.case.mesh_source import mesh_source_from
from varvisc.meshing.gmsh_process.geometries import GEOMETRIES
from varvisc.meshing.gmsh_process.model import start


def write_vessel(path: Path) -> None:
    """In millimetres."""
    points = 1e3 * bent_vessel.wall().reshape(-1, 3)
    meshio.Mesh(points, [("triangle", bent_vessel.triangles())]).write(path, binary=True)


def write_built_in_mesh(path: Path, keys: str) -> None:
    mesh = json.loads(keys)
    start()
    GEOMETRIES[mesh["geometry"]](mesh_source_from(mesh))
    gmsh.model.addPhysicalGroup(2, [tag for _, tag in gmsh.model.getEntities(2)])
    gmsh.write(str(path))
    gmsh.finalize()


if __name__ == "__main__":
    if sys.argv[2:]:
        write_built_in_mesh(Path(sys.argv[1]), sys.argv[2])
    else:
        write_vessel(Path(sys.argv[1]))
