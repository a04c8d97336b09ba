"""Fill a closed surface, or a CAD model, with cells."""

from typing import Any

import gmsh
import numpy as np

from varvisc.errors import InputError
from varvisc.meshing.gmsh_process.model import cell_count, generate, refined
from varvisc.meshing.raw import RawMesh

# Of the hydraulic radius 2V/A, which is a vessel's own: five quadratic cells across it.
DEFAULT_SIZE = 0.4
CELLS_ROUND_A_CIRCLE = 12
GROWTH = 0.3  # of the cell size with the distance from a small opening
FEATURE_ANGLE = np.radians(50)
CORNER_ANGLE = np.radians(130)


def _set_sizes(source: Any, hydraulic_radius: float) -> float:
    size = source.size or DEFAULT_SIZE * hydraulic_radius
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.option.setNumber("Mesh.MeshSizeFactor", source.size_factor or 1)
    return size


def _finish(source: Any) -> RawMesh:
    generate(source.order or 2)
    if not cell_count():
        raise InputError("Gmsh could not fill it with cells; does the surface cross itself?")
    raw = refined(source.refine)
    raw.may_straighten = True
    return raw


def mesh_cad(source: Any) -> RawMesh:
    """Each face becomes a numbered boundary, and each solid a numbered region."""
    occ = gmsh.model.occ
    shapes = occ.importShapes(str(source.file))
    if len(shapes) > 1:
        occ.fragment(shapes, [])  # so that solids which touch share their faces
    occ.synchronize()
    dimension = gmsh.model.getDimension()
    solids = gmsh.model.getEntities(dimension)
    faces = gmsh.model.getBoundary(solids, oriented=False)
    if dimension < 2 or not faces:
        raise InputError("the model has no solid; export the fluid's volume, not only its faces")
    for entity in [*solids, *gmsh.model.getEntities(dimension - 1)]:
        if entity in solids or entity in faces:
            name = gmsh.model.getEntityName(*entity).rpartition("/")[2]
            gmsh.model.addPhysicalGroup(
                entity[0], [entity[1]], entity[1], name * (entity in solids)
            )
    volume, area = (sum(occ.getMass(*entity) for entity in part) for part in (solids, faces))
    size = _set_sizes(source, 2 * volume / area)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", CELLS_ROUND_A_CIRCLE)
    gmsh.option.setNumber("Mesh.MeshSizeMin", size / 5)
    return _finish(source)


def mesh_surface(source: Any) -> RawMesh:
    """The surface is meshed anew, since a segmentation's triangles seldom suit a solver."""
    mesh, triangles = gmsh.model.mesh, source.triangles + 1
    surface = gmsh.model.addDiscreteEntity(2)
    mesh.addNodes(2, surface, np.arange(len(source.points)) + 1, source.points.ravel())
    mesh.addElementsByType(surface, 2, np.arange(len(triangles)) + 1, triangles.ravel())
    if len(source.seams):
        mesh.addElementsByType(gmsh.model.addDiscreteEntity(1), 1, [], source.seams.ravel() + 1)
    mesh.classifySurfaces(source.feature_angle or FEATURE_ANGLE, True, True, CORNER_ANGLE)
    mesh.createGeometry()

    groups: dict[int, list[int]] = {}
    shells: dict[int, list[int]] = {}
    for _, entity in gmsh.model.getEntities(2):
        if len(elements := mesh.getElementsByType(2, entity)[0]):
            groups.setdefault(int(source.tags[elements[0] - 1]), []).append(entity)
            shells.setdefault(int(source.shells[elements[0] - 1]), []).append(entity)
    gmsh.model.geo.addVolume([gmsh.model.geo.addSurfaceLoop(shells[n]) for n in sorted(shells)])
    gmsh.model.geo.synchronize()
    for tag, entities in groups.items():
        gmsh.model.addPhysicalGroup(2, entities, tag, source.names.get(tag, ""))
    _set_sizes(source, source.hydraulic_radius)
    if not source.size:
        _finer_at(source.openings)
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
    return _finish(source)


def _finer_at(openings: list[tuple[np.ndarray, float]]) -> None:
    field, fields = gmsh.model.mesh.field, []
    for centre, radius in openings:
        squares = "+".join(f"({axis}-({x:.15f}))^2" for axis, x in zip("xyz", centre, strict=True))
        fields.append(field.add("MathEval"))
        beyond = f"Max(Sqrt({squares})-{radius:.15f},0)"
        field.setString(fields[-1], "F", f"{1.5 * DEFAULT_SIZE * radius:.15f}+{GROWTH}*{beyond}")
    if fields:
        field.setNumbers(smallest := field.add("Min"), "FieldsList", fields)
        field.setAsBackgroundMesh(smallest)
