"""The size of a flow, before it is solved."""

import numpy as np

from varvisc.case.boundaries import Outflow, Periodic
from varvisc.case.model import Case, InitialVelocity
from varvisc.case.schedule import Schedule
from varvisc.case.signals import function_of_time
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.boundary.values import BoundaryVelocity
from varvisc.physics.polymers import yield_stress_of
from varvisc.tables.formula import vector_at_points


def typical_shear_rate(case: Case, mesh: Mesh) -> float:
    """The largest that the given velocities, pressures or forces suggest, or 1 if none does."""
    times, depth = np.r_[0, Schedule(case).samples], _depth(mesh)
    # A developed profile needs a law, and any will do here.
    mild = (
        case.viscosity.model_copy(update={"m": 1e-9}) if case.viscosity.lacks_m else case.viscosity
    )
    given = BoundaryVelocity(case.model_copy(update={"viscosity": mild}), mesh)
    speeds = [np.abs(np.nan_to_num(given.at(time))).max(initial=0) for time in times]
    if isinstance(case.initial, InitialVelocity):
        speeds.append(np.abs(vector_at_points(case.initial.velocity, mesh.points, 0)).max())
    for name, periodic in case.conditions(Periodic).items():
        area = mesh.facet_areas(mesh.facets_of([name])).sum()
        speeds.append(np.abs(function_of_time(periodic.flow_rate or 0.0)(times)).max() / area)
    if max(speeds):
        return float(max(speeds) / depth)
    rates, stress = np.logspace(-8, 10, 181), _largest_gradient(case, mesh) * depth
    yield_stress = yield_stress_of(case.polymer)
    beyond_yield = case.fluid.at(rates) * rates - case.viscosity.yield_stress_at() - yield_stress
    return float(np.interp(stress, beyond_yield, rates)) if stress else 1.0


def pushed_speed(case: Case, mesh: Mesh) -> float:
    """Roughly what the given pressures and forces could make, if no resistance held them back."""
    viscous = _depth(mesh) ** 2 / case.fluid.at(np.zeros(1), mesh.points[:1]).item()
    return _largest_gradient(case, mesh) * min(viscous, Schedule(case).span / case.rho)


def _depth(mesh: Mesh) -> float:
    """The volume over the area."""
    return mesh.cell_quadrature()[1].sum() / mesh.facet_areas(np.arange(len(mesh.facets))).sum()


def _largest_gradient(case: Case, mesh: Mesh) -> float:
    schedule = Schedule(case)
    times = np.r_[0, schedule.levels]
    pressures = [function_of_time(o.pressure)(times) for o in case.conditions(Outflow).values()]
    gradient = np.nanmax(np.ptp(pressures, axis=0)) / mesh.extent if pressures else 0
    if force := case.typical_force:
        forces = [vector_at_points(force, mesh.points, t) for t in schedule.samples]
        gradient += case.rho * np.nanmax(np.abs(forces))
    return float(gradient)
