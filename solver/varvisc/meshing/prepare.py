"""Mesh a case and check the two against each other: all that comes before a solve."""

from collections.abc import Callable

from varvisc.case.boundaries import Outflow
from varvisc.case.consistency import about, check_case, check_names, check_points
from varvisc.case.mesh_source import MeshFile, MeshSource
from varvisc.case.model import Case
from varvisc.meshing.cutting import cut, triangulate
from varvisc.meshing.geometries import draw
from varvisc.meshing.gmsh_model import extract_mesh, gmsh_session
from varvisc.meshing.mesh import Mesh


def full_mesh(source: MeshSource) -> Mesh:
    """The mesh before any cut."""
    key = f"mesh.file: {source.file}" if isinstance(source, MeshFile) else "mesh"
    with about(key), gmsh_session():
        draw(source)
        mesh = extract_mesh(source.scale)
    return triangulate(mesh) if source.triangulate else mesh


def prepare(case: Case, mesher: Callable[[MeshSource], Mesh] = full_mesh) -> Mesh:
    mesh = mesher(case.mesh)
    check_names(case, mesh)
    check_points(case, mesh)
    for index, plane in enumerate(case.mesh.cuts):
        with about(f"mesh.cuts.{index}"):
            mesh = cut(mesh, plane, plane.outlets or list(case.conditions(Outflow)))
    check_case(case, mesh)
    return mesh
