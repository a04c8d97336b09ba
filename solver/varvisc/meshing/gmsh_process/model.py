"""Mesh Gmsh's current model, and take the mesh out of it."""

import gmsh
import numpy as np

from varvisc.errors import InputError
from varvisc.meshing.raw import SHAPES, Block, RawMesh

MAX_CELLS = 20_000_000
_SHAPES = {
    "Line": "line",
    "Triangle": "triangle",
    "Quadrilateral": "quad",
    "Tetrahedron": "tetra",
    "Hexahedron": "hexahedron",
    "Prism": "wedge",
    "Pyramid": "pyramid",
}


def start() -> None:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("General.NumThreads", 1)  # so that meshes are reproducible


def generate(order: int | None) -> None:
    if order:
        gmsh.option.setNumber("Mesh.ElementOrder", order)
    gmsh.model.mesh.generate(gmsh.model.getDimension())


def cell_count() -> int:
    return sum(map(len, gmsh.model.mesh.getElements(gmsh.model.getDimension())[1]))


def refined(levels: int) -> RawMesh:
    """The mesh with every edge halved so many times, and the new nodes on the geometry."""
    if levels:
        dimension = gmsh.model.getDimension()
        if (cells := cell_count() * 2 ** (dimension * levels)) > MAX_CELLS:
            raise InputError(f"refine: this gives {cells:.1e} cells; the limit is {MAX_CELLS:,}")
        kinds = gmsh.model.mesh.getElementTypes(dimension)
        order = max((gmsh.model.mesh.getElementProperties(kind)[2] for kind in kinds), default=1)
        for _ in range(levels):
            gmsh.model.mesh.refine()
        gmsh.model.mesh.setOrder(order)
    raw = extract()
    raw.refined = True
    raw.may_straighten = bool(levels) and all(b.shape != "quad" for b in raw.blocks)
    return raw


def extract() -> RawMesh:
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    raw, tags = RawMesh(coordinates.reshape(-1, 3)[order]), tags[order]
    top = next((d for d in (3, 2) if len(gmsh.model.mesh.getElementTypes(d))), None)
    for dimension in (top, top - 1) if top else ():
        groups: dict[int, tuple[int, ...]] = {}
        for _, tag in gmsh.model.getPhysicalGroups(dimension):
            for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, tag):
                groups[entity] = (*groups.get(entity, ()), int(tag))
            if name := gmsh.model.getPhysicalName(dimension, tag).strip():  # MED pads them
                raw.names[dimension][name] = int(tag)
        # With Mesh.SaveAll, or from a script, the model also has cells that are not fluid.
        for entity in sorted(groups) or [-1] * (dimension == top):
            for kind, cells, nodes in zip(
                *gmsh.model.mesh.getElements(dimension, entity), strict=True
            ):
                shape, columns = _in_vtk_order(kind)
                rows = np.searchsorted(tags, nodes).reshape(len(cells), -1)[:, columns]
                raw.blocks.append(Block(shape, rows, groups.get(entity, ())))
    for entity in gmsh.model.getEntities(top - 1) if top else ():
        _, copies, originals, _ = gmsh.model.mesh.getPeriodicNodes(*entity)
        if len(copies):
            raw.periodic.append(np.searchsorted(tags, np.column_stack([originals, copies])))
    return raw


def _in_vtk_order(kind: int) -> tuple[str, list[int]]:
    title, dimension, order, count, nodes, corners = gmsh.model.mesh.getElementProperties(kind)
    name = _SHAPES.get(title.split()[0])
    if name is None or order > 2:
        raise InputError(
            f"the mesh has cells of type {title}; they must be of first or second order"
        )
    columns, nodes = list(range(corners)), nodes.reshape(count, dimension)
    if order == 2:
        middles = nodes[np.array(SHAPES[name].edges)].mean(axis=1)
        columns += list(np.abs(middles[:, None] - nodes).sum(axis=-1).argmin(axis=1))
    return name, columns + [8] * (name == "quad" and count == 9)
