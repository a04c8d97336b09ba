"""Whether each scalar is conserved, and stays where its data can take it."""

from collections.abc import Callable
from functools import cached_property

import firedrake as fd
import numpy as np

from varvisc.case.scalars import Species
from varvisc.flow.algebra import vector_assembler
from varvisc.flow.observe.checks.check import FinalCheck
from varvisc.tables.formula import at_points

HEATING = "viscosity*shear_rate^2"


class Bounds(FinalCheck):
    """With no source and no flux, a scalar stays between its least and its largest data."""

    name = "bounds"
    LIMIT = 0.05  # of its range; quadratic elements overshoot a jump by less than this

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
        # A polymer that recoils takes its work back.
        signs |= (
            {-1, 1} if self.case.polymer and species.source == HEATING else _signs(species.source)
        )
        return (
            -np.inf if -1 in signs else -memory[name + "-"],
            np.inf if 1 in signs else memory[name + "+"],
        )

    def fault(self, is_last: bool) -> str | None:
        if not (scalars := self.flow.scalars):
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


class Balance(FinalCheck):
    """What the results say leaves must be what the sources make, less what is stored."""

    name = "balance"
    LIMIT = 0.01  # of the largest of those so far
    CIRCULATING = 1e-3  # a closed domain has none, and takes this share of what moves within it

    @cached_property
    def _production(self) -> Callable[[], np.ndarray]:
        transport = self.flow.transport
        assert transport is not None
        each = fd.as_vector([transport.production(i) for i in range(len(transport.species))])
        form = fd.inner(each, transport.test) * self.domain.dx + transport.friction_heat()
        return vector_assembler(form)

    def fault(self, is_last: bool) -> str | None:
        if not (scalars := self.flow.scalars):
            return None
        domain, values, scales = self.domain, scalars.levels[0], scalars.scales()
        made, middles = (
            self._production().reshape(values.shape),
            scalars.extremes_of(values).mean(0),
        )
        made, turnover = domain.total(np.array([made.sum(axis=0), np.abs(made).sum(axis=0)]))
        for index, (name, species) in enumerate(self.case.species.items()):
            fluxes = self.history["scalar_flux"][-1][:, self.case.reported_species.index(name)]
            fluxes = fluxes - species.capacity * middles[index] * self.history["flow_rate"][-1]
            moving = (
                species.capacity * self.stepper.speed + species.conductivity / domain.mesh.extent
            )
            least = self.CIRCULATING * scales[index] * moving * domain.volume / domain.mesh.extent
            sizes = self.memory.get(name, 0), np.abs(fluxes).sum() / 2, turnover[index], least
            self.memory[name] = size = max(sizes)
            if (missed := abs(fluxes.sum() - made[index]) / (size or 1)) > self.LIMIT:
                return (
                    f"'{name}' is not conserved: its fluxes miss their balance by {missed:.1%}; "
                    "use 'scheme: auto', or refine the mesh"
                )
        return None


def _signs(text: str | float | None) -> set[float]:
    """Those that a source may have."""
    if isinstance(text, str):
        return {1} if text.replace(" ", "") == HEATING else {-1, 1}
    return {np.sign(text or 0)}
