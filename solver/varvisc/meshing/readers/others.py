"""Formats whose cells and numbers meshio reads as they are: Medit, Netgen, Nastran and Abaqus."""

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import SHAPES, Block, RawMesh
from varvisc.meshing.readers.common.format import Format, ending_in, suffix_of

_READERS = {".mesh": "medit", ".meshb": "medit", ".vol": "netgen", ".inp": "abaqus"}
_READERS |= dict.fromkeys((".bdf", ".nas", ".fem"), "nastran")


def _read(source: MeshFile) -> RawMesh:
    import meshio

    kind = _READERS[suffix_of(source.file)]
    if (
        kind == "abaqus"
        and (text := source.file.read_bytes().lower()).count(b"*instance") + text.count(b"*part")
        > 2
    ):
        raise InputError("the file has several parts or instances; write it as one, without parts")
    mesh = getattr(meshio, kind).read(source.file)
    raw = RawMesh(mesh.points.astype(float))
    numbers = mesh.cell_data.get(f"{kind}:{'index' if kind == 'netgen' else 'ref'}")
    for index, block in enumerate(mesh.cells):
        if (shape := block.type.rstrip("0123456789")) == "vertex" or not len(block):
            continue
        if shape not in SHAPES:
            raise InputError(f"the mesh has cells of type {block.type}, which is not read")
        sets = {name: rows[index] for name, rows in mesh.cell_sets.items() if len(rows) > index}
        if numbers:
            raw.add(shape, block.data, numbers[index])
        else:
            _add_with_sets(raw, Block(shape, block.data.astype(int)), sets)
    for name, (tag, dimension) in mesh.field_data.items() if kind == "netgen" else ():
        raw.names[int(dimension)][name] = int(tag)
    return raw


def _add_with_sets(raw: RawMesh, block: Block, sets: dict[str, np.ndarray]) -> None:
    member = np.zeros((len(block.nodes), len(sets) + 1), dtype=bool)
    for tag, (name, rows) in enumerate(sets.items(), 1):
        if rows is not None and len(rows):
            member[rows, tag], raw.names[block.dimension][name] = True, tag
    patterns, which = np.unique(member, axis=0, return_inverse=True)
    for number, pattern in enumerate(patterns):
        tags = tuple(np.flatnonzero(pattern).tolist())
        raw.blocks.append(Block(block.shape, block.nodes[which == number], tags))


OTHERS = Format("Medit, Netgen, Nastran or Abaqus", ending_in(*_READERS), _read)
