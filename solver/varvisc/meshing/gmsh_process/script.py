"""Run a .geo script, to the mesh that Gmsh would save from it, but curved by default."""

import re
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

from varvisc.errors import InputError
from varvisc.meshing.gmsh_process.model import cell_count, generate, refined, start
from varvisc.meshing.raw import SHAPES, RawMesh
from varvisc.tables.text import read_text

_STRING = r'"(?:\\.|[^"\\])*"'
_STATEMENT = re.compile(
    rf"//[^\n]*|/\*.*?\*/"
    rf'|(?P<verb>\b(?:Include|Merge|ShapeFromFile\s*\()\s*)"(?P<name>[^"]+)"'
    rf"|{_STRING}"
    rf'|(?P<save>\b(?:Save|Print)\s+(?:{_STRING}|[^;"])*;)'
    r"|(?P<exit>\bExit\b[^;=]*;)"
    r"|(?P<mesh>\bMesh\s+[123]\s*;)",
    re.DOTALL,
)
_NAMES_AN_ORDER = re.compile(r"\bMesh\.ElementOrder\s*=|\bSetOrder\b")
SIMPLICES = ("line", "triangle", "tetra")
# Unstructured cells reach about 1.4 times the size that is asked for in 2D, and twice in 3D.
LONGEST_EDGE = {2: 1.8, 3: 2.8}


def mesh_script(source: Any) -> RawMesh:
    sized = source.size or source.size_factor not in (None, 1)
    text = _run(source.file, source.size, source.size_factor, source.order)
    is_ours = source.curves and not source.order and not _NAMES_AN_ORDER.search(text)
    remarks = _curve() if is_ours else None
    cells, raw = cell_count(), refined(source.refine)
    if remarks is not None:
        raw.may_straighten = all(block.shape in SIMPLICES for block in raw.blocks)
        raw.warnings += remarks
    if sized and re.search(r"\b(Transfinite|Layers|Merge)\b", text):
        _check_sizes(source, raw, cells, text)
    raw.points *= gmsh.option.getNumber("Mesh.ScalingFactor")
    return raw


def _curve() -> list[str] | None:
    """Put the middle of each edge on the geometry. Returns warnings, or None if it is flat."""
    kinds = {gmsh.model.getType(*entity) for d in (1, 2) for entity in gmsh.model.getEntities(d)}
    if not any(kind not in ("Line", "Plane") and "Discrete" not in kind for kind in kinds):
        return None
    mesh, dimension = gmsh.model.mesh, gmsh.model.getDimension()
    mesh.setOrder(2)
    types, cells, _ = mesh.getElements(dimension)
    if all(mesh.getElementProperties(kind)[5] == dimension + 1 for kind in types):
        return []  # a simplex that folds is straightened later, by itself
    if all((mesh.getElementQualities(some, "minSJ") > 0).all() for some in cells):
        return []
    mesh.setOrder(1)
    return ["the cells are left straight, as some would fold if they followed the curved walls"]


def _check_sizes(source: Any, raw: RawMesh, cells: int, text: str) -> None:
    """Otherwise a sweep over sizes that change nothing would look converged."""
    advice = "the script fixes its own numbers of cells; use 'refine', or change the script"
    edges = (
        np.diff(raw.points[block.nodes[:, SHAPES[block.shape].edges]], axis=2)
        for block in raw.of_dimension(raw.dimension)
    )
    longest = max(np.linalg.norm(edge, axis=-1).max() for edge in edges) * 2**source.refine
    too_long = longest > LONGEST_EDGE[raw.dimension] * (source.size or np.inf) * (
        source.size_factor or 1
    )
    gmsh.finalize()
    start()
    _run(source.file, None, None, source.order)
    if cell_count() == cells and (too_long or source.size_factor not in (None, 1)):
        raise InputError(f"'size' and 'size_factor' change nothing here: {advice}")
    if too_long or re.search(r"\bLayers\b", text):
        raw.warnings.append(f"'size' and 'size_factor' reach only a part of the mesh: {advice}")


def _run(path: Path, size: float | None, factor: float | None, order: int | None) -> str:
    """Mesh the script, and return its text with that of the scripts it includes."""
    before, after = "", ""
    if size:
        before += f"Mesh.MeshSizeMax = {size!r}; "
    if factor:
        before += f"Mesh.FlexibleTransfinite = 1; Mesh.MeshSizeFactor *= {factor!r}; "
        after = f" Mesh.MeshSizeFactor /= {factor!r};"
    texts: dict[Path, str] = {}
    gmsh.open(str(_copy(path, before, after, texts)))
    if gmsh.model.getDimension() < 2:
        raise InputError("the script defines no surface or volume")
    if cell_count():
        if order:
            gmsh.model.mesh.setOrder(order)
    else:
        if size:
            gmsh.option.setNumber("Mesh.MeshSizeMax", size)
        if factor:
            gmsh.option.setNumber("Mesh.FlexibleTransfinite", 1)
            factor *= gmsh.option.getNumber("Mesh.MeshSizeFactor")
            gmsh.option.setNumber("Mesh.MeshSizeFactor", factor)
        generate(order)
    return re.sub(r"(?s)//[^\n]*|/\*.*?\*/", "", "\n".join(texts.values()))


def _copy(path: Path, before: str, after: str, texts: dict[Path, str]) -> Path:
    """A copy that saves nothing, stops where the script exits, and meshes with our sizes."""
    if path in texts:
        return _place(path, list(texts).index(path))
    copy = _place(path, len(texts))
    texts[path] = read_text(path)

    def rewrite(found: re.Match[str]) -> str:
        lines = "\n" * found[0].count("\n")  # so that Gmsh's errors name the right line
        if found["name"] and (named := path.parent / found["name"]).is_file():
            is_script = named.suffix.lower() == ".geo" or found["verb"].startswith("Include")
            named = _copy(named.resolve(), before, after, texts) if is_script else named
            return f'{found["verb"]}"{named}"'
        if found["mesh"]:
            return before + found[0] + after
        # Gmsh crashes at an Abort in an included script.
        stop = "Abort;" * (path == next(iter(texts)))
        return lines if found["save"] else stop + lines if found["exit"] else found[0]

    # Gmsh ignores a last statement that no line end follows.
    copy.write_text(_STATEMENT.sub(rewrite, texts[path]) + "\n", encoding="utf-8")
    return copy


def _place(path: Path, number: int) -> Path:
    """Beside links to the script's neighbours, for those that it opens by a computed name."""
    folder = Path(f"script-{number}").absolute()
    if not folder.exists():
        folder.mkdir()
        for sibling in path.parent.iterdir():
            if sibling.name not in (path.name, f"{path.name}.opt"):
                (folder / sibling.name).symlink_to(sibling)
    return folder / path.name
