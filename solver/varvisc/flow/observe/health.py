"""A run judges itself, with the checks of the registry."""

import json
from typing import Any, TypeVar

import numpy as np

from varvisc.flow.observe.audit import Audit, Auditor
from varvisc.flow.observe.checks.check import Check
from varvisc.flow.observe.checks.registry import CHECKS
from varvisc.flow.time.stepper import Stepper

C = TypeVar("C", bound=Check)


class Health:
    def __init__(self, stepper: Stepper, history: dict[str, list[Any]]) -> None:
        self._flow, self._auditor = stepper.equations, Auditor(stepper.equations)
        self._checks = [kind(stepper, history, self._auditor) for kind in CHECKS]
        self.faults: dict[str, str] = {}
        """The first message of each check that has failed."""
        self._streaks: dict[str, int] = {}

    @property
    def blamed(self) -> set[str]:
        return {check.blames for check in self._checks if check.name in self.faults}

    def check(self, kind: type[C]) -> C:
        return next(check for check in self._checks if isinstance(check, kind))

    def latest_audit(self) -> Audit:
        """A run that was resumed at its end has made none yet."""
        return getattr(self._auditor, "latest", None) or self._auditor.measure(aside=True)

    def observe(self, is_last: bool) -> None:
        is_audited = self._auditor.update(is_last)
        when = "" if self._flow.case.time.is_steady else f"at t = {self._flow.clock.time:g}, "
        for check in self._checks:
            if check.audited and not is_audited:
                continue
            fault = check.fault(is_last)
            self._streaks[check.name] = self._streaks.get(check.name, 0) + 1 if fault else 0
            if fault and self._streaks[check.name] >= check.patience(is_last):
                self.faults.setdefault(check.name, when + fault)

    def state(self) -> dict[str, np.ndarray]:
        memories = {check.name: check.memory for check in self._checks}
        kept = self.faults, self._streaks, memories, self._auditor.recent_dissipation
        return {"health": np.array(json.dumps(kept, default=float))}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        kept = json.loads(str(state["health"]))
        self.faults, self._streaks, memories, self._auditor.recent_dissipation = kept
        for check in self._checks:
            check.memory |= memories.get(check.name, {})
