"""`varvisc check MESH`: what a mesh holds, and boundary conditions to start from."""

import json
import re
from pathlib import Path

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import about
from varvisc.mesh.mesh import Mesh, format_point
from varvisc.meshing.assembly import region_sizes
from varvisc.meshing.groups import OPENING, is_flat, span, whole_patches
from varvisc.meshing.prepare import full_mesh, raw_mesh
from varvisc.meshing.raw import PROPOSED

MOST_PATCHES = 200
SMALL = 0.15  # of the whole boundary: less than a side of a cube
_INFLOW, _OUTFLOW, _WALL = PROPOSED["inflow"], PROPOSED["outflow"], PROPOSED["no_slip"]
_BY_NAME = {
    r"wall": _WALL,
    r"inlet|inflow|(^|[\W_])in($|[\W_\d])": _INFLOW,
    r"outlet|outflow|exit|(^|[\W_])out($|[\W_\d])": _OUTFLOW,
    r"sym": "{type: symmetry}",
    r"^axis$": "{type: axis}",
}


def survey(path: Path) -> str:
    """Valid YAML as a whole: the facts are comments."""
    source = MeshFile(file=path)
    with about(path):
        raw = raw_mesh(source)
    mesh = full_mesh(source, raw=raw)
    quality = _quality(mesh)
    regions = [f"{name}: {count:,} cells" for name, count in region_sizes(raw).items()]
    facts = [
        f"{path}: {len(mesh.cells):,} {'curved ' * mesh.curved}cells ({mesh.element.name}), "
        f"{mesh.vertex_count:,} vertices, {mesh.unknowns:,} unknowns"
        + ", before its walls get their layers"
        * bool(raw.layers),
        f"extent: {span(mesh)}",
        f"quality (1 is regular, 0 flat): worst {quality.min():.3g}, median "
        f"{np.median(quality):.3g}",
        f"regions: {'; '.join(regions) or 'none are named'}",
        *(f"warning: {warning}" for warning in mesh.warnings),
    ]
    names = {tag: name for name, tag in mesh.names.items()}
    boundaries = {names.get(tag, str(tag)): facets for tag, facets in mesh.groups.items()}
    numbers, ends = whole_patches(mesh)
    patches = _unnamed_patches(mesh, boundaries, numbers, ends)
    boundaries |= patches
    facts += [
        f"boundary {name}: {len(facets):,} facets, area {mesh.facet_areas(facets).sum():.6g}, "
        f"centre {format_point(_centre(mesh, facets))}"
        for name, facets in boundaries.items()
    ]
    lines = [f"# {' '.join(fact.splitlines())}" for fact in facts]
    lines += ["#", "# A guess from names and shapes. Check each type, and set the flow rate."]
    if patches:
        lines += ["mesh:", f"  file: {_quoted(str(path))}", "  groups:"]
        lines += [f"    {n}: {{near: {_point_on(mesh, f)}}}" for n, f in patches.items()]
    typed = {names.get(tag, str(tag)): kind for tag, kind in raw.conditions.items()}
    conditions = _proposal(mesh, boundaries, ends, typed)
    lines += ["axisymmetric: true"] * raw.axisymmetric
    lines += ["boundaries:", *(f"  {_quoted(name)}: {kind}" for name, kind in conditions.items())]
    covered = np.concatenate([np.zeros(0), *(boundaries[name] for name in conditions)])
    return "\n".join(lines + [f"other_boundaries: {_WALL}"] * (len(covered) < len(mesh.facets)))


def _quoted(text: str) -> str:
    is_plain = re.fullmatch(r"[A-Za-z_][\w./-]*|\d+", text) and text.lower() not in (
        "null",
        "true",
        "false",
    )
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def _quality(mesh: Mesh) -> np.ndarray:
    """A cell's volume over that of a regular one with the same mean square edge."""
    element, corners = mesh.element, mesh.points[mesh.cells[:, : mesh.element.vertex_count]]
    edges = [pair for pair in element.extra_nodes if len(pair) == 2]
    squares = np.mean(
        [((corners[:, a] - corners[:, b]) ** 2).sum(axis=1) for a, b in edges], axis=0
    )
    volumes = np.linalg.det(mesh.jacobians(element.nodes.mean(axis=0, keepdims=True)))[:, 0]
    regular = np.sqrt((mesh.dimension + 1) / 2**mesh.dimension) if element.simplex else 1
    return volumes / (regular * squares ** (mesh.dimension / 2))


