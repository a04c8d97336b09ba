"""A time series for ParaView: one .vtu a frame, a .pvd index, and the walls."""

import shutil
from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np
import xarray as xr

from varvisc.mesh.mesh import Mesh
from varvisc.storage.atomic import atomic

_CELL_TYPES = {"triangle": "triangle6", "quadrilateral": "quad9", "tetrahedron": "tetra10"}


def _frame(step: int) -> str:
    return f"step-{step:07d}.vtu"


def _write(
    path: Path, points: np.ndarray, kind: str, cells: np.ndarray, fields: dict[str, np.ndarray]
) -> None:
    def padded(values: np.ndarray) -> np.ndarray:
        return np.pad(values, [(0, 0), (0, 3 - points.shape[1])]) if values.ndim == 2 else values

    data = {name: padded(values) for name, values in fields.items()}
    with atomic(path) as partial:
        meshio.Mesh(padded(points), [(kind, cells)], data).write(partial, file_format="vtu")


def write_frame(folder: Path, step: int, mesh: Mesh, fields: dict[str, np.ndarray]) -> None:
    _write(folder / _frame(step), mesh.points, _CELL_TYPES[mesh.element.name], mesh.cells, fields)


def publish_series(
    frames: Path, series: Path, steps: list[int], tau: float, run: xr.Dataset
) -> list[int]:
    """Link the frames into `series`, so that an interruption here loses none. The index is last.

    Returns the steps whose frames are missing.
    """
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
            collection, "DataSet", timestep=f"{step * tau:.12g}", file=_frame(step)
        )
    _write_walls(series / "walls.vtu", run)
    with atomic(series / "flow.pvd") as partial:
        ElementTree.ElementTree(root).write(partial, xml_declaration=True)
    return lost


def _write_walls(path: Path, run: xr.Dataset) -> None:
    nodes, dimension = run["wall_node"].values, run.sizes["component"]
    facets = run["facets"].values[:, :dimension]
    facets = np.searchsorted(nodes, facets[np.isin(facets, nodes).all(axis=1)])
    if len(facets):
        fields = {str(name): v.values for name, v in run.items() if v.dims[:1] == ("wall_node",)}
        kind = "line" if dimension == 2 else "triangle"
        _write(path, run["points"].values[nodes], kind, facets, fields)
