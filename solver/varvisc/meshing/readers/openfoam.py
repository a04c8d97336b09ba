"""OpenFOAM's polyMesh, text or binary. One that is a single cell thick becomes a 2D mesh."""

import re
from pathlib import Path

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import RawMesh
from varvisc.meshing.readers.common.faces import FaceList, add_polygons, by_size, from_faces
from varvisc.meshing.readers.common.format import Format
from varvisc.tables.text import read_unmarked

_PARTS = ("points", "faces", "owner", "neighbour", "boundary", "cellZones")
_COMMENT = re.compile(rb"//[^\n]*|/\*.*?\*/", re.DOTALL)
_LIST = re.compile(rb"(\d+)\s*([({])")


def _part(folder: Path, name: str) -> Path:
    return folder / name if (folder / name).exists() else folder / f"{name}.gz"


def _folder(path: Path) -> Path | None:
    """From the case, its .foam file, `constant` or `polyMesh` itself."""
    path = path.parent if path.suffix == ".foam" else path
    places = (path, path / "polyMesh", path / "constant/polyMesh")
    return next((place for place in places if _part(place, "faces").is_file()), None)


def _companions(source: MeshFile) -> list[Path]:
    return [_part(_folder(source.file) or Path(), name) for name in _PARTS]


class _File:
    def __init__(self, path: Path) -> None:
        header, _, self.body = read_unmarked(path).partition(b"FoamFile")[2].partition(b"}")
        self.binary = bool(re.search(rb"format\s+binary", header))
        self.compact = b"faceCompactList" in header
        self._types: dict[type, str] = {int: "<i8" if b"label=64" in header else "<i4"}
        self._types[float] = "<f4" if b"scalar=32" in header else "<f8"
        self.body, self.position = self.body if self.binary else _COMMENT.sub(b"", self.body), 0

    def next_list(self, kind: type, width: int = 1) -> np.ndarray:
        found = _LIST.search(self.body, self.position)
        assert found, "a list is missing"
        count, start = int(found[1]) * width, found.end()
        if found[2] == b"{":  # all entries are equal
            self.position = self.body.index(b"}", start)
            return np.full(count, kind(self.body[start : self.position]))
        if self.binary:
            values = np.frombuffer(self.body, self._types[kind], count, start)
            self.position = start + values.nbytes
            return values.astype(kind)
        self.position = self.body.index(b")", start) if width == 1 else len(self.body)
        return self.numbers(start, self.position, kind).reshape(count)

    def numbers(self, start: int, end: int, kind: type) -> np.ndarray:
        text = self.body[start:end].translate(bytes.maketrans(b"();", b"   "))
        return np.fromstring(text, dtype=kind, sep=" ") if text.strip() else np.zeros(0, kind)


def _faces(file: _File) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """All nodes in one array, and each face's start and size in it."""
    if file.compact:
        offsets = file.next_list(int)
        return file.next_list(int), offsets[:-1], np.diff(offsets)
    sizes = np.array(re.findall(rb"(\d+)\s*\(", file.body)[1:], dtype=int)
    numbers = file.numbers(file.body.index(b"("), len(file.body), int)
    return numbers, np.cumsum(sizes + 1) - sizes, sizes


def _zones(path: Path, cells: int) -> tuple[np.ndarray | None, dict[str, int]]:
    if not path.exists():
        return None, {}
    file, regions, names = _File(path), np.zeros(cells, dtype=int), dict[str, int]()
    while found := re.compile(rb"([^\s(){}]+)\s*\{[^{}]*?cellLabels").search(
        file.body, file.position
    ):
        file.position = found.end()
        names[found[1].decode()] = len(names) + 1
        if not re.match(rb"\s*(List<label>)?\s*0\s*[;(]", file.body[found.end() :][:40]):
            regions[file.next_list(int)] = len(names)
    return (regions if names else None), names


def _read(source: MeshFile) -> RawMesh:
    paths = dict(zip(_PARTS, _companions(source), strict=True))
    points = _File(paths["points"]).next_list(float, 3).reshape(-1, 3)
    owner, inner = (_File(paths[name]).next_list(int) for name in ("owner", "neighbour"))
    neighbour = np.r_[inner, np.full(len(owner) - len(inner), -1)]
    tags, names, kinds = np.zeros(len(owner), dtype=int), {}, {}
    boundary = _COMMENT.sub(b"", _File(paths["boundary"]).body).decode(errors="replace")
    for tag, (name, body) in enumerate(re.findall(r"([^\s(){}]+)\s*\{([^{}]*)\}", boundary), 1):
        entry = dict(re.findall(r"(\w+)\s+([^;]*);", body))
        tags[int(entry["startFace"]) :][: int(entry["nFaces"])] = names[name] = tag
        kinds[tag] = entry["type"].strip()
    if any(kinds[tag] == "wedge" for tag in np.unique(tags[tags > 0])):
        raise InputError("a wedge is not read; mesh its section in 2D, with 'axisymmetric: true'")
    lists = by_size(*_faces(_File(paths["faces"])), owner, neighbour, tags)
    regions, region_names = _zones(paths["cellZones"], max(owner.max(), neighbour.max()) + 1)
    empty = [tag for tag, kind in kinds.items() if kind == "empty" and tag in tags]
    raw = _flat(points, lists, empty, regions) if empty else from_faces(points, lists, regions)
    raw.names[raw.dimension - 1], raw.names[raw.dimension] = names, region_names
    return raw


def _flat(
    points: np.ndarray, lists: list[FaceList], empty: list[int], regions: np.ndarray | None
) -> RawMesh:
    """The back of the layer. The two directions that remain become x and y, in their order."""
    face = next(f.nodes[np.isin(f.tag, empty)][0] for f in lists if np.isin(f.tag, empty).any())
    across = int(np.ptp(points[face], axis=0).argmin())
    at_back = points[:, across] < points[:, across].min() + np.ptp(points[:, across]) / 2
    raw = RawMesh(np.delete(points, across, axis=1))
    for nodes, owner, _, tag in lists:
        back = np.isin(tag, empty) & at_back[nodes].all(axis=1)
        if back.any():
            add_polygons(raw, nodes[back], None if regions is None else regions[owner[back]])
        side = (tag > 0) & ~np.isin(tag, empty)
        raw.add("line", nodes[side][at_back[nodes[side]]].reshape(-1, 2), tag[side])
    return raw


POLYMESH = Format("OpenFOAM's polyMesh", lambda path: bool(_folder(path)), _read, _companions)
