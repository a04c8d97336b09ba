"""Abaqus's and CalculiX's input files. meshio misplaces their sets, and knows few keywords."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import SHAPES, RawMesh, digits
from varvisc.meshing.readers.common.format import Format, ending_in
from varvisc.meshing.readers.common.labelled import Deck, LabelledMesh

# An element's name has its family and then, but for beams, its number of nodes.
_AXISYMMETRIC = "CG?AX|DCC?AX|ACAX|COHAX"
_FAMILIES = {
    3: r"(?:C|DCC?|[AFE]C|EMC|Q|COH|F)3D|SC|CSS",
    2: rf"CP[SE]G?|(?:DCC?|AC|EMC|COH)2D|{_AXISYMMETRIC}|(?:SF)?M3D|R3D|STRI|D?S",
    1: r"T[23]D|R2D|RAX|RB[23]D|(?:DCC?|AC)1D",
}
_BEAM = re.compile(r"(?:B|PIPE|FRAME)[23]([123D])\w*|(?:D?S|M|MG|SFM)AX([12])\w*")
_NO_CELL = re.compile(r"MASS|ROTARYI|HEATCAP|SPRING|DASHPOT|CONN|JOINT|GAP|DCOUP|DGAP")
_SHAPES = {
    1: {2: "line", 3: "line"},
    2: {3: "triangle", 6: "triangle", 4: "quad", 8: "quad", 9: "quad"},
    3: {4: "tetra", 10: "tetra", 5: "pyramid", 13: "pyramid"}
    | dict.fromkeys((6, 15, 18), "wedge")
    | dict.fromkeys((8, 20, 27), "hexahedron"),
}
# The corners of the faces S1, S2 and so on.
_FACES = {shape: SHAPES[shape].faces for shape in ("triangle", "quad")} | {
    "tetra": digits("012 031 132 230"),
    "pyramid": digits("0123 041 142 243 340"),
    "wedge": digits("012 354 0341 1452 2530"),
    "hexahedron": digits("0123 4765 0451 1562 2673 3740"),
}
# These make, move or join nodes and elements. Of Abaqus's other keywords, none touches the mesh.
_NOT_READ = {"ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "import", "imperfection", "tie"}
_NOT_READ |= {"system", "symmetricmodelgeneration", "adjust", "refinemesh"}


class Keyword(NamedTuple):
    title: str
    """As the file has it."""
    options: dict[str, str]
    rows: list[list[str]]

    @property
    def name(self) -> str:
        return self.title.replace(" ", "").lower()


def _includes(text: str) -> Iterator[str | Path]:
    for line in re.sub(r"(?m)^(\*[^*].*,)[ \t]*\n(?=\s*[A-Za-z][\w ]*=)", r"\1", text).split("\n"):
        line = line.strip()
        named = re.search(r'(?i),\s*input\s*=\s*(?:"([^"]*)"|([^,]*))', line)
        if not line or line.startswith("**"):
            continue
        keyword = re.match(r"(?i)\*\s*(include|node|element)\s*,", line) if named else None
        if not keyword or keyword[1].lower() != "include":
            yield line
        if keyword and named:
            yield Path((named[1] or named[2]).strip().replace("\\", "/"))


def _keywords(lines: Iterable[str]) -> list[Keyword]:
    found: list[Keyword] = []
    for line in lines:
        cells = re.findall(r'(?:"[^"]*"|[^,])+', line) if '"' in line else line.split(",")
        cells = [cell.replace('"', "").strip() for cell in cells]
        if line.startswith("*"):
            pairs = (cell.partition("=") for cell in cells[1:])
            options = {key.strip().lower(): value.strip() for key, _, value in pairs}
            found.append(Keyword(cells[0][1:].strip(), options, []))
        elif found:
            found[-1].rows.append(cells)
    return found


def _numbers(row: list[str]) -> list[float]:
    if parameter := next((cell for cell in row if cell.startswith("<")), None):
        raise InputError(f"the *Parameter {parameter} is not read; write its value in its place")
    return [float(cell.lower().replace("d", "e") or 0) for cell in row]


def _element_type(name: str) -> tuple[str, int] | None:
    """Its shape and its number of nodes; None for one that is no cell, such as a spring."""
    if _NO_CELL.match(name):
        return None
    if beam := _BEAM.fullmatch(name):
        return "line", 3 if "2" in beam.groups() else 2
    for dimension, families in _FAMILIES.items():
        found = re.fullmatch(rf"(?:{families})(\d+)[A-Z\d]*", name.replace("STRI65", "STRI6"))
        if found and (shape := _SHAPES[dimension].get(int(found[1]))) and not name.endswith("V"):
            return shape, int(found[1])
    raise InputError(f"the mesh has elements of type {name}, which is not read")


@dataclass
class _Model:
    """One part, with all that its instance and the assembly say of it."""

    mesh: LabelledMesh = field(default_factory=LabelledMesh)
    elements: dict[int, tuple[str, list[int]]] = field(default_factory=dict)
    sets: dict[str, set[int]] = field(default_factory=lambda: defaultdict(set))
    titles: dict[str, str] = field(default_factory=dict)
    """Of the sets that the user named. Abaqus does not tell capitals from small letters."""
    surfaces: dict[str, list[list[str]]] = field(default_factory=lambda: defaultdict(list))
    warnings: list[str] = field(default_factory=list)
    is_axisymmetric: bool = False
    instance: str = ""

    def take(self, keyword: Keyword) -> None:
        if keyword.name in _NOT_READ and (keyword.rows or keyword.name != "system"):
            raise InputError(
                f"*{keyword.title} changes the mesh, and is not read; write the mesh out without it"
            )
        if keyword.name in ("node", "element", "elset", "surface"):
            getattr(self, f"_{keyword.name}")(keyword)

    def _node(self, keyword: Keyword) -> None:
        if (system := keyword.options.get("system", "R").upper()) not in ("R", "C"):
            raise InputError(f"*Node, system={system} is not read")
        for label, *rest in keyword.rows:
            x, y, z = [*_numbers(rest[:3]), 0, 0, 0][:3]
            if system == "C":
                x, y = x * np.cos(np.radians(y)), x * np.sin(np.radians(y))
            self.mesh.add_node(int(label), (x, y, z))

    def _element(self, keyword: Keyword) -> None:
        name = keyword.options.get("type", "").upper()
        if not (kind := _element_type(name)):
            return
        self.is_axisymmetric |= bool(re.match(_AXISYMMETRIC, name))
        (shape, count), members, pending = kind, self._set(keyword), list[int]()
        for row in keyword.rows:
            pending += [int(cell) for cell in row if cell]
            if len(pending) > count:  # what follows a beam's nodes gives its orientation
                label, *nodes = pending[: count + 1]
                if label in self.elements:
                    raise InputError(f"the element {label} is defined twice")
                self.elements[label] = shape, [nodes[0], nodes[-1]] if shape == "line" else nodes
                members.add(label)
                pending = []
        if pending:
            raise InputError(f"the element {pending[0]} has too few nodes; is the file cut off?")

    def _set(self, keyword: Keyword) -> set[int]:
        if not (title := keyword.options.get("elset")):
            return set()
        if "internal" not in keyword.options:
            self.titles.setdefault(title.lower(), title)
        return self.sets[title.lower()]

    def members(self, reference: str) -> set[int]:
        """Of a set, or the element of that number, perhaps after its instance's name."""
        plain = reference.lower()
        plain = plain if plain in self.sets else plain.removeprefix(f"{self.instance}.")
        if not plain.isdecimal() and plain not in self.sets and "." not in plain:
            raise InputError(f"the element set '{reference}' is used, and never defined")
        return {int(plain)} if plain.isdecimal() else self.sets.get(plain, set())

    def _elset(self, keyword: Keyword) -> None:
        members = self._set(keyword)
        if keyword.options.get("instance", self.instance).lower() != self.instance:
            return
        for row in ([cell for cell in row if cell] for row in keyword.rows):
            if "generate" in keyword.options:
                first, last, step = [*map(int, row), 1][:3]
                members.update(range(first, min(last, max(self.elements, default=0)) + 1, step))
            else:
                members.update(*map(self.members, row))

    def _surface(self, keyword: Keyword) -> None:
        name, kind = keyword.options.get("name", ""), keyword.options.get("type", "element")
        if kind.lower() != "element" or {"combine", "crop"} & keyword.options.keys():
            self.warnings.append(f"the *Surface '{name}' is left out, as it lists no element faces")
        else:
            self.surfaces[name] += keyword.rows

    def _faces(self, label: int) -> list[list[int]]:
        shape, nodes = self.elements[label]
        return [[nodes[corner] for corner in face] for face in _FACES.get(shape, ())]

    def facets(self, row: list[str], dimension: int) -> Iterator[list[int]]:
        """The corners of those that a line of a *Surface names."""
        side = row[1].upper() if row[1:] else ""
        labels = sorted(self.members(row[0]) & self.elements.keys())
        if not side:  # then it means all their faces that lie on the boundary
            every = (face for label in self.elements for face in self._faces(label))
            counts = Counter(frozenset(face) for face in every)
        for label in labels:
            shape, nodes = self.elements[label]
            if SHAPES[shape].dimension == dimension - 1:
                yield nodes[: SHAPES[shape].corners]
            elif not side:
                yield from (face for face in self._faces(label) if counts[frozenset(face)] == 1)
            elif side[1:].isdecimal() and 0 < int(side[1:]) <= len(faces := self._faces(label)):
                yield faces[int(side[1:]) - 1]

    def raw(self) -> RawMesh:
        dimension = max((SHAPES[shape].dimension for shape, _ in self.elements.values()), default=0)
        # A surface may have the name of a set, as that of the cells beside it.
        titles = dict.fromkeys([*self.titles.values(), *self.surfaces])
        tag_of = {title: tag for tag, title in enumerate(titles, 1)}
        tags: dict[int, tuple[int, ...]] = defaultdict(tuple)
        for key, title in self.titles.items():
            for label in self.sets[key]:
                tags[label] += (tag_of[title],)
        for label, (shape, nodes) in self.elements.items():
            self.mesh.add_cell(shape, nodes, tags[label])
        for title, rows in self.surfaces.items():
            for corners in (facet for row in rows for facet in self.facets(row, dimension)):
                shape = {2: "line", 3: "triangle", 4: "quad"}[len(corners)]
                self.mesh.add_cell(shape, corners, (tag_of[title],))
        raw, title_of = self.mesh.raw(), {tag: title for title, tag in tag_of.items()}
        for block in raw.blocks:
            raw.names[block.dimension] |= {title_of[tag]: tag for tag in block.tags}
        raw.warnings, raw.turns_about_y = self.warnings, self.is_axisymmetric
        return raw


