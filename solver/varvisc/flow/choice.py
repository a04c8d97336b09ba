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
    return Choice("coupled", True)


def remedy(case: Case, choice: Choice, blamed: Collection[str], cause: str) -> Choice | None:
    """What to try instead, if anything. A run that has diverged has `blamed` nothing."""
    if case.time.scheme != AUTO or SCHEMES[choice.scheme].implicit:
        return None
    if blamed and "extrapolation" not in blamed:
        return None
    note = f"started again from t = 0 with the implicit scheme, because {cause}"
    return Choice("implicit", True, (*choice.notes, note))
