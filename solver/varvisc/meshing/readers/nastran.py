"""Nastran's bulk data, in small, large or free fields. A cell's number is that of its property."""

import re
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import SHAPES, RawMesh
from varvisc.meshing.readers.common.format import Format, ending_in
from varvisc.meshing.readers.common.labelled import Deck, LabelledMesh

# For each card: its shape, and the most nodes that it has before other fields begin.
_CELLS = {
    **dict.fromkeys(("CBAR", "CBEAM", "CROD", "CTUBE"), ("line", 2)),
    **dict.fromkeys(("CTRIA3", "CTRIAR", "CPLSTN3", "CPLSTS3"), ("triangle", 3)),
    **dict.fromkeys(("CTRIA6", "CPLSTN6", "CPLSTS6"), ("triangle", 6)),
    **dict.fromkeys(("CQUAD4", "CQUADR", "CSHEAR", "CPLSTN4", "CPLSTS4"), ("quad", 4)),
    **dict.fromkeys(("CQUAD8", "CPLSTN8", "CPLSTS8"), ("quad", 8)),
    **dict.fromkeys(("CQUAD", "CQUAD9"), ("quad", 9)),
    **dict.fromkeys(("CPYRAM", "CPYRA"), ("pyramid", 13)),
    "CTETRA": ("tetra", 10),
    "CPENTA": ("wedge", 15),
    "CHEXA": ("hexahedron", 20),
}
# Nastran lists the middles of the upright edges before those of the top, and VTK after them.
_IN_VTK_ORDER = {
    15: [*range(9), 12, 13, 14, 9, 10, 11],
    20: [*range(12), 16, 17, 18, 19, 12, 13, 14, 15],
}
# Every element's card begins with C. These are no cells, or no elements.
_NO_CELL = re.compile(
    r"CORD|CON[MRVT]|CMASS|CELAS|CDAMP|CBUSH|CGAP|CVISC|CFAST|CWELD|CSEAM|CAERO|CHBDY|CBARAO|CSET"
    r"|CLOAD|CREEP|CSSCHD|CEND|CYAX|CYJOIN|CYSYM|CYSUP|CAMPBLL|CMSMETH|CBEND"
)
_NOT_READ = ("EGRID", "GRIDG", "CGEN", "SEBULK", "SELOC", "SEMPLN", "MESHOPT", "GRIDB")
_SHORT_EXPONENT = re.compile(r"(?<=[\d.])([+-]\d+)$")

Card = list[str]


def _includes(text: str) -> Iterator[str | Path]:
    pattern = r"""(?im)^[ \t]*INCLUDE[ \t]*(?:'([^']*)'|"([^"]*)"|(\S+)).*$"""
    position = 0
    for found in re.finditer(pattern, text):
        yield from text[position : found.start()].split("\n")
        name = re.sub(r"\s*\n\s*", "", found[1] or found[2] or found[3] or "")
        yield Path(name.strip().replace("\\", "/"))
        position = found.end()
    yield from text[position:].split("\n")


def _bulk(lines: Iterable[str]) -> list[str]:
    """Without comments, and without the commands before it, if it has a beginning."""
    kept: list[str] = []
    for line in (line.partition("$")[0].rstrip().upper() for line in lines):
        if re.match(r"\s*BEGIN\s+(BULK\s+)?(SUPER|MODULE|AUXMODEL)", line):
            raise InputError(f"'{line.strip()}' begins a further model, which is not read")
        if re.match(r"\s*BEGIN\s+BULK", line):
            kept.clear()
        elif line.lstrip().startswith("ENDDATA"):
            break
        elif line:
            kept.append(line)
    return kept


def _fields(line: str) -> tuple[str, list[str]]:
    """A line's name or mark, and its data: four fields if they are large, and else eight."""
    if "," in line[:10] or (
        "," in line and "\t" not in line and " " not in line.split(",")[0].strip()
    ):
        head, *data = (cell.strip() for cell in line.split(","))
        count = 4 if "*" in head else 8
        if len(data) > count and re.match(r"[+*](?![\d.]*\.)|$", data[count]):
            del data[count]  # the mark of a continuation
        return head, data + [""] * (-len(data) % count if data else count)
    line = line.expandtabs(8)
    head = line[:8].strip()
    width = 16 if "*" in head else 8
    return head, [line[start : start + width].strip() for start in range(8, 72, width)]


