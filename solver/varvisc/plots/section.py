"""A nodal field on flat triangles, for contouring: a whole 2D mesh, or a slice of a 3D one."""

import numpy as np
from matplotlib.tri import Triangulation

from varvisc.mesh.mesh import Mesh
from varvisc.mesh.surfaces import CUT, children_of

# A plane of symmetry holds nodes, through which a slice would give triangles with no area.
_OFF_CENTRE = 1.37e-4


def section(mesh: Mesh, values: np.ndarray, axes: list[int]) -> tuple[Triangulation, np.ndarray]:
    """In 3D, on the plane along `axes` through the middle of the mesh."""
    pieces = children_of(mesh.element, mesh.cells)[1]
    if mesh.dimension == 2:
        return Triangulation(mesh.points[:, 0], mesh.points[:, 1], pieces), values
    depth = mesh.points[:, 3 - sum(axes)]
    height = depth - depth.min() - (0.5 + _OFF_CENTRE) * np.ptp(depth)
    pieces = np.take_along_axis(pieces, height[pieces].argsort(axis=1), axis=1)
    below = (height[pieces] < 0).sum(axis=1)
    crossed = [pieces[below == count][:, ends].reshape(-1, 2) for count, ends in CUT[4].items()]
    edges, corners = np.unique(np.vstack(crossed), axis=0, return_inverse=True)
    weights = np.abs(height[edges[:, ::-1]]) / np.ptp(height[edges], axis=1, keepdims=True)
    x, y, on_plane = ((f[edges] * weights).sum(axis=1) for f in (*mesh.points.T[axes], values))
    return Triangulation(x, y, corners.reshape(-1, 3)), on_plane
