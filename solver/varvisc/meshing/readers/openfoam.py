"""OpenFOAM's polyMesh, text or binary. One that is a single cell thick becomes a 2D mesh."""

import re
from pathlib import Path

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import PROPOSED, SHAPES, RawMesh, periodic_with
from varvisc.meshing.readers.common.faces import FaceList, add_polygons, by_size, from_faces
from varvisc.meshing.readers.common.format import Format
from varvisc.tables.text import read_unmarked

_PARTS = ("points", "faces", "owner", "neighbour", "boundary", "cellZones")
_TYPES = {"wall": "no_slip", **dict.fromkeys(("symmetry", "symmetryPlane", "empty"), "symmetry")}
_COMMENT = re.compile(rb"//[^\n]*|/\*.*?\*/", re.DOTALL)
_LIST = re.compile(rb"(\d+)\s*([({])")


def _part(folder: Path, name: str) -> Path:
    return folder / name if (folder / name).exists() else folder / f"{name}.gz"


def _parts(folder: Path) -> list[Path]:
    """A mesh that has only moved has its own points, and the rest in `constant`."""
    has_moved = _part(folder, "points").is_file() and not _part(folder, "faces").is_file()
    rest = folder.parent.parent / "constant/polyMesh" if has_moved else folder
    return [_part(folder if name == "points" else rest, name) for name in _PARTS]


def _later_meshes(path: Path) -> list[Path]:
    """In a case's time folders, as snappyHexMesh and moving meshes leave them."""
    case = path.parent if path.suffix == ".foam" else path
    found = [
        folder
        for folder in case.glob("*/polyMesh")
        if re.fullmatch(r"[\d.]+(e[+-]?\d+)?", folder.parent.name)
        and any(_part(folder, name).is_file() for name in ("points", "faces", "boundary"))
    ]
    return sorted(found, key=lambda folder: float(folder.parent.name))


def _folder(path: Path) -> Path | None:
    """From the case, its .foam file, `constant`, a time folder or `polyMesh` itself."""
    path = path.parent if path.suffix == ".foam" else path
    places = (path, path / "polyMesh", path / "constant/polyMesh", *_later_meshes(path))
    return next((place for place in places if _parts(place)[1].is_file()), None)


def _companions(source: MeshFile) -> list[Path]:
    folder = _folder(source.file) or Path()
    if later := [mesh for mesh in _later_meshes(source.file) if mesh != folder]:
        raise InputError(
            f"the case has a mesh in {folder}, and a later one in the time folder "
            f"{later[-1].parent}; name the polyMesh folder that you mean"
        )
    parts = _parts(folder)
    if parts[1].parent != folder:
        for mesh in _later_meshes(folder.parent.parent):
            if _part(mesh, "faces").is_file():
                raise InputError(f"it has only points, whose faces may be those of {mesh}")
    return parts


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


def _zones(
    path: Path, cells: int
) -> tuple[np.ndarray | None, list[tuple[int, ...]], dict[str, int]]:
    """A cell may be in several zones. So: each cell's set of them, the sets, and their names."""
    if not path.exists():
        return None, [], {}
    file, member, names = _File(path), [], dict[str, int]()
    while found := re.compile(rb"([^\s(){}]+)\s*\{[^{}]*?cellLabels").search(
        file.body, file.position
    ):
        file.position = found.end()
        names[found[1].decode()] = len(names) + 1
        member.append(np.zeros(cells, dtype=bool))
        if not re.match(rb"\s*(List<label>)?\s*0\s*[;(]", file.body[found.end() :][:40]):
            member[-1][file.next_list(int)] = True
    if not names:
        return None, [], {}
    sets, regions = np.unique(np.transpose(member), axis=0, return_inverse=True)
    return regions, [tuple((np.flatnonzero(row) + 1).tolist()) or (0,) for row in sets], names


def _condition(entry: dict[str, str]) -> str:
    if entry["type"].startswith("cyclic") and "neighbourPatch" in entry:
        return periodic_with(entry["neighbourPatch"])
    return PROPOSED.get(_TYPES.get(entry["type"], ""), "")


