"""The same domain in smaller cells. Curved cells keep their shape."""

import numpy as np

from varvisc.mesh.elements import TRIANGLE
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.topology import rebuilt

# The three ways to number a tetrahedron, each with another of its inner diagonals from node 4 to 9.
_TURNS = np.array(
    [[0, 1, 2, 3, 4, 5, 6, 7, 8, 9], [1, 2, 0, 3, 5, 6, 4, 8, 9, 7], [2, 0, 1, 3, 6, 4, 5, 9, 7, 8]]
)


def triangulate(mesh: Mesh) -> Mesh:
    if mesh.element.simplex:
        return mesh
    cells = mesh.cells[:, [[0, 1, 2, 4, 5, 8], [0, 2, 3, 8, 6, 7]]].reshape(-1, 6)
    return rebuilt(mesh, cells[:, :3], mesh.points[cells], mesh.tagged_facets(), TRIANGLE)


def refine(mesh: Mesh) -> Mesh:
    """Halve every edge."""
    element, cells = mesh.element, mesh.cells
    if mesh.dimension == 3:  # along the shortest diagonal, or the cells would get ever flatter
        diagonals = mesh.points[cells[:, _TURNS[:, 4]]] - mesh.points[cells[:, _TURNS[:, 9]]]
        cells = np.take_along_axis(cells, _TURNS[(diagonals**2).sum(axis=-1).argmin(axis=1)], 1)
    children = np.array(element.children)
    reference = (element.from_vertices @ element.nodes[children]).reshape(-1, mesh.dimension)
    cell_points = element.shape(reference) @ mesh.points[cells]
    tagged = {
        tag: mesh.facets[found][:, element.facet.children].reshape(-1, mesh.dimension)
        for tag, found in mesh.groups.items()
    }
    vertices = cells[:, children].reshape(-1, element.vertex_count)
    return rebuilt(mesh, vertices, cell_points.reshape(len(vertices), -1, mesh.dimension), tagged)
