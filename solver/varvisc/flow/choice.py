"""How `scheme: auto` chooses: from the law beforehand, and from the run's own faults after."""

from collections.abc import Collection
from typing import NamedTuple

from varvisc.case.model import Case
from varvisc.case.time import AUTO, SCHEMES
from varvisc.flow.schemes.coupled import unsuited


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
    case: Case, choice: Choice, blamed: Collection[str], cause: str, convective: bool
) -> Choice | None:
    """What to try instead, if anything. A run that has diverged has `blamed` nothing."""
    if case.time.scheme != AUTO or SCHEMES[choice.scheme].implicit:
        return None
    unstable = not blamed or "extrapolation" in blamed
    if not choice.stabilised and ("convection" in blamed or (unstable and convective)):
        scheme, change = choice.scheme, "the convection stabilised"
    elif unstable:
        scheme, change = "implicit", "the implicit scheme"
    else:
        return None
    return Choice(
        scheme, True, (*choice.notes, f"started again from t = 0 with {change}, because {cause}")
    )
