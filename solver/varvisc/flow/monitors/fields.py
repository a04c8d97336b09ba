"""The fields that a run stores, each rank computing them at its own nodes."""

import numpy as np

from varvisc.case.scalars import SWIRL
from varvisc.flow.equations.equations import Equations


def nodal_fields(equations: Equations) -> dict[str, np.ndarray]:
    case, domain, mesh = equations.case, equations.domain, equations.domain.mesh
    velocity, pressure = equations.velocity.dat.data_ro_with_halos, np.zeros(mesh.vertex_count)
    pressure[domain.known_vertices] = equations.pressure.dat.data_ro_with_halos
    total, count = domain.own_mesh.gradient_sums(velocity)
    gradient = domain.summed(total) / domain.summed(count)[:, None, None]
    velocity, points = velocity[: len(domain.nodes)].copy(), mesh.points[domain.nodes]

    square = ((gradient + gradient.swapaxes(1, 2)) ** 2).sum(axis=(1, 2)) / 2
    if mesh.axisymmetric:
        radius, on_axis = points[:, 1], gradient[:, 1, 1].copy()
        square += 2 * np.divide(velocity[:, 1], radius, on_axis, where=radius > 0) ** 2
    if case.swirl:
        omega = equations.expressions.named(equations.expressions.nodal_scalars())[SWIRL]
        slopes = domain.summed(domain.own_mesh.gradient_sums(omega[:, None])[0][:, 0])
        square += (points[:, 1] * np.linalg.norm(slopes, axis=1) / domain.summed(count)) ** 2
    shear_rate = np.sqrt(square)
    scalars = equations.expressions.nodal_scalars()[: len(points)].copy() if case.species else None
    named = None if scalars is None else equations.expressions.named(scalars)
    fields = {
        "velocity": equations.whole_velocity(),
        "pressure": equations.true_pressure(
            (mesh.vertices_to_nodes @ pressure)[domain.nodes], points
        ),
        "viscosity": case.viscosity.at(shear_rate, points, equations.clock.time, named),
        "shear_rate": shear_rate,
    }
    if yield_stress := getattr(case.viscosity, "yield_stress", 0):
        fields["yielded"] = (fields["viscosity"] * shear_rate > yield_stress).astype(float)
    return fields if scalars is None else fields | {"scalar": scalars}
