"""A run judges itself. Each fault names its cause and its remedy.

The limits lie between what sound runs and wrong ones were measured to give; docs/trust.md has both.
"""

import json
import logging

import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.flow.equations.terms import STABILISED_FROM
from varvisc.flow.monitors.audit import Audit, Auditor
from varvisc.flow.monitors.diagnostics import Diagnostics
from varvisc.flow.monitors.faults import Fault
from varvisc.flow.monitors.outlet_health import OutletHealth
from varvisc.flow.schemes.coupled import unsuited
from varvisc.flow.schemes.stepper import Stepper

log = logging.getLogger(__name__)

AUDIT_EVERY = 20
FIRST_AUDIT = 10  # an impulsive start has passed by then
ZIGZAG, ZIGZAG_STEPS = 1e-3, 12
LAG = 0.05
# For a law that the extrapolation does not suit, any lag may hide an error many times as large.
LAG_OF_AN_UNSUITED_LAW = 1e-6
DIVERGENCE = 0.25
# Times the Péclet number, the divergence measures the spurious force (∇·u)u against viscosity's.
SPURIOUS_FORCE = 8.0
CONVECTIVE_POWER = 0.2
STABILISING_POWER = 0.2
SPEED_FACTOR = 10.0
ENERGY_GAIN = 1.05
LOST_MASS = 0.01
NOTICEABLE = 0.01  # of the dissipation


