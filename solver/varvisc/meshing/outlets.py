"""Outlets that a rule describes become named ones, with numbers."""

from typing import Any

import numpy as np

from varvisc.case.boundaries import RULES, Outflow
from varvisc.case.model import OTHERS, Case
from varvisc.case.schedule import Schedule
from varvisc.errors import InputError
from varvisc.mesh.mesh import Mesh, format_point
from varvisc.mesh.topology import components, neighbouring_facets
from varvisc.meshing.boundary.values import BoundaryVelocity
from varvisc.meshing.groups import is_flat, with_group
from varvisc.physics.windkessel import SAMPLES, tuned

ASKEW = np.array([1, 0.61, 0.37])  # along which unnamed openings are numbered, so that few tie
WITHIN = 0.01  # of its targets, a tuned pressure must be able to come


def with_outlets_settled(case: Case, mesh: Mesh) -> tuple[Case, Mesh]:
    if not any(outlet.follows_a_rule for outlet in case.conditions(Outflow).values()):
        return case, mesh
    if isinstance(others := case.other_boundaries, Outflow) and others.follows_a_rule:
        names, mesh = _openings(case, mesh)
        case = _with_others_named(case, names)
    case = _with(case, {name: {"share": share} for name, share in _shares(case, mesh).items()})
    return _with(case, _first_circuits(case, mesh)), mesh


def _with(case: Case, changes: dict[str, dict[str, Any]]) -> Case:
    changed = {name: case.boundaries[name].model_copy(update=new) for name, new in changes.items()}
    return case.model_copy(update={"boundaries": case.boundaries | changed})


def _openings(case: Case, mesh: Mesh) -> tuple[list[str], Mesh]:
    """Each connected part of the other boundaries keeps the mesh's name for it, if it has one."""
    facets, (one, other) = mesh.facets_of([OTHERS]), neighbouring_facets(mesh)
    joined = np.isin(one, facets) & np.isin(other, facets)
    part = components(len(mesh.facets), one[joined], other[joined])[facets]
    openings = [facets[part == number] for number in np.unique(part)]
    centres = [mesh.points[mesh.facets[opening]].mean(axis=(0, 1)) for opening in openings]
    known = {tag: str(tag) for tag in mesh.groups} | {tag: n for n, tag in mesh.names.items()}
    taken = {*known.values(), *case.patches, *case.sections, *case.wall_regions}
    spare = (
        name
        for n in range(1, len(taken) + len(openings) + 1)
        if (name := f"outlet_{n}") not in taken
    )
    names = []
    for index in np.argsort([centre @ ASKEW[: mesh.dimension] for centre in centres]):
        if not is_flat(mesh, opening := openings[index]):
            raise InputError(
                f"{OTHERS}: its part at {format_point(centres[index])} is not a flat opening; give "
                "the walls a condition of their own"
            )
        alike = [n for t, n in known.items() if np.array_equal(np.sort(mesh.groups[t]), opening)]
        names.append(next((n for n in alike if n not in case.patches), None) or next(spare))
        mesh = with_group(mesh, names[-1], opening)
    if not names and len(case.conditions(Outflow)) == 1:
        raise InputError(f"{OTHERS}: no opening is left for it")
    return names, mesh


def _with_others_named(case: Case, names: list[str]) -> Case:
    def expanded(by_boundary: dict[str, Any]) -> dict[str, Any]:
        kept = {name: value for name, value in by_boundary.items() if name != OTHERS}
        return kept | (dict.fromkeys(names, by_boundary[OTHERS]) if OTHERS in by_boundary else {})

    def carried(one: Any) -> Any:
        return one and one.model_copy(update={"boundaries": expanded(one.boundaries)})

    return case.model_copy(
        update={
            "boundaries": expanded(case.boundaries | {OTHERS: case.other_boundaries}),
            "other_boundaries": None,
            "scalars": {name: carried(scalar) for name, scalar in case.scalars.items()},
            "temperature": carried(case.temperature),
        }
    )


def _shares(case: Case, mesh: Mesh) -> dict[str, float]:
    """Murray's law gives every outlet the same wall shear: its flow goes as the cube of its
    diameter or, between plates, as the square of its width."""
    outlets = case.conditions(Outflow)
    given = sum(one.share for one in outlets.values() if isinstance(one.share, float))
    rule = next((one.share for one in outlets.values() if one.share in RULES), RULES[0])
    is_planar = mesh.dimension == 2 and not mesh.axisymmetric
    power = 1 if rule == "area" else 2 if is_planar else 1.5
    sizes = {
        name: mesh.facet_areas(mesh.facets_of([name])).sum() ** power
        for name, outlet in outlets.items()
        if not isinstance(outlet.share, float)
    }
    return {name: float((1 - given) * size / sum(sizes.values())) for name, size in sizes.items()}


def _first_circuits(case: Case, mesh: Mesh) -> dict[str, dict[str, Any]]:
    """As if the domain had no resistance. The run then allows for the one that it has."""
    if not (outlets := case.tuned_outlets):
        return {}
    given, period = BoundaryVelocity(case, mesh), Schedule(case).span
    weights = -np.sum([mesh.flux_weights(name)[given.nodes] for name in case.patches], axis=0)
    times = period * np.arange(SAMPLES // 4) / (SAMPLES // 4)
    total, first = (
        sum(float(one.share or 0) for one in outlets.values()),
        next(iter(outlets.values())),
    )
    rates = total * np.array([np.vdot(given.at(t)[:, : mesh.dimension], weights) for t in times])
    if not rates.mean() > 1e-3 * np.abs(rates).max():
        raise InputError("windkessel: tuning needs an inflow whose mean is above zero")
    circuit, extremes = tuned(rates, period, first.initial_pressure, first.targets)
    if np.abs(extremes / first.targets - 1).max() > WITHIN:
        raise InputError(
            "windkessel: this inflow varies too little for the pressures that are asked for; the "
            f"nearest are {extremes[1]:.4g} and {extremes[0]:.4g}"
        )
    start = {"initial_pressure": float(first.initial_pressure + circuit.charge(rates, period)[0])}
    return {
        name: {"windkessel": model.model_copy(update=circuit.part(share)._asdict() | start)}
        for name, outlet in outlets.items()
        if (model := outlet.windkessel) and (share := float(outlet.share or 0) / total)
    }
