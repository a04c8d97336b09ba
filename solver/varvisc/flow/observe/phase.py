"""The instant of a pulse that the figures show: its peak, or the phase that the case asks for."""

from typing import Any

import numpy as np

from varvisc.case.schedule import has_passed
from varvisc.flow.model.equations import Equations
from varvisc.flow.observe.fields import nodal_fields
from varvisc.flow.observe.normal_stresses import NormalStresses
from varvisc.flow.observe.wall_shear import WallShear

_KEPT = "snapshot_phase_"


class Phase:
    def __init__(
        self, equations: Equations, wall_shear: WallShear, polymer: NormalStresses
    ) -> None:
        self._equations, self._wall_shear, self._polymer = equations, wall_shear, polymer
        self._unknowns = [equations.u, equations.p, *equations.carried]
        self._best = np.array([-np.inf, 0.0])
        """How well the kept instant suits, and its time."""
        self._fields: list[np.ndarray] = []
        self._stress = wall_shear.now

    def record(self, flow_rates: np.ndarray, energy: float) -> None:
        case, clock, schedule = (
            self._equations.case,
            self._equations.clock,
            self._equations.schedule,
        )
        if not schedule.is_pulsing:
            return
        if case.time.until:
            start, length = (
                (clock.time - clock.size / 2) // schedule.span * schedule.span,
                schedule.span,
            )
            if has_passed(schedule.beats, *clock.times[2:0:-1]):
                self._best[0] = -np.inf
        else:
            start = max(case.output.average_from, schedule.end - (schedule.period or np.inf), 0)
            length = schedule.end - start
        if case.output.phase is None:
            merit = energy if case.is_enclosed else np.abs(flow_rates).sum()
        else:
            merit = -abs(((clock.time - start) / length - case.output.phase + 0.5) % 1 - 0.5)
        # The first two steps may hold a jump.
        if clock.time - clock.size / 2 > start and clock.step > 2 and merit > self._best[0]:
            self._best, self._stress = np.array([merit, clock.time]), self._wall_shear.now
            self._fields = [unknown.levels[0] for unknown in self._unknowns]

    def fields(self) -> dict[str, np.ndarray]:
        """At the owned nodes."""
        if not self._fields:
            return {}
        final = [unknown.values for unknown in self._unknowns]
        self._take(self._fields)
        found = nodal_fields(self._equations, self._best[1], self._polymer.fields())
        self._take(final)
        return {f"phase_{name}": values for name, values in found.items()}

    def _take(self, fields: list[np.ndarray]) -> None:
        for unknown, values in zip(self._unknowns, fields, strict=True):
            unknown.values = values

    def results(self) -> dict[str, Any]:
        stress = ("wall_node", "component"), self._stress
        found = {"phase_time": ((), self._best[1]), "phase_wall_shear_stress": stress}
        return found if self._fields else {}

    def state(self) -> dict[str, Any]:
        kept = {
            _KEPT + u.name: u.stored(v) for u, v in zip(self._unknowns, self._fields, strict=False)
        }
        return kept | {"phase_best": self._best, "phase_stress": self._stress} if kept else {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        if "phase_best" in state:
            self._best, self._stress = state["phase_best"].copy(), state["phase_stress"]
            self._fields = [u.own_rows(state[_KEPT + u.name]) for u in self._unknowns]
