"""The faults of open boundaries."""

from collections.abc import Iterator

import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.flow.monitors.audit import Audit
from varvisc.flow.monitors.faults import Fault
from varvisc.flow.schemes.stepper import Stepper

ENTERING_POWER = 1.0
OUTLET_POWER = 0.5
PLUG = 100.0  # the viscosity at a thousandth of the fastest shear, over that at the fastest

Finding = tuple[Fault, bool, str]
"""A fault, whether it is present, and its message."""


class OutletHealth:
    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._equations = stepper, stepper.equations
        self._case, self._domain = case, domain = self._equations.case, self._equations.domain
        self._unguarded_fluxes = {
            name: domain.mesh.flux_weights(name)[domain.nodes]
            for name, outlet in case.conditions(Outflow).items()
            if not (outlet.backflow or outlet.traction)
        }

    def findings(self, audit: Audit, dissipation: float) -> Iterator[Finding]:
        """Powers are measured against `dissipation`."""
        law = self._case.viscosity
        yield self._backflow(dissipation)
        # Beyond GL's share of ν∇ᵀu n, viscosity no longer bounds what an outlet can feed in.
        if self._equations.formulation.outlet_factor > 1:
            yield self._own_flow(dissipation)
        if self._equations.outlets.free and law.depends_on_shear and not law.depends_on_place:
            yield self._plug(audit.fastest_shear)

    def _backflow(self, dissipation: float) -> Finding:
        velocity, powers = self._stepper.velocities[0], {"": 0.0}
        for name, weights in self._unguarded_fluxes.items():
            fluxes = np.einsum("ni,ni->n", weights, velocity)
            net, power = self._domain.total(
                np.array([fluxes.sum(), -fluxes.clip(max=0) @ (velocity**2).sum(axis=1) / 2])
            )
            if net > 0 or not self._equations.entering.guards(name):
                powers[name] = power / dissipation
        worst = max(powers, key=powers.__getitem__)
        return (
            Fault.BACKFLOW,
            powers[worst] > ENTERING_POWER,
            f"backflow through '{worst}' brings in {powers[worst]:.2g} times the energy "
            "that viscosity dissipates; give it 'backflow: true', or move it downstream",
        )

    def _own_flow(self, dissipation: float) -> Finding:
        share = self._equations.boundary_power() / dissipation
        return (
            Fault.OUTLET,
            share > OUTLET_POWER,
            f"the outlet of {self._case.formulation} drives a flow of its own, and supplies "
            f"{share:.0%} of the energy that viscosity dissipates; use GL, SDP or SD",
        )

    def _plug(self, fastest_shear: float) -> Finding:
        rates, name = fastest_shear * np.array([1e-3, 1]), self._equations.outlets.free[0]
        slow, fast = self._case.viscosity.at(rates, None, self._stepper.time)
        return (
            Fault.PLUG,
            slow > PLUG * fast,
            f"the viscosity varies {slow / fast:.0f}-fold, and the free outlet '{name}' "
            "does not determine how a plug leaves; use the form's own outlet",
        )
