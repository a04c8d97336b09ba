"""Outlets that a rule describes become named ones, with numbers."""

from dataclasses import replace
from typing import Any

import numpy as np

from varvisc.case.boundaries import RULES, Outflow, Symmetry
from varvisc.case.model import OTHERS, Case
from varvisc.case.schedule import Schedule
from varvisc.errors import InputError
from varvisc.mesh.mesh import Mesh, format_point
from varvisc.mesh.topology import components, neighbouring_facets
from varvisc.meshing.boundary.values import BoundaryVelocity
from varvisc.meshing.groups import is_flat, with_group
from varvisc.physics.windkessel import SAMPLES, tuned

# Openings are numbered from the largest, and along this direction where their areas are so alike.
ASKEW, ALIKE = np.array([1, 0.61, 0.37]), 0.03
WITHIN = 0.01  # of its targets, a tuned pressure must be able to come


def with_outlets_settled(case: Case, mesh: Mesh) -> tuple[Case, Mesh]:
    """An outlet that a cut has moved keeps the share that it had."""
    if not case.has_rules:
        return case, mesh
    case, whole = with_outlets_named(case, mesh.uncut or mesh)
    case = _with(case, {name: {"share": share} for name, share in _shares(case, whole).items()})
    mesh = replace(mesh, uncut=None) if mesh.uncut else whole
    return _with(case, _first_circuits(case, mesh)), mesh


def with_outlets_named(case: Case, mesh: Mesh) -> tuple[Case, Mesh]:
    if not (isinstance(others := case.other_boundaries, Outflow) and others.follows_a_rule):
        return case, mesh
    names, mesh = _openings(case, mesh)
    return _with_others_named(case, names), mesh


def notes_on_outlets(given: Case, case: Case, mesh: Mesh) -> list[str]:
    """Where those lie that the user has not named."""
    return [
        f"the outlet '{name}' is at {format_point(mesh.mean_weights(name) @ mesh.points)}, and "
        f"takes {outlet.share:.1%} of the flow"
        for name, outlet in case.conditions(Outflow).items()
        if name not in given.patches
    ]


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
    areas = np.array([mesh.facet_areas(opening).sum() for opening in openings])
    falling = np.sort(areas)[::-1]
    gaps = falling[1:][falling[1:] < (1 - ALIKE) * falling[:-1]]
    ranks = (areas[:, None] <= gaps).sum(axis=1)
    for index in np.lexsort(([centre @ ASKEW[: mesh.dimension] for centre in centres], ranks)):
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
    return sorted(names, key=mesh.tag), mesh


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
        * _mirror_images(case, mesh, name) ** (power - 1)
        for name, outlet in outlets.items()
        if not isinstance(outlet.share, float)
    }
    return {name: float((1 - given) * size / sum(sizes.values())) for name, size in sizes.items()}


def _mirror_images(case: Case, mesh: Mesh, name: str) -> float:
    """How many copies of an opening make the whole one, if planes of symmetry pass through it."""
    pairs = np.array(neighbouring_facets(mesh))
    own, beside = np.hstack([pairs, pairs[::-1]])
    mirrors = mesh.facets_of(case.conditions(Symmetry))
    normals = mesh.facet_normals[
        beside[np.isin(own, mesh.facets_of([name])) & np.isin(beside, mirrors)]
    ]
    if not len(normals):
        return 1
    turn = np.arccos(np.clip((normals @ normals.T).min(), -1, 1))
    return 1 if turn > 0.99 * np.pi else round(2 * np.pi / (np.pi - turn))


def _first_circuits(case: Case, mesh: Mesh) -> dict[str, dict[str, Any]]:
    """As if the domain had no resistance. The run then allows for the one that it has."""
    if not (outlets := case.tuned_outlets):
        return {}
    given, period = BoundaryVelocity(case, mesh), Schedule(case).span
    times = period * np.arange(SAMPLES // 4) / (SAMPLES // 4)
    total = sum(float(one.share or 0) for one in outlets.values())
    first = next(iter(outlets.values()))
    rates = total * np.array([given.inflow(time) for time in times])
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
