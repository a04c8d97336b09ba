"""Mesh a case and check the two against each other: all that comes before a solve."""

from varvisc.case.boundaries import Outflow
from varvisc.meshing.consistency import check_before_cutting, check_case
from varvisc.case.mesh_source import MeshFile, MeshSource, Plane
from varvisc.case.model import Case
from varvisc.errors import about
from varvisc.meshing.cutting import cut, triangulate
from varvisc.meshing.geometries import draw
from varvisc.meshing.gmsh_model import extract_mesh, gmsh_session
from varvisc.mesh.mesh import Mesh


def full_mesh(source: MeshSource) -> Mesh:
    """The mesh before any cut."""
    key = f"mesh.file: {source.file}" if isinstance(source, MeshFile) else "mesh"
    with about(key), gmsh_session():
        draw(source)
        mesh = extract_mesh(source.scale)
    return triangulate(mesh) if source.triangulate else mesh


def shortened(mesh: Mesh, planes: list[Plane], outlets: list[str]) -> Mesh:
    for index, plane in enumerate(planes):
        with about(f"mesh.cuts.{index}"):
            mesh = cut(mesh, plane, plane.outlets or outlets)
    return mesh


def prepare(case: Case, full: Mesh | None = None) -> Mesh:
    full = full or full_mesh(case.mesh)
    check_before_cutting(case, full)
    mesh = shortened(full, case.mesh.cuts, list(case.conditions(Outflow)))
    check_case(case, mesh)
    return mesh
