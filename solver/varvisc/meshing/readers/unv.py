"""I-DEAS universal files, as Salome saves them. Gmsh drops their groups."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import SHAPES, Block, RawMesh
from varvisc.meshing.readers.common.format import Format, ending_in
from varvisc.tables.text import read_text

# For each descriptor: the shape, and where the file has each node of VTK's order.
_ELEMENTS: dict[int, tuple[str, list[int]]] = {
    **dict.fromkeys((11, 21, 171), ("line", [0, 1])),
    **dict.fromkeys((22, 23, 24), ("line", [0, 2, 1])),
    **dict.fromkeys((41, 51, 61, 74, 81, 91), ("triangle", [0, 1, 2])),
    **dict.fromkeys((42, 52, 62, 72, 82, 92), ("triangle", [0, 2, 4, 1, 3, 5])),
    **dict.fromkeys((44, 54, 64, 71, 84, 94), ("quad", [0, 1, 2, 3])),
    **dict.fromkeys((45, 55, 65, 75, 85, 95), ("quad", [0, 2, 4, 6, 1, 3, 5, 7])),
    111: ("tetra", [0, 1, 2, 3]),
    118: ("tetra", [0, 2, 4, 9, 1, 3, 5, 6, 7, 8]),
    112: ("wedge", list(range(6))),
    113: ("wedge", [0, 2, 4, 9, 11, 13, 1, 3, 5, 10, 12, 14, 6, 7, 8]),
    115: ("hexahedron", list(range(8))),
    116: ("hexahedron", [0, 2, 4, 6, 12, 14, 16, 18, 1, 3, 5, 7, 13, 15, 17, 19, 8, 9, 10, 11]),
    312: ("pyramid", list(range(5))),
}
_NODES, _CELLS, _GROUPS = 2411, 2412, (2435, 2452, 2467, 2477)
_UNITS, _AN_ELEMENT = 164, 8


def _read(source: MeshFile) -> RawMesh:
    parts = re.split(r"^[ \t]*-1[ \t]*$", read_text(source.file), flags=re.MULTILINE)
    if len(parts) % 2 == 0:
        raise InputError("the file is cut off: its last section never ends; export it again")
    sections: dict[int, str] = defaultdict(str)
    for part in parts[1::2]:
        number, _, body = part.strip().partition("\n")
        sections[int(number)] += body + "\n"
    nodes = np.fromstring(re.sub("[Dd]", "E", sections[_NODES]), sep=" ").reshape(-1, 7)
    nodes = nodes[nodes[:, 0].argsort()]
    raw = RawMesh(nodes[:, 4:])
    if sections[_UNITS]:
        _apply_unit(
            raw,
            1 / float(re.sub("[Dd]", "E", sections[_UNITS].split("\n")[1].split()[0])),
            source.scale,
        )
    groups = list(_groups("".join(sections[number] for number in _GROUPS)))
    for descriptor, rows in _elements(sections[_CELLS]).items():
        if descriptor not in _ELEMENTS:
            raise InputError(f"the mesh has elements of type {descriptor}, which is not read")
        shape, order = _ELEMENTS[descriptor]
        cells, dimension = (
            np.searchsorted(nodes[:, 0], rows[:, 1:][:, order]),
            SHAPES[shape].dimension,
        )
        member = np.array([np.isin(rows[:, 0], labels) for _, _, labels in groups]).reshape(
            -1, len(rows)
        )
        pattern = np.zeros(len(rows), dtype=int)
        for row in member[member.any(axis=1)]:
            pattern = np.unique(2 * pattern + row, return_inverse=True)[1]
        for number, first in enumerate(np.unique(pattern, return_index=True)[1]):
            names = {
                name: tag
                for (name, tag, _), has in zip(groups, member[:, first], strict=True)
                if has
            }
            raw.names[dimension] |= names
            raw.blocks.append(Block(shape, cells[pattern == number], tuple(names.values())))
    return raw


def _apply_unit(raw: RawMesh, metres: float, scale: float) -> None:
    """A `scale` stands for the file's unit, and so takes its place."""
    if np.isclose(metres, 1) or np.isclose(metres, scale):
        return
    if scale == 1:
        raw.points = metres * raw.points
    done = "so it is converted to metres" if scale == 1 else f"but 'scale' is {scale:g}, and holds"
    raw.warnings.append(f"the file's unit of length is {metres:g} m, {done}")


def _elements(body: str) -> dict[int, np.ndarray]:
    """By descriptor: rows of an element's label and its nodes' labels."""
    numbers, position = np.fromstring(body, dtype=int, sep=" "), 0
    starts = defaultdict(list)
    while position < len(numbers):
        descriptor, count = int(numbers[position + 1]), int(numbers[position + 5])
        skipped = 9 if descriptor < 35 else 6  # a beam also has an orientation
        starts[descriptor, skipped, count].append(position)
        position += skipped + count
    return {
        descriptor: numbers[np.array(places)[:, None] + np.r_[0, skipped : skipped + count]]
        for (descriptor, skipped, count), places in starts.items()
    }


def _groups(body: str) -> Iterator[tuple[str, int, np.ndarray]]:
    """Each group's name, a number for it, and the labels of its elements."""
    lines, taken = iter(body.split("\n")), {0}
    for head in filter(str.strip, lines):
        number, count = int(head.split()[0]), int(head.split()[-1])
        name, entries = next(lines).strip(), [next(lines) for _ in range(-(-count // 2))]
        rows = np.array(" ".join(entries).split(), dtype=int).reshape(-1, 4)
        taken.add(tag := max(taken) + 1 if number in taken else number)
        yield name, tag, rows[rows[:, 0] == _AN_ELEMENT, 1]


UNV = Format("UNV", ending_in(".unv"), _read)
