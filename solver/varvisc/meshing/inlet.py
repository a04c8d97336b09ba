"""Inflow profiles on a flat inlet of any shape and orientation."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.linalg import spsolve

from varvisc.case.boundaries import Inflow
from varvisc.errors import InputError
from varvisc.mesh.mesh import Mesh


def unit_inflow(mesh: Mesh, name: str, inflow: Inflow) -> np.ndarray:
    """Nodal velocity, zero on the inlet's rim, whose peak or flow rate is 1."""
    facets = mesh.facets_of([name])
    normals = mesh.facet_quadrature(facets)[1].reshape(-1, mesh.dimension)
    area, total = np.linalg.norm(normals, axis=1).sum(), normals.sum(axis=0)
    if not np.linalg.norm(total) > 0.999 * area:
        raise InputError("an inflow must be flat; give a curved one as 'type: velocity'")
    rim = np.delete(mesh.facets, facets, axis=0)
    interior = np.setdiff1d(mesh.facets[facets], rim)

    speed = np.zeros(len(mesh.points))
    speed[interior] = 1 if inflow.profile == "plug" else _duct_flow(mesh, facets, interior)
    velocity = -np.outer(speed, total / np.linalg.norm(total))
    flow_rate = -np.vdot(mesh.flux_weights(name), velocity)
    if not flow_rate > 0:
        raise InputError("the inlet has too few cells to carry a profile")
    if inflow.flow_rate is not None:
        return velocity / flow_rate
    return velocity if inflow.profile == "plug" else velocity / _peak(mesh, facets, speed)


def _duct_flow(mesh: Mesh, facets: np.ndarray, interior: np.ndarray) -> np.ndarray:
    """Solve −Δφ = 1 on the inlet with φ = 0 on its rim: a parabola on a segment or a disc."""
    element, nodes = mesh.element.facet, mesh.facets[facets]
    points, weights = element.quadrature
    tangents, gradient = mesh.facet_tangents(facets), element.shape_gradient(points)
    metric = tangents.swapaxes(-1, -2) @ tangents
    measure = np.sqrt(np.linalg.det(metric)) * weights
    local = np.einsum("fq,qai,fqij,qbj->fab", measure, gradient, np.linalg.inv(metric), gradient)
    rows, columns = np.broadcast_arrays(nodes[:, :, None], nodes[:, None, :])
    stiffness = coo_array((local.ravel(), (rows.ravel(), columns.ravel()))).tocsr()
    load = np.bincount(nodes.ravel(), (measure @ element.shape(points)).ravel())
    return spsolve(stiffness[interior][:, interior], load[interior])


def _peak(mesh: Mesh, facets: np.ndarray, speed: np.ndarray) -> float:
    """The largest value of a piecewise quadratic, which need not be at a node."""
    element, values = mesh.element.facet, speed[mesh.facets[facets]]
    values = values[values.max(axis=1) > 0.9 * speed.max()]
    lattice = element.lattice(4096 if element.dimension == 1 else 64)
    return float((values @ element.shape(lattice).T).max())
