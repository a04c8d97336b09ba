"""The fields that a run stores, each rank computing them at its own nodes."""

from typing import Any

import numpy as np

from varvisc.flow.model.equations import Equations
from varvisc.flow.space.kinematics import gradient, shear_rate, strain
from varvisc.physics.polymers import loading, yield_stress_of


def reported_scalars(equations: Equations, over_radius: np.ndarray) -> np.ndarray:
    """At the owned nodes, with the angular velocity of a swirl among them."""
    case, scalars = equations.case, equations.scalars
    values = scalars.values if scalars else over_radius[:, :0]
    return np.insert(values, len(case.scalars), over_radius[:, 2], axis=1) if case.swirl else values


def nodal_kinematics(equations: Equations) -> tuple[np.ndarray, np.ndarray]:
    """At the owned nodes: the velocity's mean slopes in the cells round each, and u/r."""
    domain, velocity = equations.domain, equations.velocity.dat.data_ro_with_halos
    total, count = domain.own_mesh.gradient_sums(velocity)
    slopes = domain.summed(total) / domain.summed(count)[:, None, None]
    radius, on_the_axis = domain.mesh.points[domain.nodes, 1:2], slopes[:, :, 1].copy()
    return slopes, np.divide(velocity[: len(slopes)], radius, on_the_axis, where=radius > 0)


def nodal_pressure(equations: Equations) -> np.ndarray:
    domain, mesh = equations.domain, equations.domain.mesh
    points, pressure = mesh.points[domain.nodes], np.zeros(mesh.vertex_count)
    pressure[domain.known_vertices] = equations.pressure.dat.data_ro_with_halos
    return equations.true_pressure((mesh.vertices_to_nodes @ pressure)[domain.nodes], points)


def _gradient_rows(equations: Equations, slopes: np.ndarray, over_radius: np.ndarray) -> list[Any]:
    is_round = equations.domain.mesh.axisymmetric
    return gradient(slopes.transpose(1, 2, 0), over_radius.T if is_round else None)


def nodal_gradient(equations: Equations) -> np.ndarray:
    """∇u, as (owned node, 3, 3)."""
    slopes = np.zeros((len(equations.domain.nodes), 3, 3))
    for i, row in enumerate(_gradient_rows(equations, *nodal_kinematics(equations))):
        for j, entry in enumerate(row):
            slopes[:, i, j] = entry
    return slopes


def nodal_fields(
    equations: Equations, time: float, polymer: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """With those of any `polymer`."""
    case, domain, mesh = equations.case, equations.domain, equations.domain.mesh
    points = mesh.points[domain.nodes]
    slopes, over_radius = nodal_kinematics(equations)
    rate = shear_rate(strain(_gradient_rows(equations, slopes, over_radius), domain.components))
    where = points, time, equations.expressions.named_at(slice(len(points)))
    fields = {
        "velocity": equations.u.values,
        "pressure": nodal_pressure(equations),
        "viscosity": case.fluid.at(rate, *where),
        "shear_rate": rate,
        **polymer,
    }
    if dict(case.viscosity).get("yield_stress"):
        fields["yielded"] = 1.0 * (
            case.viscosity.at(rate, *where) * rate > case.viscosity.yield_stress_at(*where)
        )
    if yield_stress_of(case.polymer):
        has_yielded = loading(case.polymer, fields["polymer_stress"]) > 1
        fields["yielded"] = fields.get("yielded", 1.0) * has_yielded
    if case.reported_species:
        fields["scalar"] = reported_scalars(equations, over_radius)
    return fields
