"""Legacy FEniCS XML. meshio reads neither its `domains` nor the markers of facets."""

import glob
import re
from collections.abc import Iterator
from itertools import combinations
from pathlib import Path

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.mesh.topology import row_ids
from varvisc.meshing.raw import Block, RawMesh, simplex_or_quad
from varvisc.meshing.readers.common.format import Format, ending_in
from varvisc.meshing.readers.common.markers import beside, with_markers
from varvisc.tables.text import read_unmarked

_COLLECTION = re.compile(
    rb"<(mesh_value_collection|mesh_?function)\b([^>]*\bdim=[^>]*)>(.*?)</\1>", re.DOTALL
)


def _attributes(content: bytes, tag: str, names: list[str], kind: type) -> np.ndarray:
    """(element, name). An XML tree of a million cells would take gigabytes."""
    patterns = (rf"""<{tag}\s(?:[^>]*?\s)?{name}\s*=\s*["']([^"']*)""".encode() for name in names)
    columns = [np.array(re.findall(pattern, content), dtype=float) for pattern in patterns]
    return np.column_stack(columns).clip(max=2**62).astype(kind)


def _companions(source: MeshFile) -> list[Path]:
    stem = glob.escape(source.file.name.partition(".xml")[0])
    return beside(source, f"{stem}[_-]*.xml", f"{stem}[_-]*.xml.gz")


def _read(source: MeshFile) -> RawMesh:
    content = read_unmarked(source.file)
    found = re.search(rb"""<mesh\s[^>]*celltype=["'](triangle|tetrahedron)""", content)
    if not found or b"</dolfin>" not in content:
        raise InputError("not a whole DOLFIN mesh of triangles or tetrahedra")
    dimension = 2 if found[1] == b"triangle" else 3
    vertices = _attributes(content, "vertex", ["index", *"xyz"[:dimension]], float)
    names = ["index", *(f"v{i}" for i in range(dimension + 1))]
    cells = _attributes(content, found[1].decode(), names, int)
    cells = np.sort(cells[cells[:, 0].argsort(), 1:], axis=1)  # as DOLFIN orders them on reading
    raw = RawMesh(vertices[vertices[:, 0].argsort(), 1:])
    raw.add(simplex_or_quad(dimension, dimension + 1), cells)
    sets = {source.file.name: list(_markers(content, cells))}
    for path in _companions(source):
        if b"<vertices" not in (other := read_unmarked(path)):
            sets[path.name] = list(_markers(other, cells))
        if source.markers and not sets.get(path.name):
            raise InputError(f"{path} has no markers for this mesh")
    return with_markers(raw, sets, source)


def _markers(content: bytes, cells: np.ndarray) -> Iterator[Block]:
    top = cells.shape[1] - 1
    # Facet i of a cell is opposite its vertex i.
    sides = cells[:, list(combinations(range(top + 1), top))[::-1]]
    for _, attributes, body in _COLLECTION.findall(content):
        dimension = int(re.findall(rb"""dim=["'](\d)""", attributes)[0])
        if dimension < top - 1 or b"double" in attributes:
            continue
        if b"<value" in body:
            cell, local, values = _attributes(
                body, "value", ["cell_index", "local_entity", "value"], int
            ).T
            if cell.max() >= len(cells):
                continue
            nodes = cells[cell] if dimension == top else sides[cell, local]
        else:
            index, values = _attributes(body, "entity", ["index", "value"], int).T
            entities = cells if dimension == top else _numbered_facets(sides, index, values)
            if len(index) != len(entities):
                continue
            nodes = entities[index]
        marked = RawMesh(np.zeros(0))
        marked.add(simplex_or_quad(dimension, dimension + 1), nodes, values)
        yield from marked.blocks


def _numbered_facets(sides: np.ndarray, index: np.ndarray, values: np.ndarray) -> np.ndarray:
    """DOLFIN numbered facets as it met them, and later in sorted order. The file does not say
    which.

    Under the wrong one, the boundary's markers would lie scattered through the inside.
    """
    sides = sides.reshape(-1, sides.shape[-1])
    _, first, sharing = np.unique(row_ids(sides), return_index=True, return_counts=True)
    if len(index) != len(first):
        return sides[:0]
    kinds, counts = np.unique(values, return_counts=True)
    marked = index[values != kinds[counts.argmax()]]
    orders = np.arange(len(first)), first.argsort()
    return sides[first[min(orders, key=lambda order: sharing[order][marked].sum())]]


DOLFIN_XML = Format("FEniCS XML", ending_in(".xml"), _read, _companions)
