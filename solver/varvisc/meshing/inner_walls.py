"""Walls inside the fluid. The mesh is split along them, so that the pressure may jump."""

from typing import NamedTuple

import numpy as np

from varvisc.case.model import Roles
from varvisc.errors import InputError
from varvisc.mesh.elements import Element
from varvisc.mesh.topology import components, match_rows, pairs, row_ids, sides_of


class Cells(NamedTuple):
    element: Element
    vertices: np.ndarray
    points: np.ndarray
    """(cell, node, direction)."""
    tagged: dict[int, np.ndarray]


def with_inner_walls(cells: Cells, names: dict[str, int], roles: Roles) -> tuple[Cells, list[str]]:
    """Split along the inner facets that the case closes, and warn of those that it leaves out."""
    if not cells.tagged:
        return cells, []
    tags = {str(tag): tag for tag in cells.tagged} | names
    closed = {tags[name] for name in roles.closed if name in tags}
    opened = {tags[name] for name in roles.open if name in tags}
    cells = _welded(cells, closed | opened)
    sides = sides_of(cells.element, cells.vertices)
    sides = sides[np.isin(sides, np.concatenate([*cells.tagged.values()])).all(axis=1)]
    ids = row_ids(sides)
    inner = sides[np.bincount(ids)[ids] == 2]
    inside = {tag: rows[match_rows(rows, inner) >= 0] for tag, rows in cells.tagged.items()}
    walls = np.vstack([inner[:0], *(inside[tag] for tag in closed if tag in inside)])
    warnings = []
    for tag, rows in inside.items():
        name = next((name for name, t in names.items() if t == tag), str(tag))
        if len(rows) and tag in opened:
            raise InputError(f"'{name}' lies inside the fluid, where only a wall can be")
        if (match_rows(rows, walls) < 0).any():
            warnings.append(
                f"'{name}' lies inside the mesh and has no condition, so the fluid passes through "
                "it; if it is a wall, list it under 'boundaries' as no_slip"
            )
    return (_split(cells, walls) if len(walls) else cells), warnings


def _welded(cells: Cells, named: set[int]) -> Cells:
    """Join a mesh that is already split along a group, unless the case names both of its sides."""
    element, vertices, tagged = cells.element, cells.vertices, cells.tagged
    position = np.zeros((vertices.max() + 1, element.dimension))
    position[vertices] = cells.points[:, : element.vertex_count]
    labels = np.unique(vertices)
    rounded = np.round(position[labels] / np.ptp(position[labels], axis=0).max(), 10)
    _, first, place = np.unique(rounded + 0.0, axis=0, return_index=True, return_inverse=True)
    if len(first) == len(labels):
        return cells
    twin = np.arange(max(len(position), *(rows.max() + 1 for rows in tagged.values())))
    twin[labels] = labels[first[place]]
    sides = sides_of(element, vertices)
    ids = row_ids(sides)
    outer = sides[np.bincount(ids)[ids] == 1]
    one, other = (outer[side] for side in pairs(row_ids(twin[outer])))

    def among(facets: np.ndarray, tags: set[int]) -> np.ndarray:
        return match_rows(facets, np.vstack([outer[:0], *(tagged[tag] for tag in tags)])) >= 0

    joined = among(one, set(tagged)) | among(other, set(tagged))
    joined &= ~(among(one, named) & among(other, named))
    relabel, merged = np.arange(len(twin)), np.vstack([one[joined], other[joined]])
    relabel[merged] = twin[merged]
    return Cells(
        element, relabel[vertices], cells.points, {t: relabel[r] for t, r in tagged.items()}
    )


def _split(cells: Cells, walls: np.ndarray) -> Cells:
    """Give each side of a wall its own vertices. Those on the wall's free rim stay shared."""
    element, vertices = cells.element, cells.vertices
    sides = sides_of(element, vertices)
    corners = sides_of(element, np.arange(vertices.size).reshape(vertices.shape))
    corners = np.take_along_axis(corners, sides.argsort(axis=1), axis=1)
    one, other = pairs(row_ids(sides))
    is_wall = match_rows(sides[one], walls) >= 0
    copy = components(vertices.size, corners[one[~is_wall]], corners[other[~is_wall]])
    if (whole := is_wall & (copy[corners[one]] == copy[corners[other]]).all(axis=1)).any():
        return _split(*_with_a_centre(cells, walls, sides[one[whole][0]]))
    first = np.unique(vertices, return_index=True)
    labels = vertices.max() + 1 + np.arange(copy.max() + 1)
    labels[copy[first[1]]] = first[0]
    tagged = {
        tag: labels[copy[corners[match_rows(sides, rows) >= 0]]]
        for tag, rows in cells.tagged.items()
    }
    return Cells(element, labels[copy].reshape(vertices.shape), cells.points, tagged)


def _with_a_centre(cells: Cells, walls: np.ndarray, facet: np.ndarray) -> tuple[Cells, np.ndarray]:
    """A facet with all its vertices on the rim needs one more, or it has none to double."""
    element, new = cells.element, cells.vertices.max() + 1
    if not element.simplex:
        raise InputError("a wall inside quadrilaterals must be at least two cells long")
    beside = np.isin(cells.vertices, facet).sum(axis=1) == len(facet)
    vertices, points = [cells.vertices[~beside]], [cells.points[~beside]]
    for cell, positions in zip(cells.vertices[beside], cells.points[beside], strict=True):
        corners = element.nodes[: element.vertex_count]
        for vertex in facet:
            moved = np.where(
                (cell == vertex)[:, None], corners[np.isin(cell, facet)].mean(axis=0), corners
            )
            vertices.append(np.where(cell == vertex, new, cell)[None])
            points.append((element.shape(element.from_vertices @ moved) @ positions)[None])

    def divided(rows: np.ndarray) -> np.ndarray:
        same = np.isin(rows, facet).all(axis=1)
        parts = np.where(np.eye(len(facet), dtype=bool), new, facet)
        return np.vstack([rows[~same], parts]) if same.any() else rows

    tagged = {tag: divided(rows) for tag, rows in cells.tagged.items()}
    return Cells(element, np.vstack(vertices), np.vstack(points), tagged), divided(walls)