def _of_the_one_instance(keywords: list[Keyword]) -> tuple[list[Keyword], Keyword | None]:
    """The keywords that concern the part with the cells, and the one that places it."""
    parts: dict[str, list[Keyword]] = {}
    instances: list[tuple[Keyword, list[Keyword]]] = []
    outside = current = list[Keyword]()
    for keyword in keywords:
        if keyword.name == "part":
            current = parts.setdefault(keyword.options.get("name", "").lower(), [])
        elif keyword.name == "instance":
            if (part := keyword.options.get("part", "").lower()) not in parts:
                raise InputError(f"an *Instance needs the part '{part}', which the file lacks")
            instances.append((keyword, current := [*parts[part]]))
        elif keyword.name in ("endpart", "endinstance"):
            current = outside
        else:
            current.append(keyword)
    placed: list[tuple[Keyword | None, list[Keyword]]] = [*instances]
    placed = placed or [(None, part) for part in parts.values()]
    meshed = [one for one in placed if any(keyword.name == "element" for keyword in one[1])]
    if len(meshed) > 1:
        raise InputError(
            f"the file has {len(meshed)} meshed parts or instances, whose nodes are not shared; "
            "merge them into one"
        )
    if not meshed:
        return outside, None
    for keyword in outside:
        if keyword.name == "element" and _element_type(keyword.options.get("type", "").upper()):
            raise InputError("the file has elements both in a part and outside it; merge them")
    # The assembly's own nodes are reference points, with numbers of their own.
    return meshed[0][1] + [k for k in outside if k.name not in ("node", "element")], meshed[0][0]


def _placed(points: np.ndarray, instance: Keyword) -> np.ndarray:
    """Moved, and then turned about the line through two points."""
    for row in (_numbers(row) for row in instance.rows):
        if len(row) < 7:
            points = points + [*row, 0, 0][:3]
        elif row[6]:
            start, axis = np.array(row[:3]), np.subtract(row[3:6], row[:3])
            turn = Rotation.from_rotvec(row[6] * axis / np.linalg.norm(axis), degrees=True)
            points = start + (points - start) @ turn.as_matrix().round(15).T
    return points


def _read(source: MeshFile) -> RawMesh:
    keywords, instance = _of_the_one_instance(_keywords(Deck(source.file, _includes).lines()))
    if not any(keyword.name == "element" for keyword in keywords):
        raise InputError("the file has no *Element, and so is no mesh of Abaqus's")
    model = _Model(instance=instance.options.get("name", "").lower() if instance else "")
    for keyword in keywords:
        model.take(keyword)
    raw = model.raw()
    if instance:
        raw.points = _placed(raw.points, instance)
    return raw


ABAQUS = Format(
    "Abaqus", ending_in(".inp"), _read, lambda source: Deck(source.file, _includes).all_files()
)
