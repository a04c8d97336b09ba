"""Medit's meshes. meshio reads the binary ones, and no text with cells of second order."""

import re

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import RawMesh
from varvisc.meshing.readers.common.format import Format, ending_in, suffix_of
from varvisc.meshing.readers.vtk import through_meshio
from varvisc.tables.text import read_text, read_unmarked

# For each keyword: the shape, and its number of nodes, which come in VTK's order.
_CELLS = {
    "edges": ("line", 2),
    "edgesp2": ("line", 3),
    "triangles": ("triangle", 3),
    "trianglesp2": ("triangle", 6),
    "quadrilaterals": ("quad", 4),
    "quadrilateralsq2": ("quad", 9),
    "tetrahedra": ("tetra", 4),
    "tetrahedrap2": ("tetra", 10),
    "pyramids": ("pyramid", 5),
    "prisms": ("wedge", 6),
    "pentahedra": ("wedge", 6),
    "hexahedra": ("hexahedron", 8),
    "hexaedra": ("hexahedron", 8),
}
# Any other keyword that begins so holds cells, or the order of their nodes.
_OF_CELLS = re.compile(r"edges|triangles|quadrilaterals|tetrah|pyramids|prisms|hexa|poly|.*polygon")


def _table(keyword: str, text: str, width: int) -> np.ndarray:
    count, *numbers = text.split()
    if len(numbers) != int(count) * width:
        raise InputError(f"its {keyword} do not number {count}; is the file cut off?")
    return np.array(numbers, dtype=float).reshape(-1, width)


def _text(source: MeshFile) -> RawMesh:
    text = re.sub(r'#.*|"[^"]*"', "", read_text(source.file, code_page="cp1252"))
    if not text.lstrip().startswith("MeshVersionFormatted"):
        raise InputError("not a mesh of Medit's: it does not begin with MeshVersionFormatted")
    _, *parts = re.split(r"(?<!\S)([A-Za-z]\w*)", text)
    sections = [*zip(parts[::2], parts[1::2], strict=True)]
    named = {keyword.lower(): body for keyword, body in sections}
    if not {"dimension", "vertices"} <= named.keys():
        raise InputError("the file has no Dimension or no Vertices; is it cut off?")
    raw = RawMesh(_table("Vertices", named["vertices"], int(named["dimension"]) + 1)[:, :-1])
    for keyword, body in sections:
        if (name := keyword.lower()) in _CELLS:
            shape, count = _CELLS[name]
            table = _table(keyword, body, count + 1).astype(np.int64)
            raw.add(shape, table[:, :-1] - 1, table[:, -1])
        elif _OF_CELLS.match(name) and "ongeometric" not in name:
            raise InputError(f"its {keyword} are not read")
    return raw


def _read(source: MeshFile) -> RawMesh:
    if suffix_of(source.file) == ".mesh":
        return _text(source)
    points, cells, data = through_meshio(read_unmarked(source.file), "medit")
    raw = RawMesh(points.astype(float))
    for shape, nodes, places in cells:
        raw.add(shape, nodes, data["medit:ref"][places])
    return raw


MEDIT = Format("Medit", ending_in(".mesh", ".meshb"), _read)
