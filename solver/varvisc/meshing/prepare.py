"""Mesh a case and check the two against each other: all that comes before a solve."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path

import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.case.mesh_source import MAX_CELLS, MeshFile, MeshSource, Plane
from varvisc.case.model import OTHERS, Case, Roles
from varvisc.errors import InputError, about
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.refinement import refine, triangulate
from varvisc.meshing import vintage
from varvisc.meshing.assembly import to_mesh
from varvisc.meshing.consistency import check_before_cutting, check_case
from varvisc.meshing.cutting import cut
from varvisc.meshing.gmsh_process.client import ask_gmsh
from varvisc.meshing.groups import (
    present,
    smooth_patches,
    whole_patches,
    with_group,
    with_groups,
    with_the_rest,
    without_sealed_parts,
)
from varvisc.meshing.outlets import with_outlets_named, with_outlets_settled
from varvisc.meshing.raw import RawMesh
from varvisc.provenance import file_digest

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
            patches = smooth_patches(mesh) if vintage.meshes_uniformly() else whole_patches(mesh)[0]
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
    elif source.layers and (roles.open or roles.closed):
        warning = "mesh.layers has no effect, as the case has no wall that the fluid sticks to"
        mesh = replace(mesh, warnings=(*mesh.warnings, warning))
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


def _shortened_by_name(case: Case, full: Mesh) -> Mesh:
    """Each of the other boundaries moves alone."""
    named, whole = with_outlets_named(case, full)
    mesh = shortened(whole, case.mesh.cuts, list(named.conditions(Outflow)))
    if added := named.patches.keys() - case.patches.keys():
        mesh = with_group(mesh, OTHERS, mesh.facets_of(added))
    return replace(mesh, uncut=full)


def checked(case: Case, full: Mesh, mesh: Mesh | None = None) -> Mesh:
    """The case's own mesh, cut from `full` unless it is given, with all that is doubtful."""
    check_before_cutting(case, full)
    if case.has_rules and case.mesh.cuts:
        mesh = _shortened_by_name(case, full)
    mesh = mesh or shortened(full, case.mesh.cuts, list(case.conditions(Outflow)))
    mesh = replace(mesh, warnings=(*mesh.warnings, *check_case(case, mesh)))
    with_outlets_settled(case, mesh)
    return mesh


def prepare(case: Case) -> Mesh:
    return checked(case, full_mesh(case.mesh, case.roles))


def as_formerly(case: Case, checkpoint_format: int) -> Mesh | None:
    """The mesh that the release with that format made for a case."""
    try:
        with vintage.as_for_checkpoints_of(checkpoint_format):
            return prepare(case)
    except InputError:
        return None


def recipe(case: Case) -> str | None:
    """A digest of all that Gmsh is given, if it makes this case's mesh. Another build of Gmsh may
    make other cells from the same recipe."""
    if not case.mesh.has_geometry:
        return None
    contents = [file_digest(file) for file in input_files(case.mesh)]
    settings = case.mesh.model_dump(mode="json", exclude={"file"}, exclude_defaults=True)
    parts = [contents, getattr(case.mesh, "geometry", None), settings, case.roles]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def input_files(source: MeshSource) -> list[Path]:
    if not isinstance(source, MeshFile):
        return []
    from varvisc.meshing.readers.registry import files

    return files(source)