class Health:
    def __init__(self, stepper: Stepper, diagnostics: Diagnostics) -> None:
        self._stepper, self._equations, self._history = (
            stepper,
            stepper.equations,
            diagnostics.history,
        )
        self._case = case = self._equations.case
        self._domain = self._equations.domain
        self._auditor = Auditor(self._equations)
        self.faults: dict[Fault, str] = {}
        self._streaks: dict[str, float] = dict.fromkeys((fault.value for fault in Fault), 0)
        self._memory = {
            "pressure_range": 0.0,
            "flow_rate": 0.0,
            "energy": np.inf,
            "dissipation": 0.0,
            "peclet": 0.0,
        }
        patches, outlets = case.patches.values(), case.conditions(Outflow)
        self._open = np.array([not condition.is_closed for condition in patches])
        self._is_forced = bool(case.body_force or any(o.traction for o in outlets.values()))
        self._outlets = OutletHealth(stepper)
        self._remedy = (
            "use a smaller step" if self._equations.is_nonlinear else "use 'scheme: implicit'"
        )

    def _note(self, fault: Fault, present: bool, times: int, message: str) -> None:
        """Record a fault once it has been present so many times in a row."""
        self._streaks[fault.value] = (self._streaks[fault.value] + 1) * present
        if self._streaks[fault.value] >= times and fault not in self.faults:
            when = "" if self._case.time.is_steady else f"at t = {self._stepper.time:g}, "
            self.faults[fault] = when + message

    @property
    def is_convective(self) -> bool:
        """Whether the mesh was too coarse for the convection when the run was last sound."""
        return self._memory["peclet"] > 2 * STABILISED_FROM

    def observe(self, is_last: bool) -> None:
        step = self._stepper.step
        self._watch_zigzag()
        self._watch_speed_and_energy()
        self._watch_mass(is_last)
        if is_last or step == FIRST_AUDIT or step % AUDIT_EVERY == 0:
            audit = self._auditor()
            log.debug(
                "step %d: %s", step, " ".join(f"{k} {v:.2g}" for k, v in audit._asdict().items())
            )
            if not self.faults:
                self._memory["peclet"] = audit.peclet
            self._memory["dissipation"] = max(audit.dissipation, self._memory["dissipation"] / 2)
            # What is wrong at the end is in the result, however briefly it has been so.
            times = 1 if is_last and (step > FIRST_AUDIT or self._case.time.is_steady) else 2
            self._judge_lag(audit, times, is_last)
            self._judge_convection(audit, times)
            for fault, present, text in self._outlets.findings(audit, self._memory["dissipation"]):
                self._note(fault, present, times, text)
            self._judge_law(audit, is_last)
        if is_last:
            self._judge_settling()

    def _watch_zigzag(self) -> None:
        """In any flow that the step resolves, the second difference is far below the first."""
        stepper, zigzag = self._stepper, 0.0
        if stepper.step > 2 and ZIGZAG / 2 < stepper.change < np.inf:
            new, old, older = stepper.velocities
            zigzag = self._domain.norm(new - 2 * old + older) / self._domain.norm(new)
        self._note(
            Fault.OSCILLATION,
            zigzag > max(ZIGZAG, stepper.change),
            ZIGZAG_STEPS,
            f"the velocity oscillates from step to step by {stepper.change:.1e} of its size, which "
            f"is the scheme's doing and not the flow's; {self._remedy}",
        )

    def _watch_speed_and_energy(self) -> None:
        stepper, memory = self._stepper, self._memory
        if self._is_forced:
            return
        pressures = self._history["mean_pressure"][-1][self._open] / self._case.rho
        memory["pressure_range"] = max(
            memory["pressure_range"], np.ptp(pressures) if len(pressures) else 0
        )
        # Bernoulli's speed. A diffuser that recovers 90 % of the pressure allows three times that.
        supplied = max(stepper.given_speed, np.sqrt(2 * memory["pressure_range"]))
        self._note(
            Fault.SPEED,
            stepper.speed > SPEED_FACTOR * supplied + 1e-8,
            1,
            f"the speed reaches {stepper.speed:.3g}, though the given velocities and pressures can "
            f"drive only about {supplied:.3g}; refine the mesh, or {self._remedy}",
        )
        energy = self._history["kinetic_energy"][-1]
        driven = np.abs(self._history["flow_rate"][-1]).any() or stepper.is_driven
        self._note(
            Fault.ENERGY,
            not driven and energy > ENERGY_GAIN * memory["energy"] > 1e-20 * stepper.given_speed**2,
            3,
            f"the kinetic energy grows though nothing drives the flow; {self._remedy}",
        )
        memory["energy"] = np.inf if driven else min(energy, memory["energy"])

    def _watch_mass(self, is_last: bool) -> None:
        flow_rates, memory = self._history["flow_rate"][-1], self._memory
        memory["flow_rate"] = max(memory["flow_rate"], np.abs(flow_rates).sum() / 2)
        mesh = self._domain.mesh
        least = 1e-3 * self._stepper.speed * self._domain.volume / mesh.extent
        lost = abs(flow_rates.sum()) / (max(memory["flow_rate"], least) or 1)
        self._note(
            Fault.MASS,
            lost > LOST_MASS,
            1 if is_last else AUDIT_EVERY,
            f"mass is not conserved: the flow rates miss their balance by {lost:.1%}; use a "
            "smaller step or 'scheme: auto', and check that given velocities balance",
        )

    def _judge_lag(self, audit: Audit, times: int, is_last: bool) -> None:
        lags = "the extrapolated viscosity lags the flow"
        # Against the recent stress: where a pulse passes through rest, any error is a large share.
        lag = audit.lag * np.sqrt(audit.dissipation / self._memory["dissipation"])
        message = f"{lags}, and the stress is off by {lag:.0%}; {self._remedy}"
        self._note(Fault.LAG, lag > LAG, times, message)
        if is_last and audit.lag > LAG_OF_AN_UNSUITED_LAW and (objection := unsuited(self._case)):
            self._note(
                Fault.LAG, True, 1, f"{lags} and may never catch up, as {objection}; {self._remedy}"
            )

    def _judge_convection(self, audit: Audit, times: int) -> None:
        if self._equations.stabilised:
            present = audit.stabilising_power > STABILISING_POWER
            effect = (
                f"its stabilisation dissipates {audit.stabilising_power:.0%} as much "
                "as viscosity does; refine the mesh"
            )
        else:
            present = audit.divergence > min(DIVERGENCE, SPURIOUS_FORCE / (audit.peclet or 1))
            present |= audit.convective_power > CONVECTIVE_POWER
            effect = "the velocity has spurious wiggles; refine the mesh, or use 'scheme: auto'"
        self._note(
            Fault.CONVECTION,
            present and audit.peclet > STABILISED_FROM,
            times,
            "the mesh does not resolve the convection (cell Péclet number "
            f"{audit.peclet:.0f}), and {effect}",
        )

    def _judge_law(self, audit: Audit, is_last: bool) -> None:
        times = 1 if is_last else 2
        if limits := self._case.viscosity.measured_range:
            # A pulse passes through rest, where little happens.
            below = audit.below_range * audit.dissipation / self._memory["dissipation"]
            self._note(
                Fault.RANGE,
                max(below, audit.above_range) > NOTICEABLE,
                times,
                f"the flow leaves the measured range of shear rates, {limits[0]:.3g} to "
                f"{limits[1]:.3g}: {audit.below_range:.0%} of the dissipation is below it and "
                f"{audit.above_range:.0%} above, "
                f"up to {audit.fastest_shear:.3g}; the curve is extrapolated there, so "
                "measure further",
            )
        self._note(
            Fault.LAW,
            audit.falling_stress > NOTICEABLE,
            times,
            "the law's stress falls with the shear rate in a part of the flow, which is then not "
            "unique and depends on the mesh; check the law's parameters",
        )

    def _judge_settling(self) -> None:
        tolerance, change = self._case.time.steady_tolerance, self._stepper.change
        self._note(
            Fault.UNSETTLED,
            bool(tolerance and tolerance <= change and self._stepper.speed),
            1,
            f"the flow is not steady: it still changes by {change:.1e} a step, above "
            f"steady_tolerance {tolerance or 0:g}; run for longer, or use 'time: steady'",
        )

    def state(self) -> dict[str, np.ndarray]:
        faults = {fault.value: text for fault, text in self.faults.items()}
        return {
            "health": np.array(json.dumps([faults, self._streaks, self._memory], default=float))
        }

    def restore(self, state: dict[str, np.ndarray]) -> None:
        if "health" in state:
            faults, self._streaks, self._memory = json.loads(str(state["health"]))
            self.faults = {Fault(name): text for name, text in faults.items()}
