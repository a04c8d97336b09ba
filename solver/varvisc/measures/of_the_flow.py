"""Pressures, flow rates, forces and powers."""

from collections.abc import Iterator

import numpy as np

from varvisc.case.boundaries import Outflow, Periodic, Rotating
from varvisc.measures.openings import wall_facets, wetted_openings
from varvisc.measures.quantity import Series, quantity
from varvisc.measures.readings import Readings
from varvisc.storage import variables as of

DROP = "pressure_drop"


def _pressures(run: Readings) -> dict[str, np.ndarray]:
    return run.histories("pressure") | run.at_probes("pressure")


def _is_asked(run: Readings, where: str) -> bool:
    return where in run.case.sections or where not in run.surfaces  # or else it is a probe


def _has_a_level(run: Readings) -> bool:
    """Whether the pressure itself means something, and not only its differences."""
    outlets = [one for name, one in run.case.conditions(Outflow).items() if name != run.inlet]
    return any(one.resistance or one.windkessel or one.pressure for one in outlets)


@quantity("pressure drop from {inlet} to {where}", of.STRESS, "pressure", DROP)
def pressure_drop(run: Readings) -> Iterator[Series]:
    """A diffuser may recover all that it loses, so a small drop is judged by its own pressures."""
    pressures, is_periodic = _pressures(run), bool(run.case.conditions(Periodic))
    for where, values in pressures.items() if run.inlet else ():
        if where != run.inlet and (where in run.flow_rates or _is_asked(run, where)):
            is_main = where in run.case.sections or (where in run.outlets and not is_periodic)
            yield Series(where, pressures[run.inlet] - values, is_main, run.pressure_range / 10)


@quantity("pressure gradient from {where}", of.PRESSURE_GRADIENT, "pressure_gradient", DROP)
def pressure_gradient(run: Readings) -> Iterator[Series]:
    pressures = run.histories("pressure")
    for name, periodic in run.case.conditions(Periodic).items():
        if periodic.flow_rate is not None:
            here, there = (run.surfaces[n].mean @ run.mesh.points for n in (name, periodic.to))
            length = float(np.linalg.norm(there - here))
            gradient = (pressures[name] - pressures[periodic.to]) / length
            yield Series(name, gradient, True, run.pressure_range / length / 10)


@quantity("pressure at {where}", of.STRESS, "pressure")
def pressure(run: Readings) -> Iterator[Series]:
    for where, values in _pressures(run).items():
        is_main = _has_a_level(run) and (where == run.inlet or where in run.case.sections)
        yield Series(where, values, is_main or where not in run.surfaces, run.pressure_range / 10)


@quantity("pressure at {where} over that at {inlet}", of.NUMBER)
def pressure_ratio(run: Readings) -> Iterator[Series]:
    pressures = _pressures(run)
    if not run.inlet or not run.case.conditions(Outflow):  # or else the pressure has no level
        return
    is_defined = run.typical(pressures[run.inlet]) > run.pressure_range / 10
    for where, values in pressures.items() if is_defined else ():
        if where in run.outlets or _is_asked(run, where):
            is_main = _has_a_level(run) and _is_asked(run, where)
            yield Series(where, values, is_main, 0.1, over=pressures[run.inlet])


@quantity("flow rate through {where}", of.FLOW_RATE, "flow_rate")
def flow_rate(run: Readings) -> Iterator[Series]:
    condition = run.case.patches.get(run.inlet)
    is_given = run.inlet in run.case.inlets or (
        isinstance(condition, Periodic) and condition.flow_rate is not None
    )
    for where, values in run.flow_rates.items():
        is_news = where in run.outlets and bool(run.flow) and (len(run.outlets) > 1 or not is_given)
        yield Series(where, values, is_news or where in run.case.sections, run.flow / 10)


@quantity("share of the flow through {where}", of.NUMBER)
def flow_split(run: Readings) -> Iterator[Series]:
    if not (run.flow and run.outlets):
        return
    leaving = np.sum([run.flow_rates[name] for name in run.outlets], axis=0)
    for where, values in run.flow_rates.items():
        if where in run.outlets or where in run.case.sections:
            yield Series(where, values, len(run.outlets) > 1, 0.1, over=leaving)


def _components(
    where: str, vectors: np.ndarray, axes: dict[int, str], is_main: bool, floor: float
) -> Iterator[Series]:
    for index, axis in axes.items():
        yield Series(where, vectors[:, index], is_main, floor, component=axis)


def _area(run: Readings, where: str) -> float:
    if where in run.surfaces:
        return run.surfaces[where].area
    return float(run.mesh.facet_areas(run.mesh.facets_of([where])).sum())


@quantity("force on {where}", of.FORCE, "force", DROP)
def force(run: Readings) -> Iterator[Series]:
    """A lift is judged by the whole force, and one of zero by the stresses that cancel in it."""
    axes = dict(enumerate("xyz"[: run.mesh.dimension]))
    for where, vectors in (run.by("boundary", "force") | run.histories("force")).items():
        floor = max(run.typical(vectors), _area(run, where) * _shear_on(run, where) / 2)
        for series in _components(where, vectors, axes, where in run.case.forces, floor):
            is_zero = run.mesh.axisymmetric and series.component != "x"
            yield series._replace(is_main=series.is_main and not is_zero)


