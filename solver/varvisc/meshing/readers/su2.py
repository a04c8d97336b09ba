"""SU2's native format. meshio drops the names of its markers."""

import re
from collections import defaultdict

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import SHAPES, VTK_SHAPES, RawMesh
from varvisc.meshing.readers.common.format import Format, ending_in
from varvisc.tables.text import read_text


def _read(source: MeshFile) -> RawMesh:
    text = re.sub(r"%[^\n]*", "", read_text(source.file))
    parts = re.split(r"^[ \t]*([A-Z_]+)[ \t]*=([^\n]*)", text, flags=re.MULTILINE)
    raw, dimension, tag = RawMesh(np.zeros((0, 3))), 0, 0
    for key, value, body in zip(parts[1::3], parts[2::3], parts[3::3], strict=True):
        if key == "NZONE" and int(value) > 1:
            raise InputError("the file has several zones; save the fluid's in a file of its own")
        if key == "NDIME":
            dimension = int(value)
        elif key == "MARKER_TAG":
            tag = raw.names[dimension - 1].setdefault(
                value.strip(), len(raw.names[dimension - 1]) + 1
            )
        elif key == "NPOIN":
            raw.points = np.loadtxt(_lines(key, value, body), usecols=range(dimension), ndmin=2)
        elif key in ("NELEM", "MARKER_ELEMS"):
            by_type = defaultdict(list)
            for line in _lines(key, value, body):
                by_type[int(line.split(None, 1)[0])].append(line)
            for kind, lines in by_type.items():
                columns = range(1, SHAPES[VTK_SHAPES[kind]].corners + 1)
                nodes = np.loadtxt(lines, dtype=int, usecols=columns, ndmin=2)
                raw.add(VTK_SHAPES[kind], nodes, tag if key == "MARKER_ELEMS" else None)
    return raw


def _lines(key: str, value: str, body: str) -> list[str]:
    lines, count = [line for line in body.split("\n") if line.strip()], int(value.split()[0])
    if len(lines) != count:
        raise InputError(f"{key} announces {count:,} rows, but {len(lines):,} follow")
    return lines


SU2 = Format("SU2", ending_in(".su2"), _read)
