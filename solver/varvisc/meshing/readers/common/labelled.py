"""Meshes whose nodes have numbers of their own, and files that include others."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from varvisc.errors import InputError
from varvisc.meshing.raw import SHAPES, Block, RawMesh
from varvisc.tables.text import read_text

DEEPEST_INCLUDE = 20


class LabelledMesh:
    def __init__(self) -> None:
        self.nodes: dict[int, Sequence[float]] = {}
        self._cells: dict[tuple[str, int, tuple[int, ...]], list[Sequence[int]]] = defaultdict(list)

    def add_node(self, label: int, place: Sequence[float]) -> None:
        if [*self.nodes.setdefault(label, place)] != [*place]:
            raise InputError(f"the node {label} is defined twice, at different places")

    def add_cell(self, shape: str, nodes: Sequence[int], tags: tuple[int, ...] = ()) -> None:
        """In VTK's order. A middle node that is 0 lies halfway along its edge."""
        self._cells[shape, len(nodes), tags].append(nodes)

    def raw(self) -> RawMesh:
        labels = np.array(sorted(self.nodes), dtype=np.int64)
        raw = RawMesh(np.array([self.nodes[label] for label in labels], float).reshape(-1, 3))
        for (shape, count, tags), cells in self._cells.items():
            given = np.array(cells, dtype=np.int64)
            is_left_out = (given == 0) & (np.arange(count) >= SHAPES[shape].corners)
            if len(missing := given[~is_left_out & ~np.isin(given, labels)]):
                raise InputError(f"an element has the node {missing[0]}, which the file lacks")
            nodes = np.searchsorted(labels, given)
            for cell, middle in zip(*np.nonzero(is_left_out), strict=True):
                ends = nodes[cell, [*SHAPES[shape].edges[middle - SHAPES[shape].corners]]]
                nodes[cell, middle] = len(raw.points)
                raw.points = np.vstack([raw.points, raw.points[ends].mean(axis=0)])
            raw.blocks.append(Block(shape, nodes, tags))
        return raw


Includes = Callable[[str], Iterator[str | Path]]
"""From a file's text to its lines, with a Path in place of each that includes another file."""


class Deck:
    """A file's lines, with those of the files that it includes in their places."""

    def __init__(self, path: Path, includes: Includes) -> None:
        self.files: list[Path] = []
        self._top, self._includes = path, includes

    def lines(self, path: Path | None = None, depth: int = 0) -> Iterator[str]:
        self.files.append(path := path or self._top)
        if depth > DEEPEST_INCLUDE:
            raise InputError(f"{path.name} includes itself")
        for line in self._includes(read_text(path, code_page="cp1252")):
            if isinstance(line, str):
                yield line
                continue
            # Programs differ in where they start from.
            places = [folder / line for folder in (self._top.parent, path.parent)]
            found = [*dict.fromkeys(place for place in places if place.is_file())]
            if not found:
                raise InputError(f"{path.name} includes {line}, which is missing")
            if len({place.resolve() for place in found}) > 1:
                raise InputError(
                    f"{path.name} includes {line}, which may be {found[0]} or {found[1]}"
                )
            yield from self.lines(found[0], depth + 1)

    def all_files(self) -> list[Path]:
        for _ in self.lines():
            pass
        return self.files