def _shear_on(run: Readings, where: str) -> float:
    shears = run.histories("wall_shear")
    return run.typical(shears[where]) if where in shears else run.stress


@quantity("torque on {where}", of.TORQUE, "torque", DROP)
def torque(run: Readings) -> Iterator[Series]:
    """Unless a wall turns, a torque about the origin seldom means anything."""
    mesh, turns = run.mesh, bool(run.case.conditions(Rotating))
    axes = (
        dict(enumerate("xyz"))
        if mesh.dimension == 3
        else {0: "x"}
        if mesh.axisymmetric
        else {2: "z"}
    )
    for where, vectors in (run.by("boundary", "torque") | run.histories("torque")).items():
        surface = run.surfaces.get(where)
        points = surface.positions if surface else mesh.points[mesh.nodes_of([where])]
        arms = np.linalg.norm(points[:, 1:] if mesh.axisymmetric else points, axis=1)
        least = _shear_on(run, where) * _area(run, where) * arms.sum() / (len(arms) or 1) / 10
        floor = max(run.typical(vectors), least)
        yield from _components(where, vectors, axes, turns and where in run.case.forces, floor)


@quantity("velocity at {where}", of.SPEED, "speed")
def velocity(run: Readings) -> Iterator[Series]:
    for where, vectors in run.at_probes("velocity").items():
        names = ("x", "y", "theta" if run.case.swirl else "z")[: vectors.shape[1]]
        floor = max(run.typical(vectors), run.speed / 10)
        yield from _components(where, vectors, dict(enumerate(names)), True, floor)


@quantity("power that drives the flow from {where}", of.POWER, "power", DROP)
def power(run: Readings) -> Iterator[Series]:
    """The total pressure that enters through all openings, less that which leaves, with the work
    of a polymer's stress there."""
    fluxes = [v for name, v in run.histories("energy_flux").items() if name in run.case.patches]
    if run.inlet and run.flow and fluxes:
        yield Series(run.inlet, -np.sum(fluxes, axis=0), False, run.pressure_range * run.flow / 10)


@quantity("power that viscosity dissipates", of.POWER, "power", DROP)
def dissipation(run: Readings) -> Iterator[Series]:
    if "dissipated_power" in run.run:
        yield Series("", run.at_the_end(float(run.run["dissipated_power"])))


@quantity("Reynolds number at {where}", of.NUMBER)
def reynolds_number(run: Readings) -> Iterator[Series]:
    """ρUD/η, with the hydraulic diameter, and the viscosity at a Newtonian wall shear rate: 8U/D,
    or 12U/D between plates. With no wetted opening, U is the r.m.s. speed and D is 4V/A."""
    case, mesh = run.case, run.mesh
    walls = wall_facets(case, mesh)
    if "regularisation" in run.run:
        solvent = case.viscosity.model_copy(update={"m": float(run.run["regularisation"])})
        case = case.model_copy(update={"viscosity": solvent})

    def at(speeds: np.ndarray, diameter: float, centre: np.ndarray) -> np.ndarray:
        rates = (12 if mesh.dimension == 2 and not mesh.axisymmetric else 8) * speeds / diameter
        try:
            viscosity = case.fluid.at(rates, np.tile(centre, (len(rates), 1)), run.times[-1])
        except (
            OSError,
            ValueError,
        ):  # its flow curve's file is gone, but the fields have the curve
            known, first = np.unique(run.run["shear_rate"], return_index=True)
            viscosity = np.interp(rates, known, run.run["viscosity"].values[first])
        return case.rho * speeds * diameter / viscosity

    openings = wetted_openings(case, mesh) if run.flow else {}
    for where, (area, diameter) in openings.items():
        speeds, centre = (
            np.abs(run.flow_rates[where]) / area,
            run.surfaces[where].mean @ mesh.points,
        )
        yield Series(where, at(speeds, diameter, centre), where in (run.inlet, *run.entering))
    if len(walls) and not openings:
        volume = mesh.cell_quadrature()[1].sum()
        speeds = np.sqrt(2 * run.run["kinetic_energy"].values / case.rho / volume)
        diameter = 4 * volume / mesh.facet_areas(walls).sum()
        yield Series("", at(speeds, diameter, mesh.points.mean(axis=0)))


def _tuned(run: Readings, name: str) -> Iterator[Series]:
    for where, value in run.by("outlet", f"windkessel_{name}").items():
        yield Series(where, value, True)


@quantity("proximal resistance behind {where}", of.RESISTANCE)
def proximal_resistance(run: Readings) -> Iterator[Series]:
    yield from _tuned(run, "proximal")


@quantity("distal resistance behind {where}", of.RESISTANCE)
def distal_resistance(run: Readings) -> Iterator[Series]:
    yield from _tuned(run, "distal")


@quantity("capacitance behind {where}", of.CAPACITANCE)
def capacitance(run: Readings) -> Iterator[Series]:
    yield from _tuned(run, "capacitance")
