"""Netgen's .vol files. meshio knows only some of the sections that Netgen writes."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import islice

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import RawMesh, digits
from varvisc.meshing.readers.common.format import Format, ending_in
from varvisc.tables.text import read_text

# By dimension and number of nodes: the shape, and the nodes in VTK's order.
_CELLS = {
    (2, 3): ("triangle", range(3)),
    (2, 4): ("quad", range(4)),
    (2, 6): ("triangle", digits("012534")[0]),
    (2, 8): ("quad", digits("01234756")[0]),
    (3, 4): ("tetra", range(4)),
    (3, 5): ("pyramid", range(5)),
    (3, 6): ("wedge", range(6)),
    (3, 8): ("hexahedron", range(8)),
    (3, 10): ("tetra", digits("0123475689")[0]),
    (3, 13): ("pyramid", [*range(6), 8, 6, 7, *range(9, 13)]),
    (3, 15): ("wedge", [*range(7), 8, 7, 12, 14, 13, 9, 10, 11]),
    (3, 20): ("hexahedron", [*range(9), 11, 9, 10, 12, 15, 13, 14, *range(16, 20)]),
}
# What has no bearing on the cells or on their names.
_IGNORED = re.compile(
    r"facedescriptors|edgedescriptors|pointelements|cd[23]names|singular_\w+|face_\w+"
    r"|identificationnames"
)
_READ = re.compile(
    r"surfaceelements(gi|uv)?|volumeelements|edgesegments(gi[23]?)?|points|materials|bcnames"
    r"|identifications"
)
SEGMENT_LENGTH = 12
PERIODIC = 2  # among the types of identifications

Rows = list[list[str]]


def _unbroken(rows: Iterator[list[str]]) -> Iterator[list[str]]:
    """Old files have each of these segments on two lines."""
    return (row if len(row) >= SEGMENT_LENGTH else row + next(rows, []) for row in rows)


def _sections(text: str) -> dict[str, Rows]:
    """Each is its name, a count, and so many lines."""
    lines = (line.strip() for line in text.split("\n"))
    rows = (line.split() for line in lines if line and not line.startswith("#"))
    found: dict[str, Rows] = {}
    for name, *more in rows:
        if name in ("endmesh", "curvedelements"):  # the geometry may follow
            return found | {name: []}
        if name in ("dimension", "geomtype"):
            found[name] = [next(rows)]
        elif name == "identificationtypes":
            found[name] = [next(rows)] if int(next(rows)[0]) else [[]]
        elif _READ.fullmatch(name) or _IGNORED.fullmatch(name):
            count = int(next(rows)[0])
            found[name] = [*islice(_unbroken(rows) if name == "edgesegmentsgi2" else rows, count)]
            if len(found[name]) < count:
                raise InputError(f"the file is cut off, among its {name}")
        elif name != "mesh3d" and not (more and name.isidentifier()):  # old files title columns so
            raise InputError(f"the section '{name[:40]}' is not read")
    return found


def _tags(raw: RawMesh, dimension: int, rows: Rows) -> dict[int, int]:
    """Numbers that share a name become the first of them."""
    tags = {}
    for number, *words in rows:
        if (name := " ".join(words)) and name != "default":
            tags[int(number)] = raw.names[dimension].setdefault(name, int(number))
    return tags


def _add(raw: RawMesh, dimension: int, cells: list[tuple[str, list[str]]], tags: dict) -> None:
    """Each cell is its number, and a row with the count of its nodes and then those."""
    alike = defaultdict(list)
    for number, (count, *nodes) in cells:
        size = int(count) or 3
        alike[size, tags.get(int(number), int(number))].append(nodes[:size])
    for (size, tag), rows in alike.items():
        if dimension > 1 and (dimension, size) not in _CELLS:
            raise InputError(f"the mesh has cells of {size} nodes, which are not read")
        shape, order = _CELLS.get((dimension, size), ("line", range(2)))
        raw.add(shape, np.array(rows, dtype=np.int64)[:, [*order]] - 1, tag)


def _read(source: MeshFile) -> RawMesh:
    sections = _sections(read_text(source.file, code_page="cp1252"))
    if "points" not in sections:
        raise InputError("the file has no points; is it cut off?")
    raw = RawMesh(np.array(sections["points"], dtype=float))
    top = int(sections.get("dimension", [["3"]])[0][0])
    regions = _tags(raw, top, sections.get("materials", []))
    boundaries = _tags(raw, top - 1, sections.get("bcnames", []))
    for name, rows in sections.items():
        if name == "volumeelements":
            _add(raw, 3, [(row[0], row[1:]) for row in rows], regions)
        elif name.startswith("surfaceelements"):
            _add(raw, 2, [(row[1], row[4:]) for row in rows], regions if top == 2 else boundaries)
        elif name == "edgesegmentsgi3" and top == 2:
            _add(raw, 1, [(str(int(r[-1]) + 1), ["2", *r[:2]]) for r in rows], boundaries)
        elif name.startswith("edgesegments") and top == 2:
            _add(raw, 1, [(row[0], ["2", *row[2:4]]) for row in rows], boundaries)
    kinds = [*map(int, sections.get("identificationtypes", [[]])[0])]
    pairs = np.array(sections.get("identifications", []), dtype=np.int64).reshape(-1, 3)
    for number in (n for n, kind in enumerate(kinds, 1) if kind == PERIODIC):
        raw.periodic.append(pairs[pairs[:, 2] == number, :2] - 1)
    if "curvedelements" in sections:
        raw.warnings.append(
            "the shapes that Netgen's Curve() gave the cells are not read, so they are straight; "
            "SecondOrder() gives curved ones that are"
        )
    return raw


NETGEN = Format("Netgen", ending_in(".vol"), _read)
