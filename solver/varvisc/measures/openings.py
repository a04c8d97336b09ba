"""The sizes of a case's openings, from which its dimensionless numbers are made."""

import numpy as np

from varvisc.case.model import Case
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.topology import match_rows
from varvisc.physics.polymers import mean_relaxation_time


def wall_facets(case: Case, mesh: Mesh) -> np.ndarray:
    return mesh.facets_of(n for n, c in case.patches.items() if c.is_wall or n in case.walls)


def _wetted_perimeter(mesh: Mesh, opening: np.ndarray, walls: np.ndarray) -> float:
    sides = [[0], [1]] if mesh.dimension == 2 else [[0, 1, 3], [1, 2, 4], [2, 0, 5]]
    ours, theirs = (mesh.facets[f][:, sides].reshape(-1, len(sides[0])) for f in (opening, walls))
    rim = mesh.points[ours[match_rows(ours, theirs) >= 0]]
    if mesh.dimension == 2:
        return float(2 * np.pi * rim[:, 0, 1].sum() if mesh.axisymmetric else len(rim))
    return float(np.linalg.norm(rim[:, :2] - rim[:, 2:], axis=-1).sum())


def wetted_openings(case: Case, mesh: Mesh) -> dict[str, tuple[float, float]]:
    """The area and the hydraulic diameter of each opening that touches a wall."""
    walls, found = wall_facets(case, mesh), {}
    for name, condition in case.patches.items() if len(walls) else ():
        facets = mesh.facets_of([name])
        if len(facets) and not condition.is_closed:
            area = float(mesh.facet_areas(facets).sum())
            if perimeter := _wetted_perimeter(mesh, facets, walls):
                found[name] = area, 4 * area / perimeter
    return found


def weissenberg_per_flow_rate(case: Case, mesh: Mesh) -> dict[str, float]:
    """The factor that makes a flow rate λU/h, where h is an opening's radius, or half its gap."""
    time = mean_relaxation_time(case.polymer)
    halves = 4 if mesh.dimension == 2 and not mesh.axisymmetric else 2
    sizes = wetted_openings(case, mesh).items()
    return {name: time * halves / (area * diameter) for name, (area, diameter) in sizes}