def _read(source: MeshFile) -> RawMesh:
    paths = dict(zip(_PARTS, _companions(source), strict=True))
    points = _File(paths["points"]).next_list(float, 3).reshape(-1, 3)
    owner, inner = (_File(paths[name]).next_list(int) for name in ("owner", "neighbour"))
    neighbour = np.r_[inner, np.full(len(owner) - len(inner), -1)]
    tags, names, entries = np.zeros(len(owner), dtype=int), {}, {}
    boundary = _COMMENT.sub(b"", _File(paths["boundary"]).body).decode(errors="replace")
    for tag, (name, body) in enumerate(re.findall(r"([^\s(){}]+)\s*\{([^{}]*)\}", boundary), 1):
        entries[tag] = entry = {k: v.strip() for k, v in re.findall(r"(\w+)\s+([^;]*);", body)}
        tags[int(entry["startFace"]) :][: int(entry["nFaces"])] = names[name] = tag
    lists = by_size(*_faces(_File(paths["faces"])), owner, neighbour, tags)
    cells = max(owner.max(), neighbour.max()) + 1
    regions, sets, region_names = _zones(paths["cellZones"], cells)
    empty, wedges = (
        [tag for tag, entry in entries.items() if entry["type"] == kind and tag in tags]
        for kind in ("empty", "wedge")
    )
    if wedges:
        raw = _section(points, lists, wedges, regions, names)
    elif np.isin(tags, empty).sum() == 2 * cells:
        raw = _flat(points, lists, empty, regions)
    else:
        raw = from_faces(points, lists, regions)
        raw.warnings += [
            "'empty' patches need one layer of cells, so the mesh is read in 3D"
        ] * bool(empty)
    if sets:
        raw.blocks = [
            b._replace(tags=sets[b.tags[0]]) if b.dimension == raw.dimension else b
            for b in raw.blocks
        ]
    raw.names[raw.dimension - 1], raw.names[raw.dimension] = names, region_names
    raw.conditions = {tag: _condition(entry) for tag, entry in entries.items()} | raw.conditions
    return raw


def _section(
    points: np.ndarray,
    lists: list[FaceList],
    wedges: list[int],
    regions: np.ndarray | None,
    names: dict[str, int],
) -> RawMesh:
    """One side of a wedge, with its axis as x and the distance from that as y."""
    sides = [
        np.unique(np.concatenate([f.nodes[f.tag == tag].ravel() for f in lists])) for tag in wedges
    ]
    if len(sides) != 2:
        raise InputError("a wedge needs two patches of that type, one on each side")
    centres = np.array([points[side].mean(axis=0) for side in sides])
    normals = np.array(
        [
            np.linalg.svd(points[s] - c, full_matrices=False)[2][2]
            for s, c in zip(sides, centres, strict=True)
        ]
    )
    axis = np.cross(*normals)
    axis *= np.sign(axis[np.abs(axis).argmax()]) / np.linalg.norm(axis)
    origin = np.linalg.solve([*normals, axis], [*np.vecdot(normals, centres), 0])
    radii = np.linalg.norm(np.cross(points - origin, axis), axis=1)
    radii[np.intersect1d(sides[0], sides[1])] = 0
    raw = RawMesh(np.column_stack([points @ axis, radii]), axisymmetric=True)
    at_back = np.isin(np.arange(len(points)), sides[0])
    _add_layer(raw, lists, wedges, at_back, regions)
    edges = np.vstack(
        [b.nodes[:, SHAPES[b.shape].edges].reshape(-1, 2) for b in raw.of_dimension(2)]
    )
    if len(on_axis := edges[(radii[edges] == 0).all(axis=1)]):
        tag = names.setdefault("axis", len(names) + 1)
        raw.add("line", on_axis, tag)
        raw.conditions[tag] = PROPOSED["axis"]
    return raw


def _flat(
    points: np.ndarray, lists: list[FaceList], empty: list[int], regions: np.ndarray | None
) -> RawMesh:
    """The back of the layer. The two directions that remain become x and y, in their order."""
    face = next(f.nodes[np.isin(f.tag, empty)][0] for f in lists if np.isin(f.tag, empty).any())
    across = int(np.ptp(points[face], axis=0).argmin())
    at_back = points[:, across] < points[:, across].min() + np.ptp(points[:, across]) / 2
    raw = RawMesh(np.delete(points, across, axis=1))
    _add_layer(raw, lists, empty, at_back, regions)
    return raw


def _add_layer(
    raw: RawMesh,
    lists: list[FaceList],
    empty: list[int],
    at_back: np.ndarray,
    regions: np.ndarray | None,
) -> None:
    """The faces at the back of a single layer of cells, and the edges of its other patches."""
    for nodes, owner, _, tag in lists:
        back = np.isin(tag, empty) & at_back[nodes].all(axis=1)
        if back.any():
            add_polygons(raw, nodes[back], None if regions is None else regions[owner[back]])
        side = (tag > 0) & ~np.isin(tag, empty)
        raw.add("line", nodes[side][at_back[nodes[side]]].reshape(-1, 2), tag[side])


POLYMESH = Format("OpenFOAM's polyMesh", lambda path: bool(_folder(path)), _read, _companions)
