"""The pressure across a long duct that balances a polymer's stress in the plane of its section.

With a second normal stress difference, or with swirl, the pressure of developed flow is not
uniform. It is that of a Stokes problem on the section, which the divergence of that stress drives.
"""

import numpy as np
from scipy.linalg import lstsq, null_space
from scipy.sparse import coo_array, csr_array
from scipy.sparse.linalg import splu

from varvisc.mesh.mesh import Mesh
from varvisc.meshing.ends import FLAT_ENOUGH


def _assembled(local: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> csr_array:
    rows, columns = np.broadcast_arrays(rows[:, :, None], columns[:, None])
    return coo_array((local.ravel(), (rows.ravel(), columns.ravel()))).tocsr()


def lateral_load(mesh: Mesh, name: str, units: np.ndarray, degree: int) -> np.ndarray | None:
    """The matrix from the stress on each facet of an outlet to that pressure's load on its nodes:
    (node, component, facet, node of the facet, entry). The pressure's mean is zero.

    The stress has that `degree`, and `units` are the 3 × 3 tensors of its entries. A curved outlet
    has no developed flow, and gets None.
    """
    facets, element, dimension = mesh.facets_of([name]), mesh.element.facet, mesh.dimension
    nodes, local = np.unique(mesh.facets[facets], return_inverse=True)
    local = local.reshape(len(facets), -1)
    shape, normals = mesh.facet_quadrature(facets)
    measure, total = np.linalg.norm(normals, axis=-1), normals.sum(axis=(0, 1))
    is_free = ~np.isin(nodes, np.delete(mesh.facets, facets, axis=0))
    if not (np.linalg.norm(total) > FLAT_ENOUGH * measure.sum() and is_free.any()):
        return None
    along, hats = null_space(total[None]).T, shape @ element.from_vertices

    # The gradient of each test field: (facet, point, node, direction, 3, 3).
    tests = np.zeros((*measure.shape, shape.shape[1], len(along), 3, 3))
    slopes = mesh.facet_gradients(facets)
    tests[..., :dimension, :dimension] = np.einsum("di,fqaj->fqadij", along, slopes)
    if mesh.axisymmetric:
        radii = mesh.points[mesh.facets[facets], 1] @ shape.T
        tests[..., 2, 2] = np.einsum("qa,d,fq->fqad", shape, along[:, 1], 1 / radii)
    tests = tests.reshape(*measure.shape, -1, 3, 3)

    def numbered(count: int) -> np.ndarray:
        return (count * local[:, :, None] + np.arange(count)).reshape(len(facets), -1)

    rows, corners = numbered(len(along)), local[:, :dimension]
    free = np.flatnonzero(np.repeat(is_free, len(along)))
    stiffness = _assembled(np.einsum("fq,fqaij,fqbij->fab", measure, tests, tests), rows, rows)
    divergence = _assembled(np.einsum("fq,fqaii,qv->fav", measure, tests, hats), rows, corners)
    basis = hats if degree == 1 else shape
    drive = np.einsum("fq,fqaij,ije,qk->fake", measure, tests, units, basis, optimize=True)
    columns = np.arange(drive[:, 0].size).reshape(len(facets), -1)
    divergence = divergence[free].toarray()
    moved = splu(stiffness[free][:, free].tocsc()).solve(divergence)
    complement = divergence.T @ moved
    means = np.bincount(corners.ravel(), (measure @ hats).ravel()) / measure.sum()
    complement += np.trace(complement) * np.outer(means, means)
    pressure = lstsq(complement, moved.T @ _assembled(drive, rows, columns)[free], cond=1e-10)[0]
    pushing = np.einsum("fqi,qa,qv->faiv", normals, shape, hats)
    load = _assembled(pushing, numbered(dimension), corners) @ (pressure - means @ pressure)
    return np.asarray(load).reshape(len(nodes), dimension, len(facets), basis.shape[1], -1)
