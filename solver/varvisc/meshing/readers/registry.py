"""The mesh formats. The first that recognises a file reads it."""

from pathlib import Path

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import InputError, RunError
from varvisc.meshing.raw import RawMesh
from varvisc.meshing.readers import (
    abaqus,
    dolfin_xml,
    fluent,
    gmsh_files,
    hdf5,
    medit,
    nastran,
    netgen,
    openfoam,
    simvascular,
    su2,
    surface,
    unv,
    vtk,
    xdmf,
)
from varvisc.meshing.readers.common.format import Format

FORMATS = (
    openfoam.POLYMESH,
    simvascular.MESH_COMPLETE,
    fluent.FLUENT,
    gmsh_files.SCRIPT,
    gmsh_files.CAD,
    gmsh_files.MED,
    unv.UNV,
    dolfin_xml.DOLFIN_XML,
    xdmf.XDMF,
    hdf5.HDF5,
    su2.SU2,
    vtk.VTU,
    medit.MEDIT,
    netgen.NETGEN,
    nastran.NASTRAN,
    abaqus.ABAQUS,
    surface.SURFACE,
    gmsh_files.MSH,
)


def is_mesh(path: Path) -> bool:
    return any(kind.recognises(path) for kind in FORMATS)


def _format_of(path: Path) -> Format:
    if found := next((kind for kind in FORMATS if kind.recognises(path)), None):
        return found
    raise InputError(f"not a mesh of a known format: {', '.join(kind.title for kind in FORMATS)}")


def files(source: MeshFile) -> list[Path]:
    """Whatever is wrong with them is reported when they are read."""
    try:
        companions = _format_of(source.file).companions(source)
    except (InputError, SyntaxError):
        companions = []
    return [path for path in dict.fromkeys([source.file, *companions]) if path.is_file()]


def read(source: MeshFile) -> RawMesh:
    kind = _format_of(source.file)
    if not kind.meshed_on_demand and (source.size or source.size_factor or source.order):
        raise InputError(
            "'size', 'size_factor' and 'order' apply to .geo files, surfaces and CAD models only; "
            "use 'refine' for a finer mesh"
        )
    try:
        return kind.read(source)
    except (InputError, RunError, MemoryError, ImportError):
        raise
    except Exception as error:  # damage can surface as almost any exception
        raise InputError(
            f"cannot be read as {kind.title}; is it damaged or cut off? "
            f"({type(error).__name__}: {error})"
        ) from None
