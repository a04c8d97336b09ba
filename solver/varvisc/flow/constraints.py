"""Which velocities the boundary conditions give, on the nodes that this rank owns."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Holds
from varvisc.case.model import Case
from varvisc.case.schedule import Schedule
from varvisc.flow.domain import Domain
from varvisc.flow.ties import Ties
from varvisc.meshing.boundary.values import BoundaryVelocity, slip_projectors


class Constraints:
    def __init__(self, case: Case, domain: Domain) -> None:
        self._case, self._domain = case, domain
        self.given = BoundaryVelocity(case, domain.mesh)
        self._rows, self._places = domain.owns(self.given.nodes)
        self.ties, slides = Ties(case, domain), bool(domain.tags(case.holding(Holds.NORMAL)))
        self.slips = slides or self.ties.exist
        """Whether some velocities are bound without being given."""
        self.slip_rows = np.zeros(0, dtype=int)
        self.projectors = np.zeros((0, domain.dimension, domain.dimension))
        """For each of `slip_rows`, on the directions along the boundary."""
        if slides:
            nodes, projectors = slip_projectors(case, domain.mesh)
            self.slip_rows, places = domain.owns(nodes)
            self.projectors = projectors[places]
        self.free = np.ones((len(domain.nodes), domain.dimension))
        self.free[self._rows] = 0
        """0 where the whole velocity is given."""

    @cached_property
    def largest_given(self) -> float:
        """The largest component that the conditions give during the run."""
        schedule = Schedule(self._case)
        times = schedule.samples[: None if schedule.signals else 1]
        return max(float(np.abs(self.given.at(time)).max(initial=0)) for time in times)

    def impose(self, velocity: np.ndarray, time: float) -> float:
        """Give a velocity its boundary values, and return the largest of them."""
        values = self.given.at(time)
        self.slide(velocity)
        velocity[self._rows] = values[self._places]
        return float(np.abs(values).max(initial=0))

    def slide(self, values: np.ndarray) -> None:
        """Remove, in place, what points through a slip boundary, and what is not periodic."""
        if self.slips:
            nodal = values.reshape(self.free.shape)
            nodal[self.slip_rows] = (self.projectors @ nodal[self.slip_rows, :, None])[..., 0]
            self.ties.average(nodal)

    def project(self, values: np.ndarray) -> None:
        """Remove, in place, all that the conditions give."""
        self.slide(values)
        values.reshape(self.free.shape)[self._rows] = 0

    def sliding_shares(self) -> np.ndarray:
        """`free`, with the share of each component that a slip boundary leaves free."""
        shares = self.free.copy()
        shares[self.slip_rows] *= np.einsum("nii->ni", self.projectors)
        return shares

    def homogeneous(self, space: Any) -> list[Any]:
        """Conditions for the correction to a velocity that has its boundary values."""
        tags = self._domain.tags(self.given.names)
        return [fd.DirichletBC(space, 0, tags)] if tags else []
