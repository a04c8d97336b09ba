"""What the boundaries hold: given values, slip and periodicity.

All three are held exactly by one orthogonal projection Π on the changes that they allow. A matrix A
becomes ΠAΠ + D(I − Π), with D its own diagonal, which any solver can take.
"""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc
from scipy import sparse

from varvisc.case.boundaries import Holds
from varvisc.case.model import Case
from varvisc.case.schedule import Schedule
from varvisc.flow.algebra import from_scipy, product
from varvisc.flow.space.domain import Domain
from varvisc.meshing.boundary.periodic import twins
from varvisc.meshing.boundary.values import BoundaryVelocity, slip_projectors

Slip = tuple[np.ndarray, np.ndarray]
"""Nodes, and for each the projector on the directions along the boundary."""


class Constraint:
    """On a quadratic field. A value that is given to one periodic copy is given to all."""

    def __init__(
        self, case: Case, domain: Domain, given: list[np.ndarray], slip: Slip | None = None
    ) -> None:
        """`given` has the nodes for each component."""
        self._domain, self.originals = domain, twins(case, domain.mesh).originals
        own, self._copies = self.originals[domain.nodes], np.bincount(self.originals)
        self.free = np.column_stack([~np.isin(own, self.originals[nodes]) for nodes in given]) * 1.0
        """(node, component): 0 where the value is given."""
        self.is_periodic = bool(self._copies.max() > 1)
        self.binds = self.is_periodic or bool(slip and len(slip[0]))
        """Whether some values are bound without being given."""
        self.is_bound, self._slip = self._copies[own] > 1, slip
        if slip:
            self.is_bound[domain.owns(slip[0])[0]] = True

    def _mean_of_copies(self) -> sparse.csr_array:
        """This rank's rows, for one component."""
        domain, own = self._domain, self.originals[self._domain.nodes]
        members = np.array([domain.numbers(own), domain.node_rows[: len(own)], self._copies[own]])
        copies = domain.comm.allgather(members[:, members[2] > 1])
        families, columns, sizes = np.hstack([members[:, members[2] == 1], *copies])
        shape = (domain.node_count,) * 2
        return sparse.csr_array((1 / sizes, (families, columns)), shape)[members[0]]

    @cached_property
    def matrix(self) -> Any:
        """Π. It stores its zeros on the diagonal, so that ΠAΠ has room for D(I − Π)."""
        count, components = self.free.shape
        blocks = self.free[:, :, None] * np.eye(components)
        if self._slip:
            rows, places = self._domain.owns(self._slip[0])
            blocks[rows] = blocks[rows] @ self._slip[1][places]
        mean = self._mean_of_copies()
        owners = np.repeat(np.arange(count), np.diff(mean.indptr))
        values = mean.data[:, None, None] * blocks[owners]
        entry, i, j = np.nonzero((values != 0) | np.eye(components, dtype=bool))
        indices = components * owners[entry] + i, components * mean.indices[entry] + j
        shape = self.free.size, components * self._domain.node_count
        own = sparse.csr_array((values[entry, i, j], indices), shape)
        sizes = ((self.free.size, None),) * 2
        return from_scipy(own, sizes, self._domain.geometry.comm, components)

    @cached_property
    def _product(self) -> Any:
        return product(self.matrix)

    def project(self, values: np.ndarray) -> np.ndarray:
        """Without all that the conditions hold."""
        kept = self._product(values) if self.binds else self.free.ravel() * values.ravel()
        return kept.reshape(values.shape)

    def restricted(self, matrix: Any, into: Any = None) -> Any:
        """ΠAΠ + D(I − Π), in the matrix that an earlier call returned if there is one."""
        into = matrix.ptap(self.matrix, into)
        diagonal, complement = matrix.getDiagonal(), self.matrix.copy()
        diagonal.abs()
        # At rest, a scalar that does not diffuse has nothing there.
        diagonal.array[diagonal.array_r == 0] = diagonal.max()[1] or 1
        complement.shift(-1)
        complement.diagonalScale(L=diagonal)
        into.axpy(-1, complement, PETSc.Mat.Structure.SUBSET)
        complement.destroy()
        return into

    def on_columns(self, matrix: Any) -> Any:
        """AΠ, as a new matrix."""
        if self.binds:
            return matrix.matMult(self.matrix)
        scaled, free = matrix.copy(), matrix.createVecRight()
        free.array[:] = self.free.ravel()
        scaled.diagonalScale(R=free)
        return scaled

    def places_among(self, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The owned rows that are one of these nodes or a copy, and the place of each."""
        place = np.full(len(self.originals), -1)
        place[self.originals[nodes]] = np.arange(len(nodes))
        own = place[self.originals[self._domain.nodes]]
        return np.flatnonzero(own >= 0), own[own >= 0]


class VelocityConstraint(Constraint):
    def __init__(self, case: Case, domain: Domain) -> None:
        self._case, self.given = case, BoundaryVelocity(case, domain.mesh)
        slip = slip_projectors(case, domain.mesh) if case.holding(Holds.NORMAL) else None
        super().__init__(case, domain, [self.given.nodes] * domain.components, slip)
        self._rows, self._places = self.places_among(self.given.nodes)

    @cached_property
    def largest_given(self) -> float:
        """The largest component that the conditions give during the run."""
        schedule = Schedule(self._case)
        times = schedule.samples[: None if schedule.signals else 1]
        return max(float(np.abs(self.given.at(time)).max(initial=0)) for time in times)

    def impose(self, velocity: np.ndarray, time: float) -> float:
        """Give a velocity its boundary values, and return the largest of them."""
        values = self.given.at(time)
        velocity[:] = self.project(velocity)
        velocity[self._rows] = values[self._places]
        return float(np.abs(values).max(initial=0))

    def homogeneous(self, space: Any) -> list[Any]:
        """The given values alone, which Firedrake can hold as it assembles."""
        tags = self._domain.tags(self.given.names)
        return [fd.DirichletBC(space, 0, tags)] if tags else []
