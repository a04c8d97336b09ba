"""Which code and which libraries made a result."""

import hashlib
import platform
from functools import cache
from importlib import metadata
from pathlib import Path

from varvisc.version import __version__

PACKAGE = Path(__file__).parent
# A wheel carries the workflow in varvisc/project/; see pyproject.toml.
PROJECT = PACKAGE / "project" if (PACKAGE / "project").is_dir() else PACKAGE.resolve().parents[1]
_LIBRARIES = ("firedrake", "petsc4py", "gmsh", "numpy", "xarray", "netCDF4", "snakemake")

# The source that each stage of the workflow depends on. Snakemake does not follow imports.
_MESH = (
    *(f"{package}/**/*.py" for package in ("tables", "physics", "case", "mesh", "meshing")),
    "places.py",
    "schema.py",
    "storage/netcdf.py",
)
# These only decide which cases exist, and the cases themselves are compared.
_NO_EFFECT = {PACKAGE / f"case/{name}.py" for name in ("config", "study", "levels")}
_STAGES = {
    "mesh": _MESH,
    "solve": (
        *_MESH,
        "flow/**/*.py",
        "flow/native/*pp",
        "measures/*.py",
        "storage/*.py",
        "studies/refining.py",
    ),
    "analysis": ("analysis/**/*.py", "analysis/**/*.csv", "measures/*.py"),
    "plots": ("plots/*.py", "plots/*.html", "plots/*.js", "plots/*.mplstyle"),
}


@cache
def code_digest(stage: str) -> str:
    digest = hashlib.sha256()
    for path in sorted(
        {p for pattern in _STAGES[stage] for p in PACKAGE.glob(pattern)} - _NO_EFFECT
    ):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def file_digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def versions() -> dict[str, str]:
    found = {"varvisc": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:
            continue
    return found
