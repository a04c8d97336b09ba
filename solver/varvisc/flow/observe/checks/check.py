"""What a check defines. Its limit lies between what sound runs and wrong ones were measured to
give; docs/trust.md has both."""

from typing import Any, ClassVar

from varvisc.flow.observe.audit import Auditor
from varvisc.flow.time.stepper import Stepper


class Check:
    name: ClassVar[str]
    """Its key in a checkpoint."""
    audited: ClassVar[bool] = False
    """Whether it reads `auditor.latest`, and so is made only when that is new."""
    blames: ClassVar[str] = ""
    """What `scheme: auto` should change: 'extrapolation', or nothing."""
    memory: dict[str, float] = {}
    """What it carries from step to step, as it is at t = 0."""

    def __init__(self, stepper: Stepper, history: dict[str, list[Any]], auditor: Auditor) -> None:
        self.stepper, self.history, self.auditor = stepper, history, auditor
        self.flow = flow = stepper.equations
        self.case, self.domain, self.memory = flow.case, flow.domain, dict(self.memory)
        self.remedy = "use a smaller step" if flow.is_nonlinear else "use 'scheme: implicit'"

    def fault(self, is_last: bool) -> str | None:
        """The cause and the remedy, if the fault is present now."""
        raise NotImplementedError

    def patience(self, is_last: bool) -> int:
        """How many times in a row it must be present. What is wrong at the end is in the result."""
        is_settled = self.flow.clock.step > self.auditor.FIRST or self.case.time.is_steady
        return 2 if self.audited and not (is_last and is_settled) else 1


class FinalCheck(Check):
    """An audited one whose fault counts at the last step, however short the run."""

    audited = True

    def patience(self, is_last: bool) -> int:
        return 1 if is_last else 2
