"""XDMF, from DOLFIN, DOLFINx or meshio. meshio reads only a file with a single grid."""

from pathlib import Path
from xml.etree import ElementTree

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import SHAPES, RawMesh
from varvisc.meshing.readers.common.format import Format, ending_in
from varvisc.meshing.readers.common.markers import beside, renumbered, with_markers
from varvisc.tables.text import read_unmarked

_SHAPES = {"polyline": "line", "edge": "line", "tri": "triangle", "quad": "quad", "tet": "tetra"}
_SHAPES |= {"hex": "hexahedron", "wedge": "wedge", "pyramid": "pyramid"}
_MIXED = {
    2: "line",
    4: "triangle",
    5: "quad",
    6: "tetra",
    7: "pyramid",
    8: "wedge",
    9: "hexahedron",
}


def _tree(path: Path) -> ElementTree.Element:
    return ElementTree.fromstring(read_unmarked(path).strip())


def _heavy_file(path: Path, item: ElementTree.Element) -> tuple[Path, str]:
    name, _, inside = (item.text or "").strip().rpartition(":")
    return path.parent / name, inside


def _data(path: Path, parent: ElementTree.Element) -> np.ndarray:
    item = parent.find("DataItem")
    assert item is not None, "a DataItem is missing"
    shape = [int(size) for size in item.attrib["Dimensions"].split()]
    if item.get("Format", "XML") == "XML":
        return np.array((item.text or "").split(), dtype=float).reshape(shape)
    import h5py

    heavy, inside = _heavy_file(path, item)
    if not heavy.is_file():
        raise InputError(f"its data file {heavy} is missing")
    with h5py.File(heavy) as file:
        return np.asarray(file[inside]).reshape(shape)


def _cells(path: Path, topology: ElementTree.Element) -> list[tuple[str, np.ndarray, np.ndarray]]:
    kind = (topology.get("TopologyType") or topology.attrib["Type"]).lower()
    if kind == "polyvertex":
        return []
    nodes = _data(path, topology).astype(int)
    if kind != "mixed":
        shape = next(shape for start, shape in _SHAPES.items() if kind.startswith(start))
        width = topology.get("NodesPerElement") or kind.partition("_")[2] or SHAPES[shape].corners
        nodes = nodes if nodes.ndim == 2 else nodes.reshape(-1, int(width))
        return [(shape, nodes, np.arange(len(nodes)))]
    found: dict[str, list[list[int]]] = {}
    numbers, position, count = nodes.ravel().tolist(), 0, 0
    while position < len(numbers):
        code = numbers[position]
        position += 1 + (code <= 2)  # points and lines also count their nodes
        size = SHAPES[_MIXED[code]].corners if code > 1 else 1
        if code > 1:
            found.setdefault(_MIXED[code], []).append([count, *numbers[position : position + size]])
        position, count = position + size, count + 1
    return [(shape, np.array(rows)[:, 1:], np.array(rows)[:, 0]) for shape, rows in found.items()]


def _referred(root: ElementTree.Element, element: ElementTree.Element) -> ElementTree.Element:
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


def _grids(path: Path) -> dict[str, RawMesh]:
    """Each set of markers as a mesh of its own. A grid with no geometry has that of the first."""
    root, found = _tree(path), {}
    for number, grid in enumerate(root.iter("Grid")):
        geometries = grid.findall("Geometry") + root.findall(".//Geometry")
        geometry = next((_referred(root, one) for one in geometries), None)
        if (topology := grid.find("Topology")) is None or geometry is None:
            continue
        topology = _referred(root, topology)
        points, cells = _data(path, geometry), _cells(path, topology)
        fields = {
            field.get("Name", ""): values.ravel().astype(np.int64)
            for field in grid.findall("Attribute[@Center='Cell']")
            if (values := _data(path, field)).size == len(values) and (values % 1 == 0).all()
        }
        fields.pop("gmsh:geometrical", None)
        for name in fields or [""]:
            raw = found[f"{path.name} (grid {number + 1} {name})"] = RawMesh(points)
            for shape, nodes, places in cells:
                raw.add(shape, nodes, fields[name][places] if fields else None)
    return found


def _companions(source: MeshFile) -> list[Path]:
    light = [source.file, *beside(source, "*.xdmf")]
    items = [(path, item) for path in light for item in _tree(path).iterfind(".//*[@Format='HDF']")]
    return light + [_heavy_file(path, item)[0] for path, item in items]


def _read(source: MeshFile) -> RawMesh:
    grids = _grids(source.file)
    if not grids:
        raise InputError("the file has no grid with cells")
    main = max(grids.values(), key=lambda grid: grid.dimension)
    raw = RawMesh(main.points, [b._replace(tags=()) for b in main.of_dimension(main.dimension)])
    for path in beside(source, "*.xdmf"):
        try:
            grids |= _grids(path)
        except Exception:  # a neighbour that nobody named may hold anything
            if source.markers:
                raise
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
