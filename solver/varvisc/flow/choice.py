"""What a run chooses for itself: from the case beforehand, and from its own faults after."""

from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np

from varvisc.case.model import Case
from varvisc.case.time import AUTO, SCHEMES
from varvisc.flow.observe.checks.law import Regularisation
from varvisc.flow.time.coupled import unsuited

FIRST_M = 1000.0  # over the typical shear rate: enough unless the plug fills most of the flow
LEAST_RISE, MOST_RISE, MOST_RISES = 3, 30, 4
# Of the typical shear rate. A yield stress that shows only below this, as blood's does, governs too
# little of the flow to upset the paper's scheme.
SLOWEST = 0.01


class Choice(NamedTuple):
    scheme: str
    stabilised: bool
    notes: tuple[str, ...] = ()
    """What was changed from the paper's scheme, and why."""
    catches_up: bool = False
    regularisations: tuple[float, ...] = ()
    """Each `m` so far, if the law gives none."""

    def applied_to(self, case: Case) -> Case:
        if not self.regularisations:
            return case
        law = case.viscosity.model_copy(update={"m": self.regularisations[-1]})
        return case.model_copy(update={"viscosity": law})


def first_choice(case: Case, typical_shear_rate: Callable[[], float]) -> Choice:
    law, scheme = case.viscosity, case.time.scheme
    rate = typical_shear_rate() if "yield_stress" in dict(law) else 0
    choice = Choice(scheme, True, regularisations=(FIRST_M / rate,) if law.lacks_m else ())
    if scheme != AUTO:
        return choice._replace(stabilised=SCHEMES[scheme].implicit)
    if case.polymer:
        return choice._replace(scheme="implicit")
    if objection := unsuited(choice.applied_to(case), SLOWEST * rate):
        notes = (f"using the implicit scheme, as {objection}",)
        return choice._replace(scheme="implicit", notes=notes)
    return choice._replace(scheme="coupled", catches_up=law.depends_on_shear)


def remedy(case: Case, choice: Choice, blamed: Collection[str], cause: str) -> Choice | None:
    """What to try instead, if anything. A run that has diverged has `blamed` nothing."""
    if case.time.scheme != AUTO or SCHEMES[choice.scheme].implicit:
        return None
    if blamed and "extrapolation" not in blamed:
        return None
    note = f"started again from t = 0 with the implicit scheme, because {cause}"
    return choice._replace(scheme="implicit", notes=(*choice.notes, note), catches_up=False)


def sharper(choice: Choice, error: float) -> Choice | None:
    """With a larger `m`, if that is ours to choose. Its error falls as 1/m."""
    tried = choice.regularisations
    if not 0 < len(tried) <= MOST_RISES or error <= Regularisation.AIM:
        return None
    rise = float(np.clip(2 * error / Regularisation.AIM, LEAST_RISE, MOST_RISE))
    return choice._replace(regularisations=(*tried, rise * tried[-1]))
