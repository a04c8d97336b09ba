"""Name the boundaries that a file does not, and drop what the walls seal off."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from varvisc.case.mesh_source import Group
from varvisc.case.model import INTERFACE, OTHERS, Roles
from varvisc.errors import InputError, about
from varvisc.mesh.mesh import Mesh, format_point
from varvisc.mesh.topology import components, neighbouring_facets, pairs, rebuilt
from varvisc.meshing.ends import FLAT_ENOUGH, SHARP_ANGLE, Skin

OPENING = "opening_"
"""How the names of the caps begin that varvisc puts on a surface."""


def smooth_patches(mesh: Mesh) -> np.ndarray:
    """For each facet, the number of its patch, which ends at a sharp edge or another group."""
    (one, other), normals = neighbouring_facets(mesh), mesh.facet_normals
    smooth = (normals[one] * normals[other]).sum(axis=1) > np.cos(SHARP_ANGLE)
    for facets in mesh.groups.values():
        smooth &= np.isin(one, facets) == np.isin(other, facets)
    return components(len(mesh.facets), one[smooth], other[smooth])


def whole_patches(mesh: Mesh) -> tuple[np.ndarray, list[np.ndarray]]:
    """The same, but a flat end is one patch however it is creased, and a curved wall one however
    coarse it is. Also returns the facets of each end."""
    if mesh.dimension == 2:
        return smooth_patches(mesh), []
    skin, facets = Skin(mesh.points, mesh.facets[:, :3]), np.arange(len(mesh.facets))
    member = np.column_stack(
        [0 * facets, *(np.isin(facets, found) for found in mesh.groups.values())]
    )
    tags = np.unique(member, axis=0, return_inverse=True)[1]
    one, other = pairs(mesh.facets[:, 3:].ravel())
    normals = mesh.nodal_normals(facets)[:, 3:].reshape(-1, 3)
    smooth = np.vecdot(normals[one], normals[other]) > np.cos(SHARP_ANGLE)
    one, other = one // 3, other // 3
    smooth |= np.vecdot(skin.normals[one], skin.normals[other]) > np.cos(SHARP_ANGLE)
    smooth &= tags[one] == tags[other]
    patches = components(len(facets), one[smooth], other[smooth])
    ends = skin.ends(patches, tags)
    caps = [mesh.groups[tag] for name, tag in mesh.names.items() if name.startswith(OPENING)]
    for end in filter(len, ends + caps):
        patches[end] = patches[end[0]]
    return patches, ends


def with_group(mesh: Mesh, name: str, facets: np.ndarray) -> Mesh:
    """A name that the mesh has already is given to these facets instead."""
    spare = max([0, *mesh.groups]) + 1
    tag = mesh.names.get(name, int(name) if name.isdecimal() else spare)
    return replace(mesh, groups=mesh.groups | {tag: facets}, names=mesh.names | {name: tag})


def is_flat(mesh: Mesh, facets: np.ndarray) -> bool:
    total = mesh.facet_quadrature(facets)[1].sum(axis=(0, 1))
    return bool(np.linalg.norm(total) > FLAT_ENOUGH * mesh.facet_areas(facets).sum())


def with_groups(mesh: Mesh, groups: dict[str, Group], patches: np.ndarray) -> Mesh:
    """The user's groups take their facets out of the file's."""
    chosen: dict[str, np.ndarray] = {}
    for name, group in groups.items():
        with about(f"groups.{name}"):
            facets = _nearest(mesh, patches, group.near) if group.near else _in_box(mesh, group)
            if shared := [other for other, taken in chosen.items() if np.isin(facets, taken).any()]:
                raise InputError(f"selects facets that '{shared[0]}' has too")
        chosen[name] = facets
    for name, facets in chosen.items():
        rest = {tag: np.setdiff1d(found, facets) for tag, found in mesh.groups.items()}
        mesh = with_group(replace(mesh, groups=rest), name, facets)
    return mesh


def _check_length(mesh: Mesh, *points: list[float] | None) -> None:
    if any(len(point or []) != mesh.dimension for point in points):
        raise InputError(f"needs {mesh.dimension} coordinates on this mesh")


def _nearest(mesh: Mesh, patches: np.ndarray, point: list[float]) -> np.ndarray:
    _check_length(mesh, point)
    element = mesh.element.facet
    # Inside the facets, so that a point on an edge between two patches is no tie.
    samples = element.shape(0.98 * element.lattice(4) + 0.02 * element.nodes.mean(axis=0))
    distances = np.linalg.norm(samples @ mesh.points[mesh.facets] - point, axis=-1).min(axis=1)
    if distances.min() > mesh.extent:
        raise InputError(f"{format_point(point)} is far from the mesh, which spans {span(mesh)}")
    return np.flatnonzero(patches == patches[distances.argmin()])


def _in_box(mesh: Mesh, group: Group) -> np.ndarray:
    _check_length(mesh, group.lower, group.upper)
    lower, upper = np.sort(np.array([group.lower, group.upper]), axis=0)
    corners, slack = mesh.points[mesh.facets[:, : mesh.dimension]], 1e-7 * mesh.extent
    inside = ((corners >= lower - slack) & (corners <= upper + slack)).all(axis=(1, 2))
    if not inside.any():
        raise InputError(f"the box holds no boundary facet; the mesh spans {span(mesh)}")
    return np.flatnonzero(inside)


def span(mesh: Mesh) -> str:
    return f"{format_point(mesh.points.min(axis=0))} to {format_point(mesh.points.max(axis=0))}"


def present(mesh: Mesh, names: tuple[str, ...]) -> np.ndarray:
    """A name that the mesh lacks is reported later, with its key."""
    known = {*mesh.names, *map(str, mesh.groups)}
    return mesh.facets_of(name for name in names if name in known)


def with_the_rest(mesh: Mesh, roles: Roles) -> Mesh:
    """Settle the two groups that hold only what no other condition covers."""
    names = roles.open + roles.closed
    covered = present(mesh, tuple(name for name in names if name not in (INTERFACE, OTHERS)))
    if INTERFACE in mesh.names:
        mesh = with_group(mesh, INTERFACE, np.setdiff1d(mesh.facets_of([INTERFACE]), covered))
        covered = np.r_[covered, mesh.facets_of([INTERFACE])]
    if OTHERS in names:
        mesh = with_group(mesh, OTHERS, np.setdiff1d(np.arange(len(mesh.facets)), covered))
    return mesh


def with_gaps_filled(coarse: Mesh, fine: Mesh, names: list[str]) -> Mesh:
    """A curved wall that is coarser may fall into several patches, of which a group takes one. The
    rest join the boundary that is nearest on the finer mesh."""
    bare = np.setdiff1d(np.arange(len(coarse.facets)), coarse.facets_of(names))
    centres = (fine.off_origin(m.points[m.facets].mean(axis=1)) for m in (fine, coarse))
    nearest = KDTree(next(centres)).query(next(centres)[bare])[1]
    for name in names if len(bare) else ():
        joining = bare[np.isin(nearest, fine.facets_of([name]))]
        coarse = with_group(coarse, name, np.union1d(coarse.facets_of([name]), joining))
    return coarse


def parts_of(mesh: Mesh) -> np.ndarray:
    """For each node, the number of the connected part that holds it."""
    return components(len(mesh.points), mesh.cells[:, :-1], mesh.cells[:, 1:])


def without_sealed_parts(mesh: Mesh, roles: Roles) -> Mesh:
    """Nothing drives the fluid in such a part, and nothing fixes its pressure."""
    part = parts_of(mesh)
    unsealed = np.delete(mesh.facets[:, 0], present(mesh, roles.closed))
    keep = np.isin(part[mesh.cells[:, 0]], part[unsealed])
    if keep.all() or not keep.any():
        return mesh
    where = format_point(mesh.points[mesh.cells[~keep][0]].mean(axis=0))
    warning = (
        f"walls seal off {(~keep).sum():,} cells, one at {where}, which are left out; "
        "if they are solid, say where the fluid is with 'mesh.regions'"
    )
    cells = mesh.cells[keep]
    mesh = rebuilt(
        mesh, cells[:, : mesh.element.vertex_count], mesh.points[cells], mesh.tagged_facets()
    )
    return replace(mesh, warnings=(*mesh.warnings, warning))
