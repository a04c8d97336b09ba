"""Read Gmsh files, and take a Mesh out of Gmsh's current model."""

import codecs
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import gmsh
import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.tables.text import read_bytes, read_text
from varvisc.errors import InputError
from varvisc.mesh.elements import QUADRILATERAL, TETRAHEDRON, TRIANGLE, Element
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.topology import assemble_mesh

_CELL_TYPES = {
    2: TRIANGLE,
    9: TRIANGLE,
    3: QUADRILATERAL,
    10: QUADRILATERAL,
    16: QUADRILATERAL,
    4: TETRAHEDRON,
    11: TETRAHEDRON,
}
_UTF16_MARKS = (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


@contextmanager
def gmsh_session() -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False, interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        gmsh.option.setNumber("General.NumThreads", 1)  # so that meshes are reproducible
        yield
    except Exception as error:
        if type(error) is Exception:  # Gmsh raises nothing more specific
            raise InputError(f"Gmsh says: {error}") from None
        raise
    finally:
        gmsh.finalize()


def generate(order: int | None) -> None:
    if order:
        gmsh.option.setNumber("Mesh.ElementOrder", order)
    gmsh.model.mesh.generate(gmsh.model.getDimension())


def open_file(source: MeshFile) -> None:
    if source.is_script:
        _open_script(source)
        return
    # Gmsh gets a clean copy: it fails on a byte-order mark, and runs any FILE.opt that it finds.
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "mesh.msh")
        copy.write_bytes(_whole_msh(source.file))
        gmsh.open(str(copy))


def _whole_msh(path: Path) -> bytes:
    content = read_bytes(path)
    if content.startswith(_UTF16_MARKS):
        content = read_text(path).encode()
    content = content.removeprefix(codecs.BOM_UTF8).lstrip()
    # Gmsh would run a file with any other beginning as a script.
    if not content.startswith((b"$MeshFormat", b"$Comments")):
        raise InputError("not a Gmsh mesh: it does not begin with $MeshFormat")
    if b"$EndElements" not in content or not re.search(rb"\$End\w+\s*\Z", content[-4096:]):
        raise InputError("the file is cut off: its last section never ends; export it again")
    return content


def _open_script(source: MeshFile) -> None:
    # Gmsh ignores a last statement that no line end follows.
    clean = (read_text(source.file).removesuffix("\n") + "\n").encode()
    if clean == read_bytes(source.file):
        gmsh.open(str(source.file))
    else:
        with tempfile.TemporaryDirectory() as folder:
            for sibling in source.file.resolve().parent.iterdir():
                Path(folder, sibling.name).symlink_to(sibling)  # for what the script includes
            copy = Path(folder, Path(folder).name + ".geo")
            copy.write_bytes(clean)
            gmsh.open(str(copy))
    if gmsh.model.getDimension() < 2:
        raise InputError("the script defines no surface or volume")
    if source.size:
        gmsh.option.setNumber("Mesh.MeshSizeMax", source.size)
    if source.size_factor:
        factor = source.size_factor * gmsh.option.getNumber("Mesh.MeshSizeFactor")
        gmsh.option.setNumber("Mesh.MeshSizeFactor", factor)
    already_meshed = len(gmsh.model.mesh.getElementTypes(gmsh.model.getDimension()))
    if not already_meshed or source.size or source.size_factor or source.order:
        gmsh.model.mesh.clear()
        generate(source.order)


def extract_mesh(scale: float) -> Mesh:
    dimension = next((d for d in (3, 2) if len(gmsh.model.mesh.getElementTypes(d))), None)
    if dimension is None:
        raise InputError(
            "the mesh has no cells; Gmsh saves only physical groups, so give the domain one too"
        )
    element, nodes = _cells(dimension)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    order = np.argsort(tags)
    points = scale * coordinates.reshape(-1, 3)[order[np.searchsorted(tags[order], nodes)]]
    if dimension == 2 and np.ptp(points[..., 2]) > 1e-9 * np.ptp(points[..., :2]):
        raise InputError(
            "a 2D mesh must lie in a plane z = constant; for 3D, give the volume a physical group"
        )

    facets, names = {}, {}
    for _, tag in gmsh.model.getPhysicalGroups(dimension - 1):
        rows = [
            block[:, :dimension]
            for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension - 1, tag)
            for block in _blocks(dimension - 1, entity).values()
        ]
        if rows:
            facets[int(tag)] = np.vstack(rows).astype(int)
        if name := gmsh.model.getPhysicalName(dimension - 1, tag):
            names[name] = int(tag)
    vertices = nodes[:, : element.vertex_count].astype(int)
    mesh = assemble_mesh(
        element, vertices, _all_nodes(element, points[..., :dimension]), facets, {}
    )
    groups = {tag: found for tag, found in mesh.groups.items() if len(found)}
    return replace(mesh, groups=groups, names={n: t for n, t in names.items() if t in groups})


def _blocks(dimension: int, entity: int = -1) -> dict[int, np.ndarray]:
    kinds, tags, nodes = gmsh.model.mesh.getElements(dimension, entity)
    return {int(k): n.reshape(len(t), -1) for k, t, n in zip(kinds, tags, nodes, strict=True)}


def _cells(dimension: int) -> tuple[Element, np.ndarray]:
    # With Mesh.SaveAll, or from a script, the model also has cells that are not fluid.
    entities = {
        entity
        for _, tag in gmsh.model.getPhysicalGroups(dimension)
        for entity in gmsh.model.getEntitiesForPhysicalGroup(dimension, tag)
    }
    parts = [_blocks(dimension, entity) for entity in sorted(entities) or [-1]]
    kinds = {kind for part in parts for kind in part}
    if len(kinds) != 1 or not kinds <= _CELL_TYPES.keys():
        found = ", ".join(gmsh.model.mesh.getElementProperties(kind)[0] for kind in sorted(kinds))
        raise InputError(
            f"the mesh has cells of type {found}; it needs only triangles, only quadrilaterals "
            "or only tetrahedra, of first or second order"
        )
    return _CELL_TYPES[kinds.pop()], np.vstack([b for part in parts for b in part.values()])


def _all_nodes(element: Element, points: np.ndarray) -> np.ndarray:
    if points.shape[1] == element.vertex_count:
        return element.from_vertices @ points
    if element is TETRAHEDRON:
        return points[:, [0, 1, 2, 3, 4, 5, 6, 7, 9, 8]]
    if points.shape[1] == 8:  # the centre of a serendipity quadrilateral
        centre = points[:, 4:].sum(axis=1) / 2 - points[:, :4].sum(axis=1) / 4
        return np.concatenate([points, centre[:, None]], axis=1)
    return points
