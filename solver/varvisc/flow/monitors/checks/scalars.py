"""Whether each scalar stays where its data can take it."""

import numpy as np

from varvisc.case.scalars import Species
from varvisc.flow.monitors.checks.check import Check
from varvisc.tables.formula import at_points

HEATING = "viscosity*shear_rate^2"


class Bounds(Check):
    """With no source and no flux, a scalar stays between its least and its largest data."""

    name, audited = "bounds", True
    LIMIT = 0.05  # of its range; quadratic elements overshoot a jump by less than this

    def patience(self, is_last: bool) -> int:
        return 1 if is_last else 2

    def _allowed(self, name: str, species: Species) -> tuple[float, float]:
        mesh, memory, time = self.domain.mesh, self.memory, self.flow.clock.time
        data = [] if self.case.time.is_steady else [at_points(species.initial, mesh.points, 0)]
        since = memory.get(f"{name} time", 0.0)
        memory[f"{name} time"], signs = time, set[float]()
        for boundary, exchange in species.boundaries.items():
            points = mesh.points[mesh.nodes_of([boundary])]
            given = exchange.outside if exchange.value is None else exchange.value
            data += [
                at_points(given, points, t)
                for t in np.linspace(since, time, 9)
                if given is not None
            ]
            signs |= _signs(exchange.flux)
        values = np.concatenate([[np.nan], *data])
        own = np.fmax.reduce(-values, initial=-np.inf), np.fmax.reduce(values, initial=-np.inf)
        for key, value in zip("-+", np.max(self.domain.comm.allgather(own), axis=0), strict=True):
            memory[name + key] = max(memory.get(name + key, -np.inf), value)
        signs |= _signs(species.source)
        return (
            -np.inf if -1 in signs else -memory[name + "-"],
            np.inf if 1 in signs else memory[name + "+"],
        )

    def fault(self, is_last: bool) -> str | None:
        if not (scalars := self.stepper.scalars):
            return None
        extremes = scalars.extremes_of(scalars.levels[0]).T
        for (name, species), (least, largest), scale in zip(
            self.case.species.items(), extremes, scalars.scales(), strict=True
        ):
            low, high = species.bounds or self._allowed(name, species)
            if max(low - least, largest - high) > self.LIMIT * scale:
                return (
                    f"'{name}' ranges from {least:.4g} to {largest:.4g}, outside its bounds of "
                    f"{low:.4g} to {high:.4g}; refine the mesh where it changes steeply, as with "
                    "'mesh.layers' at a wall"
                )
        return None


class Inlet(Check):
    """An inlet takes a scalar's values at its nodes, which miss a step between them."""

    name, audited = "inlet", True
    LIMIT = 0.01  # of its range

    def patience(self, is_last: bool) -> int:
        return 1

    def fault(self, is_last: bool) -> str | None:
        if not (scalars := self.stepper.scalars):
            return None
        for (name, species), scale in zip(self.case.species.items(), scalars.scales(), strict=True):
            for boundary, exchange in species.boundaries.items():
                if not isinstance(exchange.value, str) or self.case.patches[boundary].is_closed:
                    continue
                if (missed := self._missed(boundary, exchange.value) / scale) > self.LIMIT:
                    return (
                        f"the mesh of '{boundary}' misses the mean of '{name}' there by "
                        f"{missed:.1%} of its range; smooth the step in its value over a few "
                        "cells, or refine them"
                    )
        return None

    def _missed(self, boundary: str, text: str) -> float:
        mesh, time = self.domain.mesh, self.flow.clock.time
        if not len(facets := mesh.facets_of([boundary])):
            return 0
        shape, normals = mesh.facet_quadrature(facets)
        nodes, areas = mesh.points[mesh.facets[facets]], np.linalg.norm(normals, axis=-1)
        nodal, given = (
            at_points(text, points.reshape(-1, mesh.dimension), time).reshape(len(facets), -1)
            for points in (nodes, shape @ nodes)
        )
        return abs(np.sum(areas * (nodal @ shape.T - given))) / areas.sum()


def _signs(text: str | float | None) -> set[float]:
    """Those that a source may have."""
    if isinstance(text, str):
        return {1} if text.replace(" ", "") == HEATING else {-1, 1}
    return {np.sign(text or 0)}
