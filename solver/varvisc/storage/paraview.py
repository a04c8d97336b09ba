"""A time series for ParaView: one .vtu a frame, a .pvd index, and the walls."""

import shutil
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import xarray as xr

from varvisc.storage.atomic import atomic
from varvisc.storage.together import Rows, write_together

# VTK's numbers, by the nodes of a cell: quadratic triangle, quadrilateral and tetrahedron.
_CELL_TYPES = {6: 22, 9: 28, 10: 24}
_DATA_TYPES = {"<f8": "Float64", "<i8": "Int64", "|u1": "UInt8"}


def _frame(step: int) -> str:
    return f"step-{step:07d}.vtu"


def _in_space(values: np.ndarray) -> np.ndarray:
    """Vectors get three components, and tensors nine."""
    if values.ndim == 3:
        return values.reshape(-1, 9)
    return np.pad(values, [(0, 0), (0, 3 - values.shape[1])]) if values.ndim == 2 else values


def write_frame(
    comm: Any, folder: Path, step: int, points: Rows, cells: Rows, fields: dict[str, Rows]
) -> None:
    """Collective. One piece of raw appended data, which no library writes from several ranks."""
    nodes = cells.slab(comm)
    counts = comm.allgather(len(nodes))
    first, width = sum(counts[: comm.rank]), nodes.shape[1]
    sections = {
        "Points": {"points": _in_space(points.slab(comm))},
        "Cells": {
            "connectivity": nodes.ravel().astype(np.int64),
            "offsets": width * np.arange(first + 1, first + len(nodes) + 1, dtype=np.int64),
            "types": np.full(len(nodes), _CELL_TYPES[width], dtype=np.uint8),
        },
        "PointData": {name: _in_space(rows.slab(comm)) for name, rows in fields.items()},
    }
    piece = ElementTree.Element(
        "Piece",
        NumberOfPoints=str(comm.allreduce(len(points.numbers))),
        NumberOfCells=str(sum(counts)),
    )
    chunks: list[bytes | np.ndarray] = []
    offset = 0
    for title, arrays in sections.items():
        section = ElementTree.SubElement(piece, title)
        for name, slab in arrays.items():
            described = {"type": _DATA_TYPES[slab.dtype.str], "Name": name, "offset": str(offset)}
            described |= {"NumberOfComponents": str(slab.shape[1])} if slab.ndim == 2 else {}
            ElementTree.SubElement(section, "DataArray", described, format="appended")
            size = comm.allreduce(slab.nbytes)
            chunks += [b"" if comm.rank else size.to_bytes(8, "little"), slab]
            offset += 8 + size
    head = (
        b'<VTKFile type="UnstructuredGrid" version="1.0" byte_order="LittleEndian" '
        b'header_type="UInt64"><UnstructuredGrid>%s</UnstructuredGrid>'
        b'<AppendedData encoding="raw">_' % ElementTree.tostring(piece)
    )
    head, tail = (b"", b"") if comm.rank else (head, b"\n</AppendedData></VTKFile>\n")
    write_together(comm, folder / _frame(step), [head, *chunks, tail])


def publish_series(frames: Path, series: Path, steps: list[int], run: xr.Dataset) -> list[int]:
    """Link the frames into `series`, so that an interruption here loses none. The index is last.

    Returns the steps whose frames are missing.
    """
    times = run["time"].values
    lost = [step for step in steps if not (frames / _frame(step)).exists()]
    for old in [series / "flow.pvd", *series.glob("step-*.vtu")]:
        old.unlink(missing_ok=True)
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for step in sorted({*steps} - {*lost}):
        with atomic(series / _frame(step)) as partial:
            partial.unlink(missing_ok=True)
            try:
                partial.hardlink_to(frames / _frame(step))
            except OSError:  # a file system without links
                shutil.copyfile(frames / _frame(step), partial)
        ElementTree.SubElement(
            collection, "DataSet", timestep=f"{times[step - 1]:.12g}", file=_frame(step)
        )
    _write_walls(series / "walls.vtu", run)
    with atomic(series / "flow.pvd") as partial:
        ElementTree.ElementTree(root).write(partial, xml_declaration=True)
    return lost


def _write_walls(path: Path, run: xr.Dataset) -> None:
    import meshio

    nodes, dimension = run["wall_node"].values, run.sizes["component"]
    facets = run["facets"].values[:, :dimension]
    facets = np.searchsorted(nodes, facets[np.isin(facets, nodes).all(axis=1)])
    if len(facets):
        fields = {n: _in_space(v.values) for n, v in run.items() if v.dims[:1] == ("wall_node",)}
        kind = "line" if dimension == 2 else "triangle"
        walls = meshio.Mesh(_in_space(run["points"].values[nodes]), [(kind, facets)], fields)
        with atomic(path) as partial:
            walls.write(partial, file_format="vtu")
