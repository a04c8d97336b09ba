"""VTK's XML files, and through meshio its legacy ones.

meshio reads no .vtp, and stumbles over the raw appended data in the .vtu files of SimVascular's
solvers. Both have the same arrays, so one decoder serves.
"""

import base64
import lzma
import re
import tempfile
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Literal
from xml.etree import ElementTree

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import SHAPES, VTK_SHAPES, RawMesh
from varvisc.meshing.readers.common.faces import add_polygons
from varvisc.meshing.readers.common.format import Format, ending_in, suffix_of
from varvisc.tables.text import read_unmarked

# Cell data that tells boundaries or regions, by the names that VMTK, SimVascular and Gmsh give it.
_MARKERS = ("CellEntityIds", "ModelFaceID", "gmsh:physical", "ModelRegionID", "name_to_read")
_NO_MARKERS = re.compile(r"global|elementid|geometrical|original|proc|partition|vtk|^cellid", re.I)
_DECOMPRESS: dict[str, Callable[[bytes], bytes]] = {
    "vtkZLibDataCompressor": zlib.decompress,
    "vtkLZMADataCompressor": lzma.decompress,
}
_NOT_READ = "the mesh has cells of a type that is not read from a legacy file; save it as .vtu"
_OTHER_KINDS = {"vertex": 1, "polygon": 7, "pixel": 8, "voxel": 11}
Cells = list[tuple[str, np.ndarray, np.ndarray]]
"""A shape, the nodes of its cells, and their places in the file's cell data."""


