"""How `scheme: auto` chooses: from the law beforehand, and from the run's own faults after."""

from collections.abc import Collection
from typing import NamedTuple

from varvisc.case.model import Case
from varvisc.case.time import AUTO, SCHEMES
from varvisc.flow.monitors.faults import Fault
from varvisc.flow.schemes.coupled import unsuited

_OF_EXTRAPOLATING = {Fault.OSCILLATION, Fault.LAG, Fault.ENERGY, Fault.SPEED}


class Choice(NamedTuple):
    scheme: str
    stabilised: bool
    notes: tuple[str, ...] = ()
    """What was changed from the paper's scheme, and why."""


def first_choice(case: Case) -> Choice:
    if case.time.scheme != AUTO:
        return Choice(case.time.scheme, SCHEMES[case.time.scheme].implicit)
    if objection := unsuited(case):
        return Choice("implicit", True, (f"using the implicit scheme, as {objection}",))
    return Choice("coupled", False)


def remedy(
    case: Case, choice: Choice, faults: Collection[Fault], cause: str, convective: bool
) -> Choice | None:
    """What to try instead, if anything. No `faults` means that the run has diverged."""
    if case.time.scheme != AUTO or SCHEMES[choice.scheme].implicit:
        return None
    unstable = not faults or bool(_OF_EXTRAPOLATING.intersection(faults))
    if not choice.stabilised and (Fault.CONVECTION in faults or (unstable and convective)):
        scheme, change = choice.scheme, "the convection stabilised"
    elif unstable:
        scheme, change = "implicit", "the implicit scheme"
    else:
        return None
    return Choice(
        scheme, True, (*choice.notes, f"started again from t = 0 with {change}, because {cause}")
    )