def _centre(mesh: Mesh, facets: np.ndarray) -> np.ndarray:
    middles = mesh.points[mesh.facets[facets, : mesh.dimension]].mean(axis=1)
    centre = np.average(middles, axis=0, weights=mesh.facet_areas(facets))
    return np.where(np.abs(centre) < 1e-9 * mesh.extent, 0, centre)


def _point_on(mesh: Mesh, facets: np.ndarray) -> str:
    middles = mesh.points[mesh.facets[facets]].mean(axis=1)
    nearest = middles[np.linalg.norm(middles - _centre(mesh, facets), axis=1).argmin()]
    return f"[{format_point(nearest)[1:-1]}]"


def _unnamed_patches(
    mesh: Mesh, named: dict[str, np.ndarray], patch: np.ndarray, ends: list[np.ndarray]
) -> dict[str, np.ndarray]:
    """The flat patches in no group, and in 3D only the ends. A single group of everything says no
    more than none."""
    found = ends
    if mesh.dimension == 2:
        numbers, sizes = np.unique(patch, return_counts=True)
        found = [np.flatnonzero(patch == n) for n in numbers[np.argsort(-sizes)]]
    taken = np.concatenate(list(named.values())) if len(named) > 1 else np.zeros(0)
    found = [f for f in found if not np.isin(f, taken).any()][:MOST_PATCHES]
    flat = sorted((f for f in found if is_flat(mesh, f)), key=lambda f: tuple(_centre(mesh, f)))
    return {f"patch_{number}": facets for number, facets in enumerate(flat, 1)}


def _is_opening(mesh: Mesh, name: str, facets: np.ndarray, ends: list[np.ndarray]) -> bool:
    """One of our caps, a small flat boundary, or the end of a round vessel however short."""
    if name.startswith(OPENING):
        return True
    total = mesh.facet_areas(np.arange(len(mesh.facets))).sum()
    if mesh.facet_areas(facets).sum() < SMALL * total:
        return is_flat(mesh, facets)
    others = [mesh.facets[end] for end in ends if not np.isin(end, facets).all()]
    is_an_end = len(others) < len(ends) and is_flat(mesh, facets)
    return is_an_end and not any(np.isin(mesh.facets[facets], other).any() for other in others)


def _proposal(
    mesh: Mesh, boundaries: dict[str, np.ndarray], ends: list[np.ndarray], typed: dict[str, str]
) -> dict[str, str]:
    """The file's own types come first. Where names say nothing either, shapes tell the
    openings, and the largest of them feeds."""
    kinds, taken = {}, np.zeros(len(mesh.facets), dtype=bool)
    areas = {name: mesh.facet_areas(facets).sum() for name, facets in boundaries.items()}
    for name in sorted(boundaries, key=areas.__getitem__):
        if not taken[boundaries[name]].any():  # a union of others is not needed
            taken[boundaries[name]] = True
            matches = (kind for words, kind in _BY_NAME.items() if re.search(words, name, re.I))
            kinds[name] = typed.get(name) or next(matches, "")
    openings = [
        name
        for name, facets in boundaries.items()
        if kinds.get(name) == "" and _is_opening(mesh, name, facets, ends)
    ]
    if {_INFLOW, _OUTFLOW} <= set(kinds.values()):
        openings = [name for name in openings if name.startswith(OPENING)]
    if openings and _INFLOW not in kinds.values():
        widest = max(areas[name] for name in openings)
        kinds[next(name for name in openings if areas[name] > 0.95 * widest)] = _INFLOW
    return {
        name: kinds[name] or (_OUTFLOW if name in openings else _WALL)
        for name in boundaries
        if name in kinds
    }
