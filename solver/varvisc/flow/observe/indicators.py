"""Where a mesh misses a flow, from the flow alone. All powers are in the case's units."""

from typing import NamedTuple

import numpy as np

from varvisc.flow.model.equations import Equations
from varvisc.flow.observe.fields import nodal_kinematics
from varvisc.flow.observe.sampling import samples
from varvisc.flow.space.kinematics import shear_rate
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.ends import SHARP_ANGLE


class Powers(NamedTuple):
    """In each cell."""

    dissipated: np.ndarray
    missed: np.ndarray
    """(τ(E) − τ(e)) : (E − e), with e the strain rate and E its mean over neighbouring cells
    (Zienkiewicz and Zhu, 1987). In creeping flow, this is the error of the dissipation."""
    convected: np.ndarray
    """The same gap's share in convection: ρ |u| h |E − e|²/2."""


def powers(equations: Equations) -> Powers:
    """In this rank's own cells."""
    case, domain, mesh = equations.case, equations.domain, equations.domain.own_mesh
    velocity, time = equations.velocity.dat.data_ro_with_halos, equations.clock.time
    smooth = domain.with_halo(nodal_kinematics(equations)[0].reshape(len(domain.nodes), -1))
    scalars, parts = equations.expressions.named_at(slice(None)), []
    for sample in samples(mesh, domain.mesh.curved):
        u, own, where = (
            sample.values(velocity),
            sample.slopes(velocity),
            sample.where(time, scalars),
        )
        strains = [sample.strain(u, g)[0] for g in (own, sample.values(smooth).reshape(own.shape))]
        stresses = [case.fluid.at(shear_rate([*e]), *where) * e for e in strains]
        gap, speed = strains[1] - strains[0], np.linalg.norm(u[: mesh.dimension], axis=0)
        spacing = sample.volumes.sum(axis=0) ** (1 / mesh.dimension)
        densities = (
            stresses[0] * strains[0],
            (stresses[1] - stresses[0]) * gap,
            case.inertia * case.rho * speed * spacing * gap**2 / 2,
        )
        parts.append([np.sum(sample.weights * density, axis=(0, 1)) for density in densities])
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
