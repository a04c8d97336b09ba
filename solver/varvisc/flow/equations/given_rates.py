"""Openings whose flow rate is given, and whose pressure follows: an outlet's share, or the rate
through a periodic boundary. Each acts as a resistance so large that it sets the rate."""

from functools import cached_property

import numpy as np

from varvisc.case.boundaries import Outflow, Periodic
from varvisc.case.signals import function_of_time
from varvisc.flow.equations.flow import Flow
from varvisc.flow.scales import typical_shear_rate
from varvisc.meshing.boundary.values import BoundaryVelocity
from varvisc.runtime import on_root

STIFFNESS = 1e5  # times the flow's own resistance, whose inverse is the error of the rate


class GivenRates:
    def __init__(self, flow: Flow) -> None:
        self._flow, outlets = flow, flow.case.conditions(Outflow)
        self._shares = {name: outlet.share for name, outlet in outlets.items() if outlet.share}
        if outlets and len(self._shares) == len(outlets):  # the last takes the rest, at P = 0
            self._shares.popitem()
        periodic = flow.case.conditions(Periodic).items()
        self._entering = {n: function_of_time(s) for n, p in periodic for s in p.signals().values()}
        self.resistances = {
            name: STIFFNESS * on_root(flow.domain.comm, lambda name=name: self._resistance(name))  # type: ignore[misc]
            for name in (*self._shares, *self._entering)
        }

    def _resistance(self, name: str) -> float:
        """Generously, of the whole domain to a flow through this opening."""
        case, domain, step = self._flow.case, self._flow.domain, self._flow.schedule.typical_step
        mesh, rate = domain.mesh, typical_shear_rate(case, domain.mesh)
        area = mesh.facet_areas(mesh.facets_of([name])).sum()
        depth = (
            mesh.cell_quadrature()[1].sum() / mesh.facet_areas(np.arange(len(mesh.facets))).sum()
        )
        inertial = case.inertia * case.rho * (rate * depth + (mesh.extent / step if step else 0))
        own = (12 * case.viscosity.at(rate) * mesh.extent / depth**2 + inertial) / area
        outlets = case.conditions(Outflow).values()
        models = [outlet.windkessel for outlet in outlets if outlet.windkessel]
        return float(
            own + sum(o.resistance for o in outlets) + sum(m.proximal + m.distal for m in models)
        )

    @cached_property
    def _inflow(self) -> tuple[BoundaryVelocity, np.ndarray]:
        case, mesh = self._flow.case, self._flow.domain.mesh
        given = BoundaryVelocity(case, mesh)
        return given, -np.sum(
            [mesh.flux_weights(name)[given.nodes] for name in case.patches], axis=0
        )

    def at(self, time: float) -> dict[str, float]:
        """Outwards."""
        total = np.vdot(self._inflow[0].at(time), self._inflow[1]) if self._shares else 0
        rates = {name: float(share * total) for name, share in self._shares.items()}
        return rates | {name: -float(rate(time)) for name, rate in self._entering.items()}