def _cards(lines: list[str]) -> list[Card]:
    cards: list[Card] = []
    for head, data in map(_fields, lines):
        if head.startswith("=") or any(re.match(r"=|\*\(?[-\d.]", cell) for cell in data):
            if head.startswith(("=", "GRID", "C")):
                raise InputError("cards that repeat others with '=' are not read; write them out")
        elif head[:1] not in ("", "+", "*"):
            cards.append([head.rstrip("*").strip(), *data])
        elif cards:
            cards[-1] += data
    return cards


def _real(text: str) -> float:
    return float(_SHORT_EXPONENT.sub(r"E\1", text.replace("D", "E")) or 0)


def _integer(text: str) -> int:
    return int(text or 0)


class _Places:
    """The points of GRID cards in the basic system."""

    def __init__(self, cards: list[Card]) -> None:
        self._default = next((card[2] for card in cards if card[0] == "GRDSET"), "")
        self._grids = {int(card[1]): card for card in cards if card[0] == "GRID"}
        self._systems: dict[int, Card] = {}
        for name, *data in cards:
            if name.startswith("CORD"):
                # CORD1R and its like may define a second system.
                for fields in [data, data[4:]] if name[4] == "1" and data[4] else [data]:
                    self._systems[int(fields[0])] = [name, *fields]
        self._axes, self._unfinished = cache(self._find_axes), set[int]()

    def of(self, grid: Card) -> np.ndarray:
        return self._in_basic(_integer(grid[2] or self._default), [*grid[3:6], "", ""][:3])

    def _in_basic(self, system: int, texts: list[str]) -> np.ndarray:
        a, b, c = map(_real, texts)
        if not system:
            return np.array([a, b, c])
        kind, origin, axes = self._axes(system)
        if kind == "C":
            a, b = a * np.cos(np.radians(b)), a * np.sin(np.radians(b))
        elif kind == "S":
            polar, around = np.radians([b, c])
            across = a * np.sin(polar)
            a, b, c = across * np.cos(around), across * np.sin(around), a * np.cos(polar)
        return np.asarray(origin + np.array([a, b, c]) @ axes)

    def _find_axes(self, system: int) -> tuple[str, np.ndarray, np.ndarray]:
        """From its origin, a point on its z axis, and one in its xz plane."""
        if system not in self._systems:
            raise InputError(f"the coordinate system {system} is used, and never defined")
        name, _, *data = self._systems[system]
        if not re.fullmatch("CORD[12][RCS]", name):
            raise InputError(f"the coordinate system {system} is a {name}, which is not read")
        if system in self._unfinished:
            raise InputError(f"the coordinate system {system} is defined by itself")
        self._unfinished.add(system)
        if name[4] == "1":
            origin, on_z, in_xz = (self.of(self._grids[int(label)]) for label in data[:3])
        else:
            texts = [*data, *[""] * 9]
            places = (self._in_basic(_integer(data[0]), texts[i : i + 3]) for i in (1, 4, 7))
            origin, on_z, in_xz = places
        z = on_z - origin
        y = np.cross(z, in_xz - origin)
        axes = np.array([np.cross(y, z), y, z])
        return name[5], origin, axes / np.linalg.norm(axes, axis=1, keepdims=True)


def _add_cell(mesh: LabelledMesh, card: Card) -> None:
    (shape, most), (_, label, prop, *data) = _CELLS[card[0]], card
    nodes, corners = [*map(_integer, data[:most]), *[0] * most][:most], SHAPES[shape].corners
    if not all(nodes[:corners]):
        raise InputError(f"{card[0]} {label} has too few nodes; is the file cut off?")
    if not any(nodes[corners:]):
        nodes = nodes[:corners]
    elif most == 9 and not nodes[8]:
        nodes = nodes[:8]
    order = _IN_VTK_ORDER.get(len(nodes), range(len(nodes)))
    mesh.add_cell(shape, [nodes[index] for index in order], (int(prop),) if prop else ())


def _read(source: MeshFile) -> RawMesh:
    cards = _cards(_bulk(Deck(source.file, _includes).lines()))
    mesh, places = LabelledMesh(), _Places(cards)
    for card in cards:
        if (name := card[0]) == "GRID":
            mesh.add_node(int(card[1]), places.of(card).tolist())
        elif name in _CELLS:
            _add_cell(mesh, card)
        elif name in _NOT_READ or (re.fullmatch(r"C\w+", name) and not _NO_CELL.match(name)):
            raise InputError(f"the card {name} may be a part of the mesh, and is not read")
    if not mesh.nodes:
        raise InputError("the file has no GRID card, and so is no mesh of Nastran's")
    return mesh.raw()


NASTRAN = Format(
    "Nastran",
    ending_in(".bdf", ".nas", ".fem"),
    _read,
    lambda source: Deck(source.file, _includes).all_files(),
)
