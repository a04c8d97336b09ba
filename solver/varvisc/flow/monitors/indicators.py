"""Where a mesh misses a flow, from the flow alone. All powers are in the case's units."""

from typing import NamedTuple

import numpy as np
from FIAT import create_quadrature, ufc_cell

from varvisc.case.model import Case
from varvisc.case.scalars import SWIRL
from varvisc.mesh.mesh import CELLS_AT_ONCE, Mesh
from varvisc.meshing.ends import SHARP_ANGLE


class Powers(NamedTuple):
    """In each cell."""

    dissipated: np.ndarray
    missed: np.ndarray
    """(τ(E) − τ(e)) : (E − e), with e the strain rate and E its mean over neighbouring cells
    (Zienkiewicz and Zhu, 1987). In creeping flow, this is the error of the dissipation."""
    convected: np.ndarray
    """The same gap's share in convection: ρ |u| h |E − e|²/2."""


def powers(
    case: Case, mesh: Mesh, velocity: np.ndarray, time: float, scalars: dict[str, np.ndarray]
) -> Powers:
    rule = create_quadrature(ufc_cell(mesh.element.name), 4 if mesh.dimension == 2 else 3)
    shape, slopes = (
        mesh.element.shape(rule.get_points()),
        mesh.element.shape_gradient(rule.get_points()),
    )
    fields = np.column_stack([velocity, scalars[SWIRL]]) if case.swirl else velocity
    smooth, parts = mesh.nodal_gradient(fields).reshape(len(fields), -1), []
    for cells in np.array_split(mesh.cells, len(mesh.cells) // CELLS_AT_ONCE + 1):
        corners, nodal = mesh.points[cells], fields[cells]
        jacobians = corners.swapaxes(1, 2)[:, None] @ slopes
        volumes = np.linalg.det(jacobians) * rule.get_weights()
        own = nodal.swapaxes(1, 2)[:, None] @ slopes @ np.linalg.inv(jacobians)
        points, speeds = shape @ corners, shape @ velocity[cells]
        local = {name: (nodal[cells] @ shape.T).ravel() for name, nodal in scalars.items()}
        hoop = speeds[..., 1:2] / points[..., 1:2] if mesh.axisymmetric else 0 * points[..., :1]
        strains, stresses = [], []
        for gradient in (own, (shape @ smooth[cells]).reshape(own.shape)):
            gradient, turning = np.split(gradient, [mesh.dimension], axis=2)
            turning = 2**0.5 * points[..., 1:2] * turning.reshape(*volumes.shape, -1)
            strain = (gradient + gradient.swapaxes(2, 3)).reshape(*volumes.shape, -1)
            strains.append(strain := np.dstack([strain, 2 * hoop, turning]) / 2**0.5)
            rate = np.linalg.norm(strain, axis=-1)
            viscosity = case.viscosity.at(
                rate.ravel(), points.reshape(-1, mesh.dimension), time, local
            )
            stresses.append(viscosity.reshape(*rate.shape, 1) * strain)
        gap, squares = strains[1] - strains[0], np.vecdot(speeds, speeds)
        spacing = volumes.sum(axis=1, keepdims=True) ** (1 / mesh.dimension)
        densities = (
            np.vecdot(stresses[0], strains[0]),
            np.vecdot(stresses[1] - stresses[0], gap),
            case.inertia * case.rho * np.sqrt(squares) * spacing * np.vecdot(gap, gap) / 2,
        )
        parts.append(np.sum(volumes * mesh.ring(shape, cells) * densities, axis=-1))
    return Powers(*np.hstack(parts))


def bulges(mesh: Mesh, facets: np.ndarray) -> np.ndarray:
    """The volume between each of these facets and the smooth wall through their vertices."""
    vertices, normals = mesh.facets[facets, : mesh.dimension], mesh.nodal_normals(facets)
    normals, mean = normals[:, : mesh.dimension], np.zeros_like(mesh.points)
    np.add.at(mean, vertices, normals)
    mean /= np.linalg.norm(mean, axis=1, keepdims=True).clip(1e-30)
    turns, sharpness = mean[vertices] - normals, np.zeros(len(mean))
    np.maximum.at(sharpness, vertices, np.linalg.norm(turns, axis=-1))
    turns[sharpness[vertices] > SHARP_ANGLE * 0.7] = 0  # an edge that is meant
    along = mesh.points[vertices] - np.roll(mesh.points[vertices], 1, axis=1)
    sagittas = np.vecdot(turns - np.roll(turns, 1, axis=1), along).mean(axis=1) / 8
    return sagittas * mesh.facet_areas(facets) * (2 / 3 if mesh.dimension == 2 else 1)
