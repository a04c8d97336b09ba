"""The conditions that `varvisc check` proposes for a mesh's boundaries, where it can tell."""

import re

import numpy as np

from varvisc.mesh.mesh import Mesh
from varvisc.mesh.topology import neighbouring_facets
from varvisc.meshing.ends import END_ANGLE
from varvisc.meshing.groups import OPENING, is_flat
from varvisc.meshing.raw import PROPOSED, RawMesh, periodic_with

SMALLER = 0.7  # an end is an opening if it has at most this share of the area of each end beside it
INFLOW, OUTFLOW, WALL = PROPOSED["inflow"], PROPOSED["outflow"], PROPOSED["no_slip"]
_BY_NAME = {
    r"wall": WALL,
    r"inlet|inflow|einlass|entr[eé]e|entrada|(^|[\W_])in($|[\W_\d])": INFLOW,
    r"outlet|outflow|exit|auslass|sortie|salida|(^|[\W_])out($|[\W_\d])": OUTFLOW,
    r"sym": "{type: symmetry}",
    r"^axis$": "{type: axis}",
}
# These are no walls at rest, and only the user knows what they are.
_UNTOLD = re.compile(
    r"(?i)mov|rotat|(?<![a-z])lid|cent(re|er).?line|free|far.?field|(?<!no)(?<!no.)(?<!non.)slip"
)


def by_name(name: str) -> str:
    return next((kind for words, kind in _BY_NAME.items() if re.search(words, name, re.I)), "")


def ends_in_a_plane(mesh: Mesh, patches: np.ndarray) -> list[np.ndarray]:
    """The straight patches from which the boundary turns sharply inwards, at both of their ends."""
    (one, other), normals = neighbouring_facets(mesh), mesh.facet_normals
    one, other = np.r_[one, other], np.r_[other, one]
    centres = mesh.points[mesh.facets[:, :2]].mean(axis=1)
    is_convex = np.vecdot(normals[one], centres[other] - centres[one]) < 0
    is_sharp = is_convex & (np.vecdot(normals[one], normals[other]) < np.cos(END_ANGLE))
    corners = np.bincount(patches[one][is_sharp & (patches[one] != patches[other])])
    found = (np.flatnonzero(patches == patch) for patch in np.flatnonzero(corners == 2))
    return [facets for facets in found if is_flat(mesh, facets)]


def openings_by_shape(mesh: Mesh, ends: list[np.ndarray]) -> np.ndarray | None:
    """The facets of the openings, or None if the shape does not tell. The sides of a duct are ends
    too, but are larger than the openings that they touch."""
    caps = [mesh.groups[tag] for name, tag in mesh.names.items() if name.startswith(OPENING)]
    if len(caps) > 1:
        return np.concatenate(caps)
    which = np.full(len(mesh.facets), -1)
    for number, end in enumerate(ends):
        which[end] = number
    one, other = (which[side] for side in neighbouring_facets(mesh))
    touch = np.zeros((len(ends), len(ends)), dtype=bool)
    touch[one[meet := (one != other) & (one >= 0) & (other >= 0)], other[meet]] = True
    touch |= touch.T
    areas = np.array([mesh.facet_areas(end).sum() for end in ends])
    is_open = ~(touch & (areas[:, None] > SMALLER * areas)).any(axis=1)
    if is_open.sum() < 2 or not (is_open | touch[:, is_open].any(axis=1)).all():
        return None
    return np.concatenate([*caps, *(ends[number] for number in np.flatnonzero(is_open))])


def periodic_conditions(raw: RawMesh, names: dict[int, str]) -> dict[str, str]:
    """For the boundaries that the file makes copies of each other. One that is turned, and not only
    shifted, gets an empty text: it is no wall, and cannot be periodic here."""
    facets = raw.of_dimension(raw.dimension - 1)
    nodes = {
        tag: np.unique(np.concatenate([b.corners.ravel() for b in facets if tag in b.tags]))
        for tag in names
        if any(tag in block.tags for block in facets)
    }
    found, pairs = {}, np.unique(np.vstack([np.zeros((0, 2), int), *raw.periodic]), axis=0)
    shifts = np.diff(raw.points[pairs], axis=1)[:, 0]
    for tag, own in nodes.items() if len(pairs) else ():
        for partner, theirs in nodes.items():
            joins = np.isin(pairs[:, 0], own) & np.isin(pairs[:, 1], theirs)
            covers = len(own) == len(theirs) == len(np.unique(pairs[joins, 0]))
            if tag != partner and covers:
                shift = raw.points[theirs].mean(axis=0) - raw.points[own].mean(axis=0)
                misses = np.linalg.norm(shifts[joins] - shift, axis=1)
                is_shifted = (misses < 1e-6 * np.linalg.norm(shift)).sum() == len(own)
                for one, other in ((tag, partner), (partner, tag)):
                    found[names[one]] = periodic_with(names[other]) if is_shifted else ""
    return found


def proposal(
    mesh: Mesh, boundaries: dict[str, np.ndarray], ends: list[np.ndarray], typed: dict[str, str]
) -> tuple[dict[str, str], bool]:
    """Each boundary's condition, or an empty text; and whether all the rest is wall.

    The file's own types come first, and then names. Where neither says anything, shapes may tell
    the openings, and the largest of them feeds.
    """
    kinds, taken = {}, np.zeros(len(mesh.facets), dtype=bool)
    areas = {name: mesh.facet_areas(facets).sum() for name, facets in boundaries.items()}
    # Of two groups with the same facets, the one whose name says something.
    for name in sorted(boundaries, key=lambda n: (len(boundaries[n]), not by_name(n))):
        if not taken[boundaries[name]].any():  # a union of others is not needed
            taken[boundaries[name]] = True
            kinds[name] = typed.get(name, by_name(name))
    untold = {name for name in kinds if name not in typed and _UNTOLD.search(name)}
    is_periodic = any("periodic" in kind for kind in kinds.values())
    is_named = is_periodic or {INFLOW, OUTFLOW} <= set(kinds.values())
    found = None if is_periodic else openings_by_shape(mesh, ends)
    opened = np.zeros(0, dtype=int) if found is None else found
    # Beside a true opening, a side that is called inlet_pipe is none.
    for kind in (INFLOW, OUTFLOW):
        named = [name for name in kinds if kinds[name] == kind and name not in typed]
        sides = {name for name in named if not np.isin(boundaries[name], opened).any()}
        untold |= sides if len(sides) < len(named) else set()
    kinds |= dict.fromkeys(untold, "")
    unknown = [n for n in boundaries if kinds.get(n) == "" and n not in {*typed, *untold}]
    for name in unknown:
        is_open = np.isin(boundaries[name], opened)
        if name.startswith(OPENING) or (is_open.all() and not is_named):
            kinds[name] = OUTFLOW
        elif not is_open.any() and (is_named or found is not None):
            kinds[name] = WALL
    guessed = [name for name in unknown if kinds[name] == OUTFLOW]
    if guessed and INFLOW not in kinds.values():
        widest = max(areas[name] for name in guessed)
        tied = [name for name in guessed if areas[name] > 0.95 * widest]
        nearest = min(tied, key=lambda n: mesh.points[mesh.facets[boundaries[n]]].mean())
        kinds[tied[0] if tied[0].startswith(OPENING) else nearest] = INFLOW
    is_known = all(kinds.values()) and (is_named or (found is not None and taken[opened].all()))
    return {name: kinds[name] for name in boundaries if name in kinds}, is_known
