"""Mesh a case and check the two against each other: all that comes before a solve."""

from dataclasses import replace

import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.case.mesh_source import MAX_CELLS, MeshFile, MeshSource, Plane, UniformlyMeshed
from varvisc.case.model import Case, Roles
from varvisc.errors import InputError, about
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.refinement import refine, triangulate
from varvisc.meshing.assembly import to_mesh
from varvisc.meshing.consistency import check_before_cutting, check_case
from varvisc.meshing.cutting import cut
from varvisc.meshing.gmsh_process.client import ask_gmsh
from varvisc.meshing.groups import (
    present,
    smooth_patches,
    whole_patches,
    with_groups,
    with_the_rest,
    without_sealed_parts,
)
from varvisc.meshing.raw import RawMesh

NO_ROLES = Roles()


def raw_mesh(source: MeshSource) -> RawMesh:
    if isinstance(source, MeshFile):
        from varvisc.meshing.readers import registry

        return registry.read(source)
    return ask_gmsh("geometry", source.model_dump())


def full_mesh(source: MeshSource, roles: Roles = NO_ROLES, raw: RawMesh | None = None) -> Mesh:
    """The mesh before any cut."""
    with about(f"mesh.file: {source.file}" if isinstance(source, MeshFile) else "mesh"):
        raw = raw or raw_mesh(source)
        mesh = to_mesh(raw, source.scale, getattr(source, "regions", None), roles)
        if source.groups:
            is_former = isinstance(source, UniformlyMeshed)
            patches = smooth_patches(mesh) if is_former else whole_patches(mesh)[0]
            mesh = with_groups(mesh, source.groups, patches)
        mesh = with_the_rest(mesh, roles)
        mesh = without_sealed_parts(mesh, roles)
        levels = 0 if raw.refined else source.refine
        if (cells := len(mesh.cells) * 2 ** (mesh.dimension * levels)) > MAX_CELLS:
            raise InputError(f"refine: this gives {cells:.1e} cells; the limit is {MAX_CELLS:,}")
    layers = raw.layers if source.layers is None else source.layers
    if layers and len(present(mesh, roles.walls)):
        from varvisc.meshing.layers import with_layers

        mesh = triangulate(mesh)
        walls, opened = present(mesh, roles.walls), present(mesh, roles.open)
        sides = raw.of_dimension(mesh.dimension - 1) * (raw.may_straighten and mesh.curved)
        middles = [node for block in sides for node in block.nodes[:, mesh.dimension :].ravel()]
        mesh = with_layers(
            mesh, walls, opened, layers, source.scale * raw.points[middles, : mesh.dimension]
        )
    for _ in range(levels):
        mesh = refine(mesh)
        if raw.on_the_geometry is not None and mesh.curved:
            from varvisc.meshing.layers import snapped

            mesh = snapped(mesh, source.scale * raw.on_the_geometry)
    mesh = triangulate(mesh) if source.triangulate else mesh
    return _revolved(mesh) if roles.axisymmetric else mesh


def _revolved(mesh: Mesh) -> Mesh:
    points = mesh.points.copy()
    points[np.abs(points[:, 1]) < 1e-9 * mesh.extent, 1] = 0
    if mesh.dimension != 2 or points[:, 1].min() < 0:
        raise InputError("axisymmetric: needs a 2D mesh with y ≥ 0, since y is the radius")
    return replace(mesh, points=points, axisymmetric=True)


def shortened(mesh: Mesh, planes: list[Plane], outlets: list[str]) -> Mesh:
    for index, plane in enumerate(planes):
        with about(f"mesh.cuts.{index}"):
            mesh = cut(mesh, plane, plane.outlets or outlets)
    return mesh


def checked(case: Case, full: Mesh, mesh: Mesh | None = None) -> Mesh:
    """The case's own mesh, cut from `full` unless it is given, with all that is doubtful."""
    check_before_cutting(case, full)
    mesh = mesh or shortened(full, case.mesh.cuts, list(case.conditions(Outflow)))
    return replace(mesh, warnings=(*mesh.warnings, *check_case(case, mesh)))


def prepare(case: Case) -> Mesh:
    return checked(case, full_mesh(case.mesh, case.roles))


def as_formerly(case: Case) -> Mesh | None:
    """The mesh that a checkpoint of format 3 or less had, if today's may be another."""
    if not isinstance(case.mesh, MeshFile) or case.mesh.layers:
        return None
    try:
        return prepare(
            case.model_copy(update={"mesh": UniformlyMeshed.model_construct(**dict(case.mesh))})
        )
    except InputError:
        return None
