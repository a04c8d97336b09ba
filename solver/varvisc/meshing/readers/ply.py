"""PLY surfaces, text or binary, with whatever further elements and properties."""

import re
from collections import defaultdict
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from varvisc.errors import InputError
from varvisc.meshing.raw import RawMesh
from varvisc.meshing.readers.common.faces import add_polygons
from varvisc.tables.text import read_unmarked

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_BYTE_ORDERS = {"ascii": "=", "binary_little_endian": "<", "binary_big_endian": ">"}


class _Property(NamedTuple):
    name: str
    kind: np.dtype
    count_kind: np.dtype | None
    """For a list."""


def _header(text: str) -> tuple[bool, dict[str, tuple[int, list[_Property]]]]:
    """Whether the data are text, which is read as doubles, and each element's count and layout."""
    elements: dict[str, tuple[int, list[_Property]]] = {}
    encoding, properties = "ascii", list[_Property]()

    def kind(name: str) -> np.dtype:
        own = np.dtype(_BYTE_ORDERS[encoding] + np.dtype(_TYPES.get(name, name)).str[1:])
        return np.dtype(float) if encoding == "ascii" else own

    for line in text.splitlines():
        match line.split():
            case ["format", encoding, _]:
                pass
            case ["element", name, count]:
                elements[name] = int(count), (properties := [])
            case ["property", "list", count, each, name]:
                properties.append(_Property(name, kind(each), kind(count)))
            case ["property", each, name]:
                properties.append(_Property(name, kind(each), None))
    return encoding == "ascii", elements


def _record_at(data: bytes, start: int, properties: list[_Property]) -> np.dtype:
    """The layout of the record there, which depends on the lengths of its lists."""
    fields: list[tuple] = []
    for name, kind, count_kind in properties:
        if count_kind is not None:
            count = int(np.frombuffer(data, count_kind, 1, start + np.dtype(fields).itemsize)[0])
            fields += [(f"length of {name}", count_kind), (name, kind, (count,))]
        else:
            fields.append((name, kind))
    return np.dtype(fields)


def _records(data: bytes, start: int, count: int, properties: list[_Property]) -> list[np.ndarray]:
    """In runs, each of one layout."""
    runs, reach = [], count
    while count:
        layout = _record_at(data, start, properties)
        if not (room := min(count, reach, (len(data) - start) // layout.itemsize)):
            raise InputError("the file is cut off: it has fewer elements than its header counts")
        run = np.frombuffer(data, layout, room, start)
        for lengths in (run[name] for name in layout.names or () if name.startswith("length of")):
            run = run[: np.argmax(np.r_[lengths != lengths[0], True])]
        runs.append(run)
        start, count, reach = start + run.nbytes, count - len(run), 2 * len(run) + 16
    return runs


def _as_doubles(text: bytes, elements: dict[str, tuple[int, list[_Property]]]) -> bytes:
    """Each record is a line. MeshLab may end one with values that its header does not declare."""
    lines, words = filter(None, map(bytes.split, text.splitlines())), []
    for name, (count, properties) in elements.items():
        for line in islice(lines, count):
            length = 0
            for one in properties:
                is_a_list = one.count_kind is not None and length < len(line)
                length += 1 + (int(line[length]) if is_a_list else 0)
            if length > len(line):
                raise InputError(f"a {name} has too few values; is the file cut off?")
            words += line[:length]
    return np.array([*words, *next(lines, [])], dtype=float).tobytes()


def read_ply(path: Path) -> RawMesh:
    content = read_unmarked(path)
    if not content.startswith(b"ply") or not (end := re.search(rb"end_header *\r?\n", content)):
        raise InputError("not a PLY file, or one that is cut off in its header")
    is_text, elements = _header(content[: end.start()].decode(errors="replace"))
    data, start, found = content[end.end() :], 0, {}
    if is_text:
        data = _as_doubles(data, elements)
    for name, (count, properties) in elements.items():
        found[name] = _records(data, start, count if properties else 0, properties)
        start += sum(run.nbytes for run in found[name])
    if data[start:].strip():
        raise InputError("the file holds more than its header declares")
    if found.get("tristrips"):
        raise InputError("its tristrips are not read; save it with faces")
    if not found.get("face") or not found.get("vertex"):
        raise InputError("the file has no faces; a cloud of points is no surface")
    coordinates = [np.column_stack([run[axis] for axis in "xyz"]) for run in found["vertex"]]
    raw, faces = RawMesh(np.vstack(coordinates).astype(float)), defaultdict(list)
    for run in found["face"]:
        nodes = run[next(name for name in run.dtype.names or () if name.startswith("vertex_ind"))]
        faces[nodes.shape[1]].append(nodes.astype(np.int64))
    for size in (size for size in faces if size > 2):
        add_polygons(raw, np.vstack(faces[size]), None)
    return raw
