"""Which code and which libraries made a result."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

from varvisc import __version__

PACKAGE = Path(__file__).parent
_LIBRARIES = ("firedrake", "petsc4py", "gmsh", "numpy", "xarray", "netCDF4", "snakemake")

# The source that each stage of the workflow depends on. Snakemake does not follow imports.
_MESH = ("case/*.py", "meshing/*.py", "storage/netcdf.py")
_STAGES = {
    "mesh": _MESH,
    "solve": (*_MESH, "flow/*.py", "storage/*.py", "runner.py"),
    "analysis": ("analysis/*.py", "analysis/*.csv"),
    "plots": ("plots/*.py", "plots/*.html", "plots/*.mplstyle"),
}


@cache
def code_digest(stage: str) -> str:
    digest = hashlib.sha256()
    for path in sorted(path for pattern in _STAGES[stage] for path in PACKAGE.glob(pattern)):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def versions() -> dict[str, str]:
    found = {"varvisc": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found
