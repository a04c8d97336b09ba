"""The indicator: where a mesh errs, and by roughly how much, from one solution alone.

It guides local refinement, and stands in where no second solve is made. Its weights are empirical.
"""

from typing import Any

import numpy as np

from varvisc.case.boundaries import Inflow
from varvisc.flow.model.equations import Equations
from varvisc.flow.observe.diagnostics import Diagnostics
from varvisc.flow.observe.indicators import bulges, powers
from varvisc.flow.observe.polymer import stress_jumps
from varvisc.storage.netcdf import labels

QUANTITIES = ("pressure_drop", "mean_wall_shear")
# For each of those, the weights of the powers that are `missed` and `convected`, over the
# dissipation, and of the gap between the wall shears from the residual and from the gradients.
WEIGHTS = np.array([[0.6, 0.1, 0.1], [0.25, 0.03, 0.1]])
MOST_CANCELLED = 30  # a drop that is smaller still is as good as zero
EARLY, LATE = (300, 20), 100  # steps between measurements, up to a step and after it


class MeshError:
    """Only rank 0 keeps anything. Sums are over time."""

    def __init__(self, equations: Equations, diagnostics: Diagnostics) -> None:
        self._equations, self._wall_shear = equations, diagnostics.wall_shear
        self._history = diagnostics.history
        self._time = 0.0
        self._elastic: Any = 0.0
        """Each cell's share in the squared error of a polymer's latest stress, relative."""
        self.forget()

    def forget(self) -> None:
        self._pumped = 0.0
        """The work of the pressures on the openings."""
        self._cells = np.zeros((3, 1))
        """The `Powers`."""
        self._walls = np.zeros((3, len(self._wall_shear.vertices)))
        """At each vertex: the two wall shears, and the dissipation per unit volume."""

    def record(self, is_last: bool) -> None:
        equations, step = self._equations, self._equations.clock.step
        if equations.case.time.until and equations.clock.time <= equations.schedule.span:
            self._time = equations.clock.time  # the first period is never the answer
        elif is_last or step % (EARLY[1] if step <= EARLY[0] else LATE) == 0:
            self._measure()

    def _measure(self) -> None:
        equations, time = self._equations, self._equations.clock.time
        weight, self._time = time - self._time or 1.0, time
        case, domain, wall = equations.case, equations.domain, self._wall_shear
        found = domain.gather_cells(np.transpose(powers(equations)))
        jumps = domain.gather_cells(stress_jumps(equations.polymer)) if equations.polymer else None
        if domain.comm.rank:
            return
        if jumps is not None:
            gaps, sizes, volumes = jumps.T
            total = sizes.sum() or 1
            self._elastic = gaps / (sizes / volumes + total / volumes.sum()) / total
        self._cells = self._cells + weight * found.T
        self._pumped += weight * abs(
            self._history["mean_pressure"][-1] @ self._history["flow_rate"][-1]
        )
        stress, other = (np.linalg.norm(s, axis=1) for s in (wall.now, wall.from_gradients))
        rates = np.logspace(-12, 12, 241)
        stresses = np.maximum.accumulate(np.nan_to_num(case.fluid.at(rates, None, time) * rates))
        density = stress * np.interp(stress, stresses, rates)
        self._walls = self._walls + weight * np.array([stress, other, density])

    def _estimate(self) -> tuple[np.ndarray, np.ndarray, float]:
        """For each quantity; each cell's share in the first; and that of the walls' shape."""
        mesh, wall, (stress, other, density) = (
            self._equations.domain.mesh,
            self._wall_shear,
            self._walls,
        )
        power = self._cells[0].sum() or 1
        gaps = (stress - other) * wall.areas / (stress @ wall.areas or 1)
        errors = WEIGHTS @ np.r_[self._cells[1:].sum(axis=1) / power, abs(gaps.sum())]
        at_vertices, corners = (
            np.zeros(mesh.vertex_count),
            mesh.cells[:, : mesh.element.vertex_count],
        )
        at_vertices[wall.vertices] = np.abs(gaps) / np.bincount(corners.ravel())[wall.vertices]
        # Where the gaps cancel, they say little of the mean.
        along_walls = at_vertices[corners].sum(axis=1) * abs(gaps.sum()) / (np.abs(gaps).sum() or 1)
        shares = WEIGHTS[0, :2] @ self._cells[1:] / power + WEIGHTS[0, 2] * along_walls
        # Moving a wall changes the dissipation by its density there (Hadamard's formula).
        facets = mesh.facets_of(self._equations.case.walls)
        rows = np.searchsorted(wall.vertices, mesh.facets[facets, : mesh.dimension])
        shape = abs(bulges(mesh, facets) @ density[rows].mean(axis=1)) / power
        errors = np.hypot(errors, shape)
        if self._equations.case.conditions(Inflow) and self._pumped:
            # A diffuser recovers most of what it loses, so its drop is a small difference.
            errors[0] *= np.clip(power / self._pumped, 1, MOST_CANCELLED)
        return errors, shares, float(shape)

    def results(self) -> dict[str, Any]:
        """On rank 0."""
        errors, shares, shape = self._estimate()
        return {
            "quantity": (("quantity",), labels(QUANTITIES)),
            "estimated_error": (("quantity",), errors),
            "error_indicator": (("cell",), shares + self._elastic),
            "shape_error": ((), shape),
        }

    def state(self) -> dict[str, np.ndarray]:
        return {
            "error_cells": self._cells,
            "error_walls": self._walls,
            "error_time": np.array([self._time, self._pumped]),
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        if "error_time" in state:
            self._cells, self._walls = state["error_cells"], state["error_walls"]
            self._time, self._pumped = state["error_time"].tolist()
