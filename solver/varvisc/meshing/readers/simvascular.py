"""SimVascular's mesh-complete folder: a volume, and a surface for each boundary."""

from pathlib import Path

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError
from varvisc.meshing.raw import RawMesh
from varvisc.meshing.readers.common.format import Format
from varvisc.meshing.readers.common.markers import renumbered
from varvisc.meshing.readers.vtk import read_vtk


def _volume(path: Path) -> Path | None:
    if path.is_file():
        is_volume = path.name.endswith(".mesh.vtu") and (path.parent / "mesh-surfaces").is_dir()
        return path if is_volume else None
    found = sorted(path.glob("*.mesh.vtu")) or sorted(path.glob("*.vtu"))
    return found[0] if len(found) == 1 else None


def _files(source: MeshFile) -> list[Path]:
    volume = _volume(source.file)
    assert volume
    surfaces = sorted((volume.parent / "mesh-surfaces").glob("[!.]*.vt[pu]"))
    return [volume, *surfaces, *volume.parent.glob("walls_combined.vtp")]


def _read(source: MeshFile) -> RawMesh:
    volume, *surfaces = _files(source)
    raw = read_vtk(volume)
    raw.blocks = raw.of_dimension(raw.dimension)
    for tag, path in enumerate(surfaces, 1):
        surface = read_vtk(path)
        if raw.dimension == 2:  # svFSI stores a quadratic edge as a polygon of its three nodes
            surface.blocks = [
                b._replace(shape="line", nodes=b.nodes[:, :2]) for b in surface.blocks
            ]
        if (blocks := renumbered(raw, surface)) is None:
            raise InputError(f"{path.name} does not lie on the nodes of {volume.name}")
        raw.blocks += [b._replace(tags=(tag,)) for b in blocks if b.dimension < raw.dimension]
        raw.names[raw.dimension - 1][path.stem] = tag
    return raw


MESH_COMPLETE = Format(
    "SimVascular's mesh-complete", lambda path: bool(_volume(path)), _read, _files
)
