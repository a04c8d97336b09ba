"""A polymer with a given stretch, and what makes that exact. Every mode has the same."""

from collections.abc import Callable
from typing import Any

import numpy as np

from varvisc.case.boundaries import Opening
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.stress import PolymerStress
from varvisc.flow.space.kinematics import gradient
from varvisc.meshing.boundary.values import padded
from varvisc.physics.stretch import Stretch
from varvisc.tables.formula import at_points, vector_at_points

NUDGE = 1e-5  # of central differences, relative to the domain and to a relaxation time


class ManufacturedStretch:
    def __init__(self, flow: Flow, polymer: PolymerStress) -> None:
        assert flow.case.exact is not None and flow.case.exact.stretch is not None
        self._flow, self._broken, self._layout = flow, polymer.broken, polymer.layout
        self._velocity, self._rows = flow.case.exact.velocity, flow.case.exact.stretch
        known = flow.domain.mesh.points[flow.domain.known_nodes]
        self._points = np.moveaxis(self._broken.quadratic_at_points(known), 0, -1)
        self._on_openings = self._broken.traces(flow.case.conditions(Opening)).rows
        self._corners = known[self._broken.flat(self._broken.node_rows)[self._on_openings]]
        self._times = np.array([mode.lambda_ for mode in flow.case.polymer])

    def _excess(self, points: np.ndarray, later: float = 0) -> np.ndarray:
        """b − I, as (entry, …)."""
        flat, time = points.reshape(-1, points.shape[-1]), self._flow.clock.time + later
        parts = [
            at_points(self._rows[i][j], flat, time) - (i == j)
            if j < len(self._rows)
            else 0 * flat[:, 0]
            for i, j in self._layout.stretch.pairs
        ]
        return np.reshape(parts, (-1, *points.shape[:-1]))

    def _flowing(self, points: np.ndarray) -> np.ndarray:
        flat = points.reshape(-1, points.shape[-1])
        velocity = vector_at_points(self._velocity, flat, self._flow.clock.time)
        return padded(velocity, self._flow.domain.components).T.reshape(-1, *points.shape[:-1])

    def _slopes(self, field: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """(entry, axis, cell, point)"""
        step = NUDGE * self._flow.domain.mesh.extent
        nudges = step * np.eye(self._points.shape[-1])
        return np.stack([field(self._points + n) - field(self._points - n) for n in nudges], 1) / (
            2 * step
        )

    def projected(self) -> np.ndarray:
        excess = self._broken.projected(self._excess(self._points))
        return self._broken.flat(excess)[:, None] / self._times[:, None]

    def entering(self) -> np.ndarray:
        values = np.zeros(
            (self._broken.node_rows.size, len(self._times), len(self._layout.stretch))
        )
        values[self._on_openings] = self._excess(self._corners).T[:, None] / self._times[:, None]
        return values

    def _stress(self, stretches: list[Stretch]) -> np.ndarray:
        excess = self._excess(self._points)
        parts = zip(stretches, self._times, strict=True)
        return np.sum([one.stress(excess / time) for one, time in parts], axis=0)

    def stress(self, stretches: list[Stretch]) -> np.ndarray:
        """Momentum is driven by its divergence."""
        return self._broken.projected(self._stress(stretches))

    def forcing(self, stretch: Stretch, time: float, shift: Any) -> np.ndarray:
        """At the quadrature points, for the mode with that relaxation time."""
        points, mesh, step = self._points, self._flow.domain.mesh, NUDGE * time
        velocity = self._flowing(points)
        rows = gradient(
            self._slopes(self._flowing), velocity / points[..., 1] if mesh.axisymmetric else None
        )
        slopes = np.array([rows[i][j] for i, j in self._layout.gradient.pairs])
        change = (self._excess(points, step) - self._excess(points, -step)) / (2 * step)
        carried = (self._slopes(self._excess) * velocity[: mesh.dimension]).sum(axis=1)
        source = stretch.source(self._excess(points) / time, slopes, shift)
        return change + stretch.mode.lambda_ / time * carried - source

    def error(self, stretches: list[Stretch], stress: np.ndarray, masses: np.ndarray) -> float:
        gap = self._layout.stretch.tensor(self._broken.at_points(stress) - self._stress(stretches))
        squares = self._broken.projected((gap**2).sum(axis=(0, 1)))
        return float(np.sqrt(self._flow.domain.total(np.vdot(masses.sum(axis=1), squares))))
