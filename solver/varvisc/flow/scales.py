"""The size of a flow, before it is solved."""

import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case, InitialVelocity
from varvisc.case.schedule import Schedule
from varvisc.case.signals import function_of_time
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.boundary.values import BoundaryVelocity
from varvisc.tables.formula import vector_at_points


def typical_shear_rate(case: Case, mesh: Mesh) -> float:
    """The largest that the given velocities, pressures or forces suggest, or 1 if none does."""
    times = np.r_[0, Schedule(case).samples]
    depth = mesh.cell_quadrature()[1].sum() / mesh.facet_areas(np.arange(len(mesh.facets))).sum()
    # A developed profile needs a law, and any will do here.
    mild = (
        case.viscosity.model_copy(update={"m": 1e-9}) if case.viscosity.lacks_m else case.viscosity
    )
    given = BoundaryVelocity(case.model_copy(update={"viscosity": mild}), mesh)
    speeds = [np.abs(np.nan_to_num(given.at(time))).max(initial=0) for time in times]
    if isinstance(case.initial, InitialVelocity):
        speeds.append(np.abs(vector_at_points(case.initial.velocity, mesh.points, 0)).max())
    if max(speeds):
        return float(max(speeds) / depth)
    pressures = [function_of_time(o.pressure)(times) for o in case.conditions(Outflow).values()]
    gradient = np.nanmax(np.ptp(pressures, axis=0)) / mesh.extent if pressures else 0
    if isinstance(case.body_force, list):
        forces = [vector_at_points(case.body_force, mesh.points, time) for time in times]
        gradient += case.rho * np.nanmax(np.abs(forces))
    rates = np.logspace(-8, 10, 181)
    beyond_yield = case.viscosity.at(rates) * rates - getattr(case.viscosity, "yield_stress", 0)
    return float(np.interp(gradient * depth, beyond_yield, rates)) if gradient else 1.0
