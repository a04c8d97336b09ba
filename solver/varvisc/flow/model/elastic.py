"""The polymer's stress in the momentum equation, in the cells and on the outlets."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.flow.algebra import FixedPattern, product
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.openings import HELD
from varvisc.flow.model.term import Term
from varvisc.flow.parameter import Parameter
from varvisc.meshing.boundary.lateral import lateral_load

JUMP_WEIGHT = 0.05
# By dimension: the solvent's viscosity over the polymer's, below which jumps are damped. In 3D that
# makes the factors several times as large.
THIN_SOLVENT = {2: 0.25, 3: 0.02}


class ElasticStress(Term):
    """⟨τ, ∇w⟩"""

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return bool(flow.case.polymer)

    def source(self, w: Any) -> Any:
        return -fd.inner(self.flow.stress.elastic, self.domain.grad(w)) * self.domain.dx


class GradientJumps(Term):
    """γνh ⟨[∇u], [∇w]⟩ between the cells, which vanishes for a smooth flow (Bonito and Burman,
    2008). A polymer that is swept across a cell before it relaxes hardly resists a wiggle of that
    size, so something must stand in for a missing solvent."""

    is_inside = acts_alike = False

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        polymer = flow.stress.polymer
        return bool(polymer and polymer.solvent_ratio < THIN_SOLVENT[flow.domain.dimension])

    def form(self, u: Any, w: Any) -> Any:
        domain, jumps = self.domain, fd.inner(fd.jump(fd.grad(u)), fd.jump(fd.grad(w)))
        height = abs(fd.JacobianDeterminant(domain.geometry)) / self._breadth
        return JUMP_WEIGHT * self.flow.stress.elastic_nu * fd.avg(height) * jumps * domain.dS

    @cached_property
    def _breadth(self) -> Any:
        return self.domain.by_cell((2 * self.domain.node_spacing) ** (self.domain.dimension - 1))


class ElasticOutlets(Term):
    """Developed flow carries a stress through an outlet, which SD's natural condition would take
    away. The other forms keep it, and set instead GL's traction for a viscous fluid with the
    polymer's viscosity. The pressure may then vary across the outlet as a duct's does."""

    is_inside = False
    acts_alike = False

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        self._shares = {
            name: HELD if outlet.free else 1.0
            for name, outlet in self.case.conditions(Outflow).items()
            if (outlet.free or flow.formulation.outlet_factor)
            and not outlet.traction
            and self.domain.tags([name])
        }
        """Of that traction, on each outlet that keeps the stress."""

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return bool(flow.case.polymer)

    def form(self, u: Any, w: Any) -> Any:
        domain, gradient = self.domain, self.domain.grad(u)
        work = fd.inner(domain.traction(gradient), w)
        if self.case.swirl:  # as for the solvent, a rigid rotation feels nothing
            work += domain.traction(gradient.T)[2] * w[2]
        work *= self.flow.stress.elastic_nu
        return sum(Parameter(share) * work * domain.ds([n]) for n, share in self._shares.items())

    def source(self, w: Any) -> Any:
        traction = self.domain.traction(self.flow.stress.elastic)
        return fd.inner(traction, w) * self.domain.ds(self._shares) if self._shares else 0

    @cached_property
    def lateral(self) -> Any:
        """The matrix from the stress to the load of that varying pressure, or None."""
        case, domain, polymer = self.case, self.domain, self.flow.stress.polymer
        assert polymer is not None
        if not (case.swirl or any(mode.pushes_along(1) for mode in case.polymer)):
            return None
        broken, count, parts = polymer.broken, len(polymer.layout.stretch), []
        units = polymer.layout.stretch.tensor(np.eye(count), 3)
        for name, share in self._shares.items():
            if (load := lateral_load(domain.mesh, name, units, broken.degree)) is not None:
                nodes, traces = domain.mesh.nodes_of([name]), broken.traces([name])
                facets = np.searchsorted(domain.mesh.facets_of([name]), traces.facets)
                own, places = domain.owns(nodes)
                numbers = np.zeros(len(nodes), dtype=int)
                numbers[places] = domain.node_rows[own]
                rows = domain.components * domain.total(numbers)[:, None] + np.arange(load.shape[1])
                columns = broken.flat(broken.rows(count))[traces.rows]
                parts.append(
                    (rows[..., None, None], columns, share * load[:, :, facets, traces.places])
                )
        if not parts:
            return None
        sizes = len(domain.nodes) * domain.components, broken.node_rows.size * count
        return FixedPattern(sizes, domain.geometry.comm).fill(*parts)

    @cached_property
    def _load(self) -> Any:
        return self.lateral and product(self.lateral)

    def load(self) -> np.ndarray | float:
        if not (self._load and (polymer := self.flow.stress.polymer)):
            return 0
        return self._load(polymer.field.dat.data_ro).reshape(-1, self.domain.components)
