"""XDMF, from DOLFIN, DOLFINx or meshio. meshio reads only a file with a single grid."""

from collections import defaultdict
from contextlib import suppress
from functools import partial
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from scipy.spatial import KDTree

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.mesh.topology import components, match_rows
from varvisc.meshing.raw import SHAPES, RawMesh
from varvisc.meshing.readers.common.faces import add_polygons
from varvisc.meshing.readers.common.format import Format, ending_in
from varvisc.meshing.readers.common.markers import beside, renumbered, with_markers
from varvisc.meshing.readers.vtk import Cells
from varvisc.tables.text import read_unmarked

_SHAPES = {"polyline": "line", "edge": "line", "tri": "triangle", "quad": "quad", "tet": "tetra"}
_SHAPES |= {"hex": "hexahedron", "wedge": "wedge", "pyramid": "pyramid", "polygon": "polygon"}
# In a mixed topology: each code's shape and number of nodes. Those with none count their own.
_MIXED = {
    1: ("vertex", 0),
    2: ("line", 0),
    3: ("polygon", 0),
    4: ("triangle", 3),
    5: ("quad", 4),
    6: ("tetra", 4),
    7: ("pyramid", 5),
    8: ("wedge", 6),
    9: ("hexahedron", 8),
    34: ("line", 3),
    35: ("quad", 9),
    36: ("triangle", 6),
    37: ("quad", 8),
    38: ("tetra", 10),
    39: ("pyramid", 13),
    40: ("wedge", 15),
    41: ("wedge", 18),
    48: ("hexahedron", 20),
    49: ("hexahedron", 24),
    50: ("hexahedron", 27),
}
SHARED_POINT = 1e-9  # of the extent
_INCLUDE = ".//{http://www.w3.org/2001/XInclude}include[@href]"

Element = ElementTree.Element


def _tree(path: Path) -> Element:
    root = ElementTree.fromstring(read_unmarked(path).strip())
    if (included := root.find(_INCLUDE)) is not None and included.get("href"):
        raise InputError(f"its xi:include of {included.get('href')} is not read")
    return root


def _heavy_file(path: Path, item: Element) -> tuple[Path, str]:
    name, _, inside = (item.text or "").strip().rpartition(":")
    return path.parent / name, inside


def _data(path: Path, root: Element, parent: Element, number: int = 0) -> np.ndarray:
    item = _referred(root, parent.findall("DataItem")[number])
    form, kind = item.get("Format", "XML"), item.get("ItemType", "Uniform")
    if form not in ("XML", "HDF") or kind != "Uniform":
        raise InputError(
            f"a DataItem of the kind {form if kind == 'Uniform' else kind} is not read"
        )
    shape = [int(size) for size in item.attrib["Dimensions"].split()]
    if form == "XML":
        return np.array((item.text or "").split(), dtype=float).reshape(shape)
    import h5py

    heavy, inside = _heavy_file(path, item)
    if not heavy.is_file():
        raise InputError(f"its data file {heavy} is missing")
    with h5py.File(heavy) as file:
        return np.asarray(file[inside]).reshape(shape)


def _points(path: Path, root: Element, geometry: Element) -> np.ndarray:
    kind = (geometry.get("GeometryType") or geometry.get("Type") or "").upper()
    if kind in ("X_Y", "X_Y_Z"):
        parts = [_data(path, root, geometry, axis).ravel() for axis in range(kind.count("_") + 1)]
        return np.column_stack(parts)
    if kind not in ("", "XY", "XYZ"):
        raise InputError(f"a Geometry of the type {kind} is not read")
    points = _data(path, root, geometry)
    return points if points.ndim == 2 else points.reshape(-1, len(kind) or 3)


