"""Legacy FEniCS's HDF5File: a mesh, and groups of markers with a topology of their own."""

from pathlib import Path

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import RawMesh, simplex_or_quad
from varvisc.meshing.readers.common.format import Format, ending_in
from varvisc.meshing.readers.common.markers import with_markers
from varvisc.meshing.readers.xdmf import XDMF


def _groups(path: Path) -> dict[str, dict[str, np.ndarray]]:
    import h5py

    found = {}

    def visit(name: str, item: object) -> None:
        if isinstance(item, h5py.Group) and "topology" in item:
            keys = ("topology", "coordinates", "geometry", "values", "Values")
            found[f"{path.name}:/{name}"] = {k.lower(): item[k][()] for k in keys if k in item}

    with h5py.File(path) as file:
        file.visititems(visit)
    return found


def _described(source: MeshFile) -> MeshFile | None:
    """The XDMF file that says what this one's arrays are."""
    light = source.file.with_suffix(".xdmf")
    return source.model_copy(update={"file": light}) if light.is_file() else None


def _read(source: MeshFile) -> RawMesh:
    if described := _described(source):
        return XDMF.read(described)
    groups = {
        k: v for path in [source.file, *(source.markers or [])] for k, v in _groups(path).items()
    }
    meshes = [group for group in groups.values() if group.keys() & {"coordinates", "geometry"}]
    if not meshes:
        raise InputError("no group has 'topology' and 'coordinates'; name the .xdmf file instead")
    main = max(meshes, key=lambda group: (group["topology"].shape[1], "values" not in group))
    raw = RawMesh(main.get("coordinates", main.get("geometry", np.zeros(0))))
    dimension, corners = raw.points.shape[1], main["topology"].shape[1]
    dimension = min(dimension, corners - 1)
    if corners != dimension + 1:
        raise InputError("only triangles and tetrahedra are read from this format")
    raw.add(simplex_or_quad(dimension, corners), main["topology"])
    sets = {}
    for origin, group in groups.items():
        if "values" in group and (size := group["topology"].shape[1]) >= dimension:
            marked = RawMesh(raw.points)
            marked.add(
                simplex_or_quad(size - 1, size), group["topology"], group["values"].astype(np.int64)
            )
            sets[origin] = marked.blocks
    return with_markers(raw, sets, source)


def _companions(source: MeshFile) -> list[Path]:
    described = _described(source)
    return XDMF.companions(described) if described else source.markers or []


HDF5 = Format("FEniCS HDF5", ending_in(".h5", ".hdf5"), _read, _companions)
