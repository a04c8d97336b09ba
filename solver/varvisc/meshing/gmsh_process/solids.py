"""Fill a closed surface, or a CAD model, with cells that follow its local radius."""

from collections.abc import Iterable
from typing import Any

import gmsh
import numpy as np

from varvisc.errors import InputError
from varvisc.meshing.gmsh_process import uniform
from varvisc.meshing.gmsh_process.model import cell_count, extract, generate, refined
from varvisc.meshing.raw import RawMesh

CELLS_ROUND_A_CIRCLE = 12
# For one size, Gmsh's edges are a third longer in a volume than on its faces. Beyond that, the
# core's cells are the cheap ones: each vertex of the wall brings those of its layers.
IN_THE_VOLUME = 0.62
FEATURE_ANGLE = np.radians(50)
CORNER_ANGLE = np.radians(130)


def _finish(source: Any, cuts: Iterable[int] = ()) -> RawMesh:
    generate(source.order or 2)
    if not cell_count():
        raise InputError("Gmsh could not fill it with cells; does the surface cross itself?")
    for curve in cuts:
        _centre_the_middles(curve)
    raw = extract() if source.layers else refined(source.refine)
    raw.may_straighten, raw.layers = True, source.layers
    if source.layers and source.refine:  # the layers come first, so only the boundary is refined
        dimension = gmsh.model.getDimension()
        gmsh.model.mesh.clear(gmsh.model.getEntities(dimension))
        for _ in range(source.refine):
            gmsh.model.mesh.refine()
        gmsh.model.mesh.setOrder(2)
        raw.on_the_geometry = gmsh.model.mesh.getNodes()[1].reshape(-1, 3)[:, :dimension]
    return raw


def _centre_the_middles(curve: int) -> None:
    """Gmsh cuts a smooth surface along zigzags, whose middle nodes would twist a cell."""
    mesh = gmsh.model.mesh
    for *ends, middle in mesh.getElementsByType(8, curve)[1].reshape(-1, 3):  # quadratic lines
        centre = np.mean([mesh.getNode(end)[0] for end in ends], axis=0)
        faces = gmsh.model.getAdjacencies(1, curve)[0]
        found = [gmsh.model.getClosestPoint(2, face, centre)[0] for face in faces]
        if found := [point for point in found if len(point)]:
            mesh.setNode(middle, min(found, key=lambda x: np.linalg.norm(x - centre)), [])


def _follow(source: Any, points: np.ndarray, sizes: np.ndarray) -> None:
    """Give cells the size at the nearest of these points. With `size`, the widest parts have it."""
    if source.size:
        sizes = np.minimum(sizes * max(source.size / np.percentile(sizes, 75), 1), source.size)
    view = gmsh.view.add("sizes")
    gmsh.view.addListData(view, "SP", len(points), np.column_stack([points, sizes]).ravel())
    field = gmsh.model.mesh.field
    nearest, less, inside, least = map(field.add, ("PostView", "MathEval", "Restrict", "Min"))
    field.setNumber(nearest, "ViewTag", view)
    field.setString(less, "F", f"{IN_THE_VOLUME}*F{nearest}")
    field.setNumber(inside, "InField", less)
    field.setNumber(inside, "IncludeBoundary", 0)
    field.setNumbers(inside, "VolumesList", [tag for _, tag in gmsh.model.getEntities(3)])
    field.setNumbers(least, "FieldsList", [nearest, inside])
    field.setAsBackgroundMesh(least)
    gmsh.option.setNumber("Mesh.MeshSizeFactor", source.size_factor or 1)
    gmsh.option.setNumber("Mesh.OptimizeThreshold", 0.5)  # a sliver would fold, and thin the layers
    gmsh.option.setNumber("Mesh.MeshSizeFromPoints", 0)
    gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)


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
    size = uniform.set_sizes(source, 2 * volume / area)
    gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", CELLS_ROUND_A_CIRCLE)
    gmsh.option.setNumber("Mesh.MeshSizeMin", size / 5)
    if dimension == 3 and not source.uniform:
        _follow(source, *_sizes_of_a_model())
    return _finish(source)


def _sizes_of_a_model() -> tuple[np.ndarray, np.ndarray]:
    """From a first mesh of its faces, which then gives way to the true one."""
    from varvisc.meshing.sizing import surface_sizes

    gmsh.option.setNumber("Mesh.MeshSizeMin", 0)
    gmsh.model.mesh.generate(2)
    triangles = []
    for _, solid in gmsh.model.getEntities(3):
        gmsh.model.mesh.setOutwardOrientation(solid)
        for _, face in gmsh.model.getBoundary([(3, solid)], oriented=False):
            if len(gmsh.model.getAdjacencies(2, face)[0]) == 1:
                triangles.append(gmsh.model.mesh.getElementsByType(2, face)[1].reshape(-1, 3))
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = np.zeros((tags.max() + 1, 3))
    points[tags] = coordinates.reshape(-1, 3)
    gmsh.model.mesh.clear()
    gmsh.option.setNumber("Mesh.MeshSizeMax", 1e22)
    found = surface_sizes(points, np.vstack(triangles).astype(int))
    gmsh.option.setNumber("Mesh.MeshSizeMin", found[1].min() / 2)
    return found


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
    if source.uniform:
        uniform.size_a_surface(source)
        return _finish(source)
    _follow(source, *source.sizes)
    lines = {curve: mesh.getElementsByType(1, curve)[1] for _, curve in gmsh.model.getEntities(1)}
    cuts = [
        c for c, nodes in lines.items() if len(nodes) and source.on_an_edge[nodes - 1].mean() < 0.5
    ]
    return _finish(source, cuts)