def _cells(path: Path, root: Element, topology: Element) -> Cells:
    title = topology.get("TopologyType") or topology.attrib["Type"]
    if (kind := title.lower()) == "polyvertex":
        return []
    shape = next((shape for start, shape in _SHAPES.items() if kind.startswith(start)), None)
    if (not shape and kind != "mixed") or topology.get("Order"):
        raise InputError(
            f"a Topology of the type {title}{' with an Order' * bool(shape)} is not read"
        )
    nodes, first = _data(path, root, topology).astype(int), int(topology.get("BaseOffset", 0))
    if shape:
        width = topology.get("NodesPerElement") or kind.partition("_")[2] or SHAPES[shape].corners
        nodes = nodes if nodes.ndim == 2 else nodes.reshape(-1, int(width))
        return [(shape, nodes - first, np.arange(len(nodes)))]
    found: dict[tuple[str, int], list[list[int]]] = defaultdict(list)
    numbers, position, count = nodes.ravel().tolist(), 0, 0
    while position < len(numbers):
        if (code := numbers[position]) not in _MIXED:
            raise InputError(f"its mixed Topology has cells of the type {code}, which is not read")
        (shape, size), position = _MIXED[code], position + 1
        if not size:
            size, position = numbers[position], position + 1
        found[shape, size].append([count, *numbers[position : position + size]])
        position, count = position + size, count + 1
    tables = {key: np.array(rows) for key, rows in found.items() if key[0] != "vertex"}
    return [(shape, rows[:, 1:] - first, rows[:, 0]) for (shape, _), rows in tables.items()]


def _referred(root: Element, element: Element) -> Element:
    """The element itself, or the first that it points to."""
    if (reference := element.get("Reference")) is None:
        return element
    path = (element.text or "").strip() if reference == "XML" else reference
    found = [one for one in root.findall(path.replace("/Xdmf", ".", 1)) if not one.get("Reference")]
    if not found:
        raise InputError(f"the reference '{path}' leads nowhere")
    return found[0]


def _at_most_quadratic(raw: RawMesh) -> RawMesh:
    """A cubic cell has two nodes on each edge, between which its middle lies."""
    for index, block in enumerate(raw.blocks):
        shape, count = SHAPES[block.shape], block.nodes.shape[1]
        if block.dimension < raw.dimension or count <= shape.corners + len(shape.edges) + 7 * (
            block.shape == "hexahedron"
        ) + (block.shape == "quad"):
            continue
        if (block.shape, count) not in (("triangle", 10), ("tetra", 20)):
            raise InputError(f"the mesh has cells of {count} nodes, which are not read")
        ends = raw.points[block.nodes[:, shape.edges]].sum(axis=2)
        thirds = raw.points[block.nodes[:, shape.corners :][:, : 2 * len(shape.edges)]]
        middles = (9 * (thirds[:, ::2] + thirds[:, 1::2]) - ends) / 16
        numbers = len(raw.points) + np.arange(middles[..., 0].size).reshape(len(middles), -1)
        raw.points = np.vstack([raw.points, *middles])
        raw.blocks[index] = block._replace(nodes=np.hstack([block.corners, numbers]))
    return raw


def _grid(path: Path, root: Element, grid: Element) -> dict[str, RawMesh]:
    """Each set of markers as a mesh of its own. A grid with no geometry has that of the first."""
    geometries = grid.findall("Geometry") + root.findall(".//Geometry")
    if (topology := grid.find("Topology")) is None or not geometries:
        return {}
    cells = _cells(path, root, _referred(root, topology))
    points = _points(path, root, _referred(root, geometries[0]))
    fields = {
        field.get("Name", ""): values.ravel().astype(np.int64)
        for field in grid.findall("Attribute[@Center='Cell']")
        if (values := _data(path, root, field)).size == len(values) and (values % 1 == 0).all()
    }
    fields.pop("gmsh:geometrical", None)
    found = {name: RawMesh(points) for name in fields or [""]}
    for name, raw in found.items():
        for shape, nodes, places in cells:
            add = partial(add_polygons, raw) if shape == "polygon" else partial(raw.add, shape)
            add(nodes, fields[name][places] if fields else None)
    return found


