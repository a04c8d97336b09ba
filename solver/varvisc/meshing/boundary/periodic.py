"""The nodes that periodic boundaries share."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from varvisc.case.boundaries import Periodic
from varvisc.case.model import Case
from varvisc.errors import InputError
from varvisc.mesh.mesh import Mesh
from varvisc.mesh.topology import components

SAME_PLACE = 1e-3  # of the distance between neighbouring nodes


class Twins(NamedTuple):
    originals: np.ndarray
    """For each node of the mesh, the first of its copies. A node in a corner has several."""
    shifts: np.ndarray
    """From each periodic boundary to its partner."""


def twins(case: Case, mesh: Mesh) -> Twins:
    pairs, shifts = [np.zeros((2, 0), dtype=int)], [np.zeros(mesh.dimension)]
    for name, condition in case.conditions(Periodic).items():
        ours, theirs = mesh.nodes_of([name]), mesh.nodes_of([condition.to])
        here, there = (mesh.off_origin(mesh.points[nodes]) for nodes in (ours, theirs))
        tree, shift = KDTree(there), there.mean(axis=0) - here.mean(axis=0)
        gaps, nearest = tree.query(here + shift)
        allowed = SAME_PLACE * tree.query(there, 2)[0][nearest, 1]
        if len(ours) != len(theirs) or (gaps > allowed).any():
            raise InputError(
                f"boundaries.{name}: the nodes of '{condition.to}' are not a shifted copy of its "
                "own; in Gmsh, use 'Periodic Curve' or 'Periodic Surface' with a translation"
            )
        if mesh.axisymmetric and abs(shift[1]) > allowed.min():
            raise InputError(f"boundaries.{name}: the period must lie along the axis")
        pairs.append(np.array([ours, theirs[nearest]]))
        shifts.append(np.where(np.abs(shift) > allowed.min(), shift, 0))
    nodes, local = np.unique(np.hstack(pairs), return_inverse=True)
    originals = np.arange(len(mesh.points))
    if len(nodes):
        families = components(len(nodes), *local.reshape(2, -1))
        _, first, family = np.unique(families, return_index=True, return_inverse=True)
        originals[nodes] = nodes[first][family]
    return Twins(originals, np.array(shifts))