class _Document:
    def __init__(self, path: Path) -> None:
        markup, found, appended = read_unmarked(path).partition(b"<AppendedData")
        attributes, _, self._appended = appended.partition(b"_")
        self._raw = b"raw" in attributes
        self.root = ElementTree.fromstring(markup.strip() + b"</VTKFile>" * bool(found))
        self._order: Literal["<", ">"] = ">" if self.root.get("byte_order") == "BigEndian" else "<"
        self._header = self._type(self.root.get("header_type", "UInt32"))
        self._compressor = self.root.get("compressor")
        if self._compressor and self._compressor not in _DECOMPRESS:
            raise InputError(f"{self._compressor} is not read; save the file with zlib")

    def _type(self, name: str) -> np.dtype:
        return np.dtype(name.lower()).newbyteorder(self._order)

    def array(self, element: ElementTree.Element | None) -> np.ndarray:
        assert element is not None, "an array is missing"
        kind, text = self._type(element.attrib["type"]), element.text or ""
        if element.get("format", "ascii") == "ascii":
            return np.array(text.split(), dtype=float).astype(kind)
        if element.get("format") == "binary":
            return np.frombuffer(self._bytes("".join(text.split()).encode(), 0, raw=False), kind)
        return np.frombuffer(
            self._bytes(self._appended, int(element.attrib["offset"]), self._raw), kind
        )

    def _bytes(self, data: bytes, start: int, raw: bool) -> bytes:
        def length(size: int) -> int:
            return size if raw else -(-size // 3) * 4

        def take(at: int, size: int) -> bytes:
            piece = data[at : at + length(size)]
            return (piece if raw else base64.b64decode(piece))[:size]

        word = self._header.itemsize
        first = int(np.frombuffer(take(start, word), self._header)[0])
        if not self._compressor:
            if not raw and data[start + length(word) - 1] == ord("="):  # encoded on its own
                return take(start + length(word), first)
            return take(start, word + first)[word:]
        sizes = np.frombuffer(take(start, word * (3 + first)), self._header)[3:].astype(int)
        packed, ends = take(start + length(word * (3 + first)), sizes.sum()), np.cumsum(sizes)
        blocks = (packed[end - size : end] for size, end in zip(sizes, ends, strict=True))
        return b"".join(map(_DECOMPRESS[self._compressor], blocks))


def _xml(path: Path) -> tuple[np.ndarray, Cells, dict[str, np.ndarray]]:
    document = _Document(path)
    pieces = document.root.findall("*/Piece")
    if len(pieces) != 1:
        raise InputError(f"the file has {len(pieces)} pieces; save it as one")
    cells: Cells = []
    first = 0
    for section in ("Verts", "Lines", "Polys", "Strips", "Cells"):
        arrays = {a.get("Name"): a for a in pieces[0].findall(f"{section}/DataArray")}
        if not arrays or pieces[0].get(f"NumberOf{section}") == "0":
            continue
        nodes, ends = (document.array(arrays[n]).astype(int) for n in ("connectivity", "offsets"))
        sizes = np.diff(ends, prepend=0)
        kinds = document.array(arrays["types"]) if section == "Cells" else np.zeros_like(sizes)
        for key in np.unique(256 * sizes + kinds):
            places, (size, kind) = np.flatnonzero(256 * sizes + kinds == key), divmod(key, 256)
            rows = nodes[ends[places, None] - size + np.arange(size)]
            cells += [(*part, first + places) for part in _shaped(section, int(kind), rows)]
        first += len(ends)
    data = {
        array.get("Name", ""): document.array(array)
        for array in pieces[0].findall("CellData/DataArray")
        if array.get("NumberOfComponents", "1") == "1"
    }
    return document.array(pieces[0].find("Points/DataArray")).reshape(-1, 3), cells, data


def _shaped(section: str, kind: int, rows: np.ndarray) -> list[tuple[str, np.ndarray]]:
    size = rows.shape[1]
    if kind in VTK_SHAPES:
        return [(VTK_SHAPES[kind], rows)]
    if kind in (8, 11):  # a pixel or a voxel, whose nodes run along the axes
        return [("quad" if kind == 8 else "hexahedron", rows[:, [0, 1, 3, 2, 4, 5, 7, 6][:size]])]
    if size == 1 or section == "Verts" or kind == 2:
        return []
    if section == "Lines" or kind == 4 or size == 2:
        return [("line", rows[:, i : i + 2]) for i in range(size - 1)]
    if section == "Strips" or kind == 6:
        return [("triangle", rows[:, i : i + 3]) for i in range(size - 2)]
    if kind == 7:
        return [("polygon", rows)]
    if section == "Polys":
        whole = [("quad", rows)] if size == 4 else []
        return whole or [("triangle", rows[:, [0, i, i + 1]]) for i in range(1, size - 1)]
    raise InputError(f"the mesh has cells of VTK's type {kind}, which is not read")


def through_meshio(content: bytes, kind: str) -> tuple[np.ndarray, Cells, dict[str, np.ndarray]]:
    import meshio

    try:
        with tempfile.NamedTemporaryFile(suffix=".meshb") as copy:  # only Medit minds the name
            Path(copy.name).write_bytes(content)
            mesh = getattr(meshio, kind).read(copy.name)
    except (meshio.ReadError, KeyError) as error:
        if re.search("cannot handle|wedge|pyramid|hexahedron", str(error)):
            raise InputError(_NOT_READ) from None
        raise
    starts, cells = np.cumsum([0, *map(len, mesh.cells)]), Cells()
    for block, start in zip(mesh.cells, starts, strict=False):
        shape, places = block.type.rstrip("0123456789"), start + np.arange(len(block))
        if shape not in SHAPES and shape not in _OTHER_KINDS:
            raise InputError(f"the mesh has cells of type {block.type}, which is not read")
        rows = np.asarray(block.data)
        parts = [(shape, rows)] if shape in SHAPES else _shaped("Cells", _OTHER_KINDS[shape], rows)
        cells += [(*part, places) for part in parts]
    # meshio passes over the types that it does not know.
    counted = re.search(rb"CELL_TYPES\s+(\d+)", content) if kind == "vtk" else None
    if counted and int(counted[1]) != starts[-1]:
        raise InputError(_NOT_READ)
    data = {name: np.concatenate(parts).squeeze() for name, parts in mesh.cell_data.items()}
    return mesh.points, cells, {name: values for name, values in data.items() if values.ndim == 1}


def _legacy(path: Path) -> bytes:
    """The file as meshio needs it. From version 5.1 on, it would take an `int` for eight bytes; and
    it wants a line end after the last binary data, which Gmsh does not write."""
    content = read_unmarked(path)
    if (kind := re.search(rb"DATASET\s+(\w+)", content[:1000])) and kind[1] == b"POLYDATA":
        raise InputError("POLYDATA is not read from a legacy file; save the surface as .vtp")
    if re.match(rb"# vtk DataFile Version 5", content):
        declared = rb"(\n(?:SCALARS \S+|VECTORS \S+|\S+ \d+ \d+|OFFSETS|CONNECTIVITY) )int\b"
        content = re.sub(declared, rb"\1vtktypeint32", content)
    return content + b"\n"


def read_vtk(path: Path) -> RawMesh:
    legacy = suffix_of(path) == ".vtk"
    points, cells, data = through_meshio(_legacy(path), "vtk") if legacy else _xml(path)
    whole = [n for n, v in data.items() if v.dtype.kind in "iu" and not _NO_MARKERS.search(n)]
    known = [name for name in _MARKERS if name in data] or whole
    raw = RawMesh(points.astype(float))
    top = max((SHAPES[s].dimension for s, _, _ in cells if s != "polygon"), default=2)
    for shape, nodes, places in cells:
        own = "ModelRegionID" if shape != "polygon" and top == SHAPES[shape].dimension == 3 else ""
        name = own if own in data else known[0] if known else None
        add = partial(add_polygons, raw) if shape == "polygon" else partial(raw.add, shape)
        add(nodes, data[name][places] if name else None)
    if len(known) > 1 and known is whole:
        raw.warnings.append(f"of the cell data {', '.join(known)}, the first is taken for markers")
    return raw


def _read(source: MeshFile) -> RawMesh:
    return read_vtk(source.file)


VTU = Format("VTU", ending_in(".vtu", ".vtk"), _read)