def _joined(pieces: list[dict[str, RawMesh]]) -> dict[str, RawMesh]:
    """The grids of a spatial collection as one, with the points that they share."""
    found = {}
    for name in dict.fromkeys(name for piece in pieces for name in piece):
        # A piece that lacks these markers still has its cells.
        parts = [piece.get(name) or _unmarked(next(iter(piece.values()))) for piece in pieces]
        points = np.vstack([np.pad(p.points, [(0, 0), (0, 3 - p.points.shape[1])]) for p in parts])
        extent = np.ptp(points, axis=0).max()
        same = KDTree(points - points.min(axis=0) + extent).query_pairs(
            SHARED_POINT * extent, output_type="ndarray"
        )
        sizes = [len(part.points) for part in parts]
        piece_of = np.repeat(np.arange(len(parts)), sizes)
        labels = components(len(points), *same[np.ptp(piece_of[same], axis=1) > 0].T)
        found[name] = RawMesh(points[np.unique(labels, return_index=True)[1]])
        for part, start in zip(parts, np.cumsum([0, *sizes]), strict=False):
            found[name].blocks += [b._replace(nodes=labels[start + b.nodes]) for b in part.blocks]
    return found


def _unmarked(raw: RawMesh) -> RawMesh:
    return RawMesh(raw.points, [b._replace(tags=()) for b in raw.of_dimension(raw.dimension)])


def _meshes(path: Path, root: Element, element: Element) -> list[dict[str, RawMesh]]:
    """Those in an element, and below it."""
    inner = [mesh for child in element if (mesh := _meshes(path, root, child))]
    meshes = [mesh for some in inner for mesh in some]
    if element.tag != "Grid":
        return meshes
    kind = element.get("GridType", "Uniform")
    if kind == "Subset":
        raise InputError("a Grid of the type Subset is not read")
    if kind == "Collection" and element.get("CollectionType", "Spatial") == "Spatial":
        return [_joined(meshes)] if len(meshes) > 1 else meshes
    return meshes + [own for own in [_grid(path, root, element)] if own]


def _grids(path: Path) -> dict[str, RawMesh]:
    root = _tree(path)
    return {
        f"{path.name} (grid {number} {name})": raw
        for number, mesh in enumerate(_meshes(path, root, root), 1)
        for name, raw in mesh.items()
    }


def _companions(source: MeshFile) -> list[Path]:
    light = [source.file, *beside(source, "*.xdmf")]
    heavy = []
    for path in light:
        with suppress(InputError, SyntaxError):  # a neighbour may hold anything
            heavy += [_heavy_file(path, i)[0] for i in _tree(path).iterfind(".//*[@Format='HDF']")]
    return light + heavy


def _lies_in(raw: RawMesh, grid: RawMesh) -> bool:
    """Whether all its cells are cells of `raw`."""
    blocks = renumbered(raw, _unmarked(grid))
    for block in blocks or ():
        ours = [own.corners for own in raw.blocks if own.shape == block.shape]
        if not ours or (match_rows(block.corners, np.vstack(ours)) < 0).any():
            return False
    return blocks is not None


def _read(source: MeshFile) -> RawMesh:
    grids = _grids(source.file)
    if not grids:
        raise InputError("the file has no grid with cells")
    main = max(grids.values(), key=lambda grid: grid.dimension)
    raw = _unmarked(main)
    for origin, grid in grids.items():
        if grid.dimension == raw.dimension and not _lies_in(raw, grid):
            raise InputError(
                f"{origin} is another mesh than the first, as at a later time or of another "
                "domain; save the one that you mean alone, or both as a spatial Collection"
            )
    for path in beside(source, "*.xdmf"):
        try:
            more = _grids(path)
        except Exception:  # a neighbour that nobody named may hold anything
            if source.markers:
                raise
            continue
        # The markers of another mesh may happen to lie on points of this one.
        sizes = {len(grid.points) for grid in more.values() if grid.dimension == raw.dimension}
        if source.markers or sizes <= {len(raw.points)}:
            grids |= more
    # Another mesh of the same domain may share a few points, but not their number.
    fitting = {
        origin: blocks
        for origin, grid in grids.items()
        if (source.markers or len(grid.points) <= len(raw.points))
        and (blocks := renumbered(raw, grid))
        if grid.dimension < raw.dimension or len(grid.points) == len(raw.points)
    }
    for path in source.markers or []:
        if not any(origin.startswith(path.name) for origin in fitting):
            raise InputError(f"{path} has no markers for this mesh")
    return _at_most_quadratic(with_markers(raw, fitting, source))


XDMF = Format("XDMF", ending_in(".xdmf", ".xmf"), _read, _companions)
