"""The coarser meshes inside a refined one, for multigrid and for a first guess.

They are found from the cells alone, so it does not matter who refined the mesh or how it was saved.
Gmsh and `refine` both list a cell's children one after another.
"""

from dataclasses import replace
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import csr_array

from varvisc.errors import InputError
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.topology import match_rows, nearest_of, rebuilt


class Coarser(NamedTuple):
    mesh: Mesh
    prolongation: csr_array
    """From values at its nodes to values at the finer mesh's."""


_FOUND: WeakKeyDictionary[Mesh, Coarser | None] = WeakKeyDictionary()


def coarsen(fine: Mesh) -> Coarser | None:
    """None unless `fine` is a uniform refinement. The answer is kept for as long as `fine` is."""
    if fine not in _FOUND:
        _FOUND[fine] = _coarsened(fine)
    return _FOUND[fine]


def _coarsened(fine: Mesh) -> Coarser | None:
    element = fine.element
    if len(fine.cells) % len(element.children):
        return None
    families = fine.cells[:, : element.vertex_count].reshape(
        -1, len(element.children), element.vertex_count
    )
    if (nodes := _parents(fine, families)) is None:
        return None
    try:
        mesh = rebuilt(fine, nodes[:, : element.vertex_count], fine.points[nodes], {})
    except InputError:
        return None
    # The fine vertex at each coarse node. `rebuilt` may have mirrored a cell.
    nodes = nearest_of(fine.points, nodes, mesh.points[mesh.cells])
    vertices = np.empty(len(mesh.points), dtype=int)
    vertices[mesh.cells] = nodes
    if len(vertices) != fine.vertex_count or (vertices[mesh.cells] != nodes).any():
        return None

    a_child = vertices[mesh.facets[:, element.facet.children[-1]]]
    facets = match_rows(a_child, fine.facets[:, : fine.dimension])
    groups = {tag: np.flatnonzero(np.isin(facets, found)) for tag, found in fine.groups.items()}
    mesh = replace(mesh, groups=groups, points=mesh.points if fine.curved else mesh.straight_points)
    return Coarser(mesh, _prolongation(fine, mesh, nodes))


def _parents(fine: Mesh, families: np.ndarray) -> np.ndarray | None:
    """The nodes of each family's parent, as fine vertices. A corner belongs to one child alone."""
    element, count = fine.element, len(families)
    members = families.reshape(count, -1)
    alone = np.array([(members == column[:, None]).sum(axis=1) == 1 for column in members.T]).T
    at_a_corner = alone.reshape(families.shape).any(axis=-1)
    if (np.r_[alone.sum(axis=1), at_a_corner.sum(axis=1)] != element.vertex_count).any():
        return None
    nodes = [members[alone].reshape(count, -1)]
    children = families[at_a_corner].reshape(count, element.vertex_count, -1)
    for between in element.extra_nodes:
        candidates = children[:, between[0]]
        shared_by = (candidates[:, :, None, None] == children[:, None]).any(axis=-1)
        found = (shared_by == np.isin(range(element.vertex_count), between)).all(axis=-1)
        if (found.sum(axis=1) != 1).any():
            return None
        nodes.append(candidates[found][:, None])
    parents = np.hstack(nodes)
    return parents if all((parents == v[:, None]).any(axis=1).all() for v in members.T) else None


def _prolongation(fine: Mesh, coarse: Mesh, nodes: np.ndarray) -> csr_array:
    element = fine.element
    cell, local = np.divmod(np.unique(fine.cells, return_index=True)[1], fine.cells.shape[1])
    parent = cell // len(element.children)
    places = (fine.cells[cell, : element.vertex_count, None] == nodes[parent, None]).argmax(axis=-1)
    reference = np.einsum("nv,nvi->ni", element.from_vertices[local], element.nodes[places])
    distinct, which = np.unique(reference, axis=0, return_inverse=True)
    weights = element.shape(distinct).round(12)[which]
    rows = np.repeat(np.arange(len(cell)), weights.shape[1])
    matrix = csr_array((weights.ravel(), (rows, coarse.cells[parent].ravel())))
    matrix.eliminate_zeros()
    return matrix
