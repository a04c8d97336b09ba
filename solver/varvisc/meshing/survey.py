"""`varvisc check MESH`: what a mesh holds, and boundary conditions to start from."""

import json
import re
from pathlib import Path

import numpy as np

from varvisc.case.mesh_source import MeshFile
from varvisc.errors import about
from varvisc.mesh.mesh import Mesh, format_point
from varvisc.meshing.assembly import region_sizes
from varvisc.meshing.groups import is_flat, span, whole_patches
from varvisc.meshing.prepare import full_mesh, raw_mesh
from varvisc.meshing.proposal import WALL, by_name, ends_in_a_plane, periodic_conditions, proposal

MOST_PATCHES = 200
UNTOLD = "neither its name nor its shape tells"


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
    names = {tag: str(tag) for tag in mesh.groups} | {t: name for name, t in mesh.names.items()}
    boundaries = {names[tag]: facets for tag, facets in mesh.groups.items()}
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
    # A script may make two walls or openings periodic only to give them the same cells.
    typed = {n: kind for n, kind in periodic_conditions(raw, names).items() if not by_name(n)}
    typed |= {names[tag]: kind for tag, kind in raw.conditions.items() if kind and tag in names}
    ends = ends_in_a_plane(mesh, numbers) if mesh.dimension == 2 else ends
    conditions, rest_is_wall = proposal(mesh, boundaries, ends, typed)
    lines += ["axisymmetric: true"] if raw.axisymmetric else []
    lines += ["boundaries:" if any(conditions.values()) else "# boundaries:"]
    lines += [
        f"  {_quoted(name)}: {kind}" if kind else f"  # {_quoted(name)}: {UNTOLD}"
        for name, kind in conditions.items()
    ]
    if sum(len(boundaries[name]) for name in conditions) < len(mesh.facets):
        lines += [f"other_boundaries: {WALL}" if rest_is_wall else f"# other_boundaries: {UNTOLD}"]
    return "\n".join(lines)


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
