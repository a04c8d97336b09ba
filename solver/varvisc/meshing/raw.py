"""A mesh as a file has it: any cells, in VTK's node order, with the file's own tags."""

import json
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np


class Shape(NamedTuple):
    dimension: int
    corners: int
    edges: tuple[tuple[int, int], ...]
    """In the order of a quadratic cell's middle nodes."""
    faces: tuple[tuple[int, ...], ...] = ()
    """Each runs anticlockwise, seen from outside."""


def digits(text: str) -> tuple:
    """Such as ((0, 1), (1, 2)), from "01 12"."""
    return tuple(tuple(map(int, word)) for word in text.split())


SHAPES = {
    "line": Shape(1, 2, digits("01")),
    "triangle": Shape(2, 3, digits("01 12 20"), digits("01 12 20")),
    "quad": Shape(2, 4, digits("01 12 23 30"), digits("01 12 23 30")),
    "tetra": Shape(3, 4, digits("01 12 20 03 13 23"), digits("021 013 123 203")),
    "pyramid": Shape(3, 5, digits("01 12 23 30 04 14 24 34"), digits("0321 014 124 234 304")),
    "wedge": Shape(3, 6, digits("01 12 20 34 45 53 03 14 25"), digits("021 345 0143 1254 2035")),
    "hexahedron": Shape(
        3,
        8,
        digits("01 12 23 30 45 56 67 74 04 15 26 37"),
        digits("0321 4567 0154 1265 2376 3047"),
    ),
}
VTK_SHAPES = {
    **dict.fromkeys((3, 21), "line"),
    **dict.fromkeys((5, 22), "triangle"),
    **dict.fromkeys((9, 23, 28), "quad"),
    **dict.fromkeys((10, 24), "tetra"),
    **dict.fromkeys((12, 25, 29), "hexahedron"),
    **dict.fromkeys((13, 26, 32), "wedge"),
    **dict.fromkeys((14, 27), "pyramid"),
}
PROPOSED = {kind: f"{{type: {kind}}}" for kind in ("outflow", "no_slip", "symmetry", "axis")}
PROPOSED["inflow"] = "{type: inflow, flow_rate: 1}"


def periodic_with(name: str) -> str:
    return f"{{type: periodic, to: {json.dumps(name, ensure_ascii=False)}}}"


class Block(NamedTuple):
    shape: str
    nodes: np.ndarray
    tags: tuple[int, ...] = ()

    @property
    def dimension(self) -> int:
        return SHAPES[self.shape].dimension

    @property
    def corners(self) -> np.ndarray:
        return self.nodes[:, : SHAPES[self.shape].corners]


@dataclass
class RawMesh:
    points: np.ndarray
    blocks: list[Block] = field(default_factory=list)
    names: dict[int, dict[str, int]] = field(default_factory=lambda: defaultdict(dict))
    """For each dimension, the tag of each name."""
    warnings: list[str] = field(default_factory=list)
    conditions: dict[int, str] = field(default_factory=dict)
    """By a boundary's tag, the condition that the file's own type for it stands for."""
    axisymmetric: bool = False
    """Whether the file says that it is a section through an axis."""
    turns_about_y: bool = False
    """Whether it says so of the y axis, as Abaqus does, where ours is x."""
    periodic: list[np.ndarray] = field(default_factory=list)
    """Pairs of points (pair, 2) that the file makes copies of each other."""
    refined: bool = False
    """Whether `mesh.refine` has been applied, with the geometry at hand."""
    may_straighten: bool = False
    """Whether the curved cells are ours, so that a folded one can be made straight."""
    layers: int = 0
    """How many its walls get, unless the case says."""
    on_the_geometry: np.ndarray | None = None
    """Where the boundary's nodes belong, once `mesh.refine` has been applied."""

    @property
    def dimension(self) -> int:
        return max((block.dimension for block in self.blocks), default=0)

    def of_dimension(self, dimension: int) -> list[Block]:
        return [block for block in self.blocks if block.dimension == dimension]

    def add(self, shape: str, nodes: np.ndarray, markers: np.ndarray | int | None = None) -> None:
        """Cells of one shape, with one tag for all or one for each."""
        nodes = np.asarray(nodes, dtype=np.int64)
        if markers is None:
            self.blocks += [Block(shape, nodes)] * bool(len(nodes))
            return
        tags = np.broadcast_to(np.ravel(markers), len(nodes))
        self.blocks += [Block(shape, nodes[tags == tag], (int(tag),)) for tag in np.unique(tags)]


def simplex_or_quad(dimension: int, corners: int) -> str:
    return next(n for n, s in SHAPES.items() if (s.dimension, s.corners) == (dimension, corners))
