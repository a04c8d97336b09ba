"""Fluent's .msh and .cas, text or binary. meshio reads their faces, but builds no cells."""

import re
from pathlib import Path

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import PROPOSED, RawMesh
from varvisc.meshing.readers.common.faces import FaceList, by_size, from_faces
from varvisc.meshing.readers.common.format import Format, suffix_of
from varvisc.tables.text import read_unmarked

_SECTION = re.compile(
    rb"\(\s*(?P<binary>[23]0)?(?P<kind>1[023])\s*\((?P<head>[\s0-9a-fA-F]+)\)\s*(?P<body>\()?"
)
_ZONE = re.compile(rb"\(\s*(?:39|45)\s*\(\s*([0-9a-fA-F]+)\s+(\S+)\s+([^\s()]+)")
_TYPES = {"wall": "no_slip", "symmetry": "symmetry", "axis": "axis"}
_TYPES |= dict.fromkeys(("velocity-inlet", "mass-flow-inlet"), "inflow")
_TYPES |= dict.fromkeys(("pressure-outlet", "outflow", "outlet-vent"), "outflow")
_INTERIOR = 2


def _recognises(path: Path) -> bool:
    if not path.is_file() or suffix_of(path) not in (".msh", ".cas"):
        return False
    if path.suffix.lower() == ".gz":
        return read_unmarked(path).lstrip().startswith(b"(")
    with path.open("rb") as file:
        return file.read(200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"(")


def _read(source: MeshFile) -> RawMesh:
    content = read_unmarked(source.file)
    if re.search(rb"^\(\s*([23]0)?5[89]\s*\(", content, re.MULTILINE):
        raise InputError("the mesh has hanging nodes from adaption; save it unadapted")
    nodes: dict[int, np.ndarray] = {}
    zones: list[tuple[int, int, int]] = []
    faces: list[FaceList] = []
    position, seen = 0, set()
    while found := _SECTION.search(content, position):
        zone, first, last, *rest = (int(word, 16) for word in found["head"].split())
        position, body, count = found.end(), b"", last - first + 1
        if found["body"]:
            end = b"End of Binary Section" if found["binary"] else b")"
            body = content[position : content.index(end, position)]
            position += len(body)
        if not zone:
            continue
        seen.add(zone)
        if found["kind"] == b"12":
            zones.append((zone, first - 1, last))
        elif found["kind"] == b"10" and body:
            nodes[first] = _coordinates(body, found["binary"], count)
        elif body:
            tag = 0 if rest[0] == _INTERIOR else zone
            faces += _faces(_integers(body, found["binary"]), count, rest[-1], tag)
    if not (nodes and faces):
        raise InputError("the Fluent file has no nodes or no faces")
    regions = np.zeros(max(max(f.owner.max(), f.neighbour.max()) for f in faces) + 1, dtype=int)
    for zone, start, stop in zones:
        regions[start:stop] = zone
    raw = from_faces(np.vstack([nodes[first] for first in sorted(nodes)]), faces, regions)
    named = _ZONE.findall(content)
    # Fluent numbers the named zones in decimal, and Cubit in hexadecimal as everywhere else.
    is_decimal = all(n.isdigit() for n, _, _ in named) and (
        sum(int(n) in seen for n, _, _ in named) >= sum(int(n, 16) in seen for n, _, _ in named)
    )
    for number, kind, name in named:
        tag = int(number, 10 if is_decimal else 16)
        is_region = any(tag == zone for zone, _, _ in zones)
        raw.names[raw.dimension - (not is_region)][name.decode(errors="replace")] = tag
        raw.conditions[tag] = PROPOSED.get(_TYPES.get(kind.decode(errors="replace"), ""), "")
    # Some meshers call every zone a wall, which then says nothing.
    if {*raw.conditions.values()} <= {"", PROPOSED["no_slip"]}:
        raw.conditions = {}
    return raw


def _coordinates(body: bytes, binary: bytes | None, count: int) -> np.ndarray:
    if not binary:
        return np.array(body.split(), dtype=float).reshape(count, -1)
    kind, body = np.dtype("<f8" if binary == b"30" else "<f4"), body[: body.rindex(b")")]
    values = np.frombuffer(body, kind, len(body) // kind.itemsize // count * count)
    return values.reshape(count, -1).astype(float)


def _integers(body: bytes, binary: bytes | None) -> np.ndarray:
    if binary:
        return np.frombuffer(body, "<i4", len(body) // 4).astype(int)
    return np.fromiter((int(word[0], 16) for word in re.finditer(rb"\S+", body)), dtype=int)


def _faces(numbers: np.ndarray, count: int, kind: int, tag: int) -> list[FaceList]:
    if kind in (2, 3, 4):
        sizes, starts = np.full(count, kind), np.arange(count) * (kind + 2)
    else:  # each face begins with its number of nodes
        starts, position = np.zeros(count, dtype=int), 0
        for face in range(count):
            starts[face] = position + 1
            position += numbers[position] + 3
        sizes = numbers[starts - 1]
    left, right = (numbers[starts + sizes + side] - 1 for side in (0, 1))
    return by_size(numbers - 1, starts, sizes, left, right, np.full(count, tag))


FLUENT = Format("Fluent .msh", _recognises, _read)
