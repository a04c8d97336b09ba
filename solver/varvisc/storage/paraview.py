"""A time series for ParaView: one .vtu a frame, and a .pvd index."""

from pathlib import Path
from xml.etree import ElementTree

import meshio
import numpy as np

from varvisc.meshing.mesh import Mesh
from varvisc.storage.atomic import atomic

_CELL_TYPES = {"triangle": "triangle6", "quadrilateral": "quad9", "tetrahedron": "tetra10"}


def _frame(folder: Path, step: int) -> Path:
    return folder / f"step-{step:07d}.vtu"


def write_frame(folder: Path, step: int, mesh: Mesh, fields: dict[str, np.ndarray]) -> None:
    def padded(values: np.ndarray) -> np.ndarray:
        return np.pad(values, [(0, 0), (0, 3 - mesh.dimension)]) if values.ndim == 2 else values

    frame = meshio.Mesh(
        padded(mesh.points),
        [(_CELL_TYPES[mesh.element.name], mesh.cells)],
        point_data={name: padded(values) for name, values in fields.items()},
    )
    with atomic(_frame(folder, step)) as partial:
        frame.write(partial, file_format="vtu")


def write_index(folder: Path, steps: list[int], tau: float) -> None:
    root = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(root, "Collection")
    for step in steps:
        name = _frame(folder, step).name
        ElementTree.SubElement(collection, "DataSet", timestep=f"{step * tau:.12g}", file=name)
    with atomic(folder / "flow.pvd") as partial:
        ElementTree.ElementTree(root).write(partial, xml_declaration=True)
