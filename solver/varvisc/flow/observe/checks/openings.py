"""The faults of open boundaries."""

from functools import cached_property

import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.flow.model.entering import EnteringFlow
from varvisc.flow.model.viscous import BoundaryStress
from varvisc.flow.observe.checks.check import Check


class Backflow(Check):
    name, audited = "backflow", True
    LIMIT = 1.0  # of the recent dissipation, which then no longer bounds the energy

    @cached_property
    def _unguarded(self) -> dict[str, np.ndarray]:
        return {
            name: self.domain.flux_weights(name)
            for name, outlet in self.case.conditions(Outflow).items()
            if not (outlet.backflow or outlet.traction)
        }

    def fault(self, is_last: bool) -> str | None:
        velocity, powers = self.flow.u.levels[0], {"": 0.0}
        for name, weights in self._unguarded.items():
            fluxes = np.einsum("ni,ni->n", weights, velocity)
            net, power = self.domain.total(
                np.array([fluxes.sum(), -fluxes.clip(max=0) @ (velocity**2).sum(axis=1) / 2])
            )
            if net > 0 or not self.flow.term(EnteringFlow).guards(name):
                powers[name] = power / self.auditor.recent_dissipation
        worst = max(powers, key=powers.__getitem__)
        if powers[worst] <= self.LIMIT:
            return None
        return (
            f"backflow through '{worst}' brings in {powers[worst]:.2g} times the energy "
            "that viscosity dissipates; give it 'backflow: true', or move it downstream"
        )


class Untuned(Check):
    name = "untuned"
    LIMIT = 0.02

    def fault(self, is_last: bool) -> str | None:
        tuning = self.stepper.beats.tuning
        if not (is_last and tuning and tuning.miss > self.LIMIT):
            return None
        return (
            f"the inlet misses its systolic or diastolic pressure by {tuning.miss:.1%}, whatever "
            "the Windkessels; the domain's own pressure drop may vary by more than they differ"
        )


class OwnFlow(Check):
    """Beyond GL's share of ν∇ᵀu n, viscosity no longer bounds what an outlet can feed in."""

    name, audited = "outlet", True
    LIMIT = 0.5  # of the recent dissipation

    def fault(self, is_last: bool) -> str | None:
        flow = self.flow
        if flow.formulation.outlet_factor <= 1 or not self.case.conditions(Outflow):
            return None
        power = -flow.term(BoundaryStress).power()
        if (share := power / self.auditor.recent_dissipation) <= self.LIMIT:
            return None
        return (
            f"the outlet of {self.case.formulation} drives a flow of its own, and supplies "
            f"{share:.0%} of the energy that viscosity dissipates; use GL, SDP or SD"
        )


class Plug(Check):
    name, audited = "plug", True
    LIMIT = 100.0  # the viscosity at a thousandth of the fastest shear, over that at the fastest

    def fault(self, is_last: bool) -> str | None:
        law, free = self.case.fluid, self.flow.openings.free
        if not free or law.depends_on_place:
            return None
        rates = self.auditor.latest.fastest_shear * np.array([1e-3, 1])
        slow, fast = law.at(rates, None, self.flow.clock.time)
        if not slow > self.LIMIT * fast:
            return None
        return (
            f"the viscosity varies {slow / fast:.0f}-fold, and the free outlet '{free[0]}' "
            "does not determine how a plug leaves; use the form's own outlet"
        )
