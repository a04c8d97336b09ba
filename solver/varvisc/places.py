"""A case's boundaries, sections and wall regions, as surfaces of its mesh."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from varvisc.case.model import Case
from varvisc.case.places import ALL_WALLS, CrossSection, WallRegion
from varvisc.errors import InputError, about
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.surfaces import Surface, beyond, boundary, cross_section, inside

PIECES_IN_A_RADIUS = 12


def _asked_for(case: Case) -> dict[str, CrossSection | WallRegion]:
    return {**case.sections, **case.wall_regions}


def names_of_places(case: Case) -> list[str]:
    together = [ALL_WALLS] if len(case.walls) > 1 else []
    return [*dict.fromkeys([*case.patches, *case.walls, *together, *_asked_for(case)])]


def surfaces_of(case: Case, mesh: Mesh) -> dict[str, Surface]:
    """Without those that a cut has removed, and an axis, which has no area."""
    found, asked = {}, _asked_for(case)
    for name in names_of_places(case):
        if name in asked:
            with suppress(InputError):
                found[name] = _surface(case, mesh, asked[name])
        elif len(facets := mesh.facets_of(case.walls if name == ALL_WALLS else [name])):
            found[name] = boundary(mesh, facets)
    return {name: surface for name, surface in found.items() if surface.area}


def check_places(case: Case, mesh: Mesh) -> None:
    for name, place in _asked_for(case).items():
        with about(f"{'sections' if name in case.sections else 'wall_regions'}.{name}"):
            if any(isinstance(value, list) and len(value) != mesh.dimension for _, value in place):
                raise InputError(f"needs {mesh.dimension} coordinates on this mesh")
            _surface(case, mesh, place)


def _surface(case: Case, mesh: Mesh, place: CrossSection | WallRegion) -> Surface:
    if isinstance(place, CrossSection):
        return cross_section(mesh, place.point, place.normal)
    walls = mesh.facets_of(case.walls)
    if place.point and place.normal:
        surface = beyond(mesh, walls, place.point, place.normal)
    else:
        surface = inside(mesh, walls, _depths(place), (place.radius or np.inf) / PIECES_IN_A_RADIUS)
    if not (len(surface.pieces.nodes) and surface.area):
        raise InputError("holds no part of a wall")
    return surface


def _depths(region: WallRegion) -> list[Callable[[np.ndarray], np.ndarray]]:
    if radius := region.radius:
        return [lambda points: radius - np.linalg.norm(points - region.centre, axis=-1)]
    corners = np.sort(np.array([region.lower, region.upper]), axis=0)
    slack = 1e-9 * np.ptp(corners, axis=0).max()  # so that a wall on a face of the box is in it

    def depth(side: int, axis: int, points: np.ndarray) -> np.ndarray:
        return (1 - 2 * side) * (points[..., axis] - corners[side, axis]) + slack

    return [partial(depth, side, axis) for side, axis in np.ndindex(corners.shape)]
