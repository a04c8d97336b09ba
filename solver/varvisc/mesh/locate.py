"""Evaluate nodal fields at arbitrary points.

Matplotlib's and SciPy's finders know only straight simplices, and Firedrake's is slow to load.
"""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from varvisc.mesh.mesh import Mesh

# As a fraction of a cell. A point on a curved wall lies a little outside the cells that follow it.
ON_THE_BOUNDARY = 0.05
# For a guess: how many cells are tried, and how far beyond one its polynomial is still trusted.
CANDIDATES, NEARBY = 32, 0.3


def interpolation_matrix(mesh: Mesh, points: np.ndarray) -> tuple[csr_array, np.ndarray]:
    """The matrix from nodal values to values at `points`, and which points are in the domain."""
    points = np.asarray(points, dtype=float).reshape(-1, mesh.dimension)
    if not len(points):
        return csr_array((0, len(mesh.points))), np.zeros(0, dtype=bool)
    corners = mesh.points[mesh.cells]
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=-1).max(axis=1)
    tree = KDTree(mesh.off_origin(points))
    reached = tree.query_ball_point(mesh.off_origin(centres), (1 + 4 * ON_THE_BOUNDARY) * radii)
    cell = np.repeat(np.arange(len(centres)), [len(found) for found in reached])
    point = np.concatenate(reached).astype(int)

    chunks = np.array_split(np.arange(len(cell)), len(cell) // 100_000 + 1)
    reference = np.vstack([_invert(mesh, cell[chunk], points[point[chunk]]) for chunk in chunks])
    outside = np.nan_to_num(mesh.element.distance_outside(reference), nan=np.inf)
    order = np.lexsort((outside, point))
    best = order[np.unique(point[order], return_index=True)[1]]
    best = best[outside[best] <= ON_THE_BOUNDARY]

    weights = mesh.element.shape(reference[best])
    rows = np.repeat(point[best], weights.shape[1])
    matrix = csr_array(
        (weights.ravel(), (rows, mesh.cells[cell[best]].ravel())),
        shape=(len(points), len(mesh.points)),
    )
    return matrix, np.isin(np.arange(len(points)), point[best])


def sample(mesh: Mesh, fields: dict[str, np.ndarray], points: np.ndarray) -> dict[str, np.ndarray]:
    """Nodal fields at `points`; NaN outside the domain."""
    matrix, inside = interpolation_matrix(mesh, points)
    sampled = {
        name: (matrix @ values.reshape(len(values), -1)).reshape(-1, *values.shape[1:])
        for name, values in fields.items()
    }
    for values in sampled.values():
        values[~inside] = np.nan
    return sampled


def approximate(mesh: Mesh, values: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Values (node, column) at the many nodes of another mesh of the domain, quickly. A point
    that lies in none of the cells near it has the value of the nearest node."""
    targets = mesh.off_origin(points)
    centres = KDTree(mesh.off_origin(mesh.points[mesh.cells].mean(axis=1)))
    found, outside = np.empty((len(points), values.shape[1])), np.full(len(points), NEARBY)
    for left in np.array_split(np.arange(len(points)), len(points) // 50_000 + 1):
        near = centres.query(targets[left], range(1, min(CANDIDATES, centres.n) + 1))[1]
        for column in range(near.shape[1]):
            reference = _invert(mesh, near[:, column], points[left], precision=0.05)
            distances = mesh.element.distance_outside(reference)
            is_better = distances < outside[left]
            weights, cells = mesh.element.shape(reference[is_better]), near[is_better, column]
            found[left[is_better]] = np.einsum("pn,pnc->pc", weights, values[mesh.cells[cells]])
            outside[left[is_better]] = distances[is_better]
            is_open = outside[left] > ON_THE_BOUNDARY
            if not is_open.any():
                break
            left, near = left[is_open], near[is_open]
    lost = outside == NEARBY
    found[lost] = values[KDTree(mesh.off_origin(mesh.points)).query(targets[lost])[1]]
    return found


def _invert(
    mesh: Mesh, cells: np.ndarray, targets: np.ndarray, precision: float = 1e-9
) -> np.ndarray:
    """Reference coordinates by Newton's method; NaN where it does not converge."""
    element = mesh.element
    corners = (mesh.points[mesh.cells[cells]] - targets[:, None]).transpose(0, 2, 1)
    reference = np.tile(element.nodes.mean(axis=0), (len(cells), 1))
    active = np.arange(len(cells))
    for _ in range(10):
        miss = corners[active] @ element.shape(reference[active])[..., None]
        jacobian = corners[active] @ element.shape_gradient(reference[active])
        jacobian[np.linalg.det(jacobian) == 0] = np.eye(mesh.dimension)
        step = np.linalg.solve(jacobian, miss)[..., 0]
        reference[active] -= step
        # A point far from its candidate cell needs no more precision.
        near = element.distance_outside(reference[active]) < 1
        active = active[near & (np.abs(step).max(axis=1) > precision)]
        if not len(active):
            break
    reference[active] = np.nan
    return reference
