"""How `scheme: auto` chooses: from the law beforehand, and from the run's own faults after."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from varvisc.case.model import Case
from varvisc.case.time import AUTO, SCHEMES
from varvisc.flow.monitors.health import Fault
from varvisc.physics.formulations import FORMULATIONS

# Limits on κ = d ln η / d ln γ̇. With an extrapolated viscosity an error in the shear rate follows
# z² + 2κz − κ = 0, so it grows for κ > 1/3 and hardly decays as κ nears −1. An explicit ∇ν term
# oscillates from about −1/2 on.
THICKEST, THINNEST, THINNEST_WITH_GRADIENT = 0.3, -0.85, -0.6
SHEAR_RATES = np.logspace(-8, 8, 161)
_OF_EXTRAPOLATING = {Fault.OSCILLATION, Fault.LAG, Fault.ENERGY, Fault.SPEED}


class Choice(NamedTuple):
    scheme: str
    stabilised: bool
    notes: tuple[str, ...] = ()
    """What was changed from the paper's scheme, and why."""


def first_choice(case: Case) -> Choice:
    if case.time.scheme != AUTO:
        return Choice(case.time.scheme, SCHEMES[case.time.scheme].implicit)
    if objection := objection_to_extrapolating(case):
        return Choice("implicit", True, (f"using the implicit scheme, as {objection}",))
    return Choice("coupled", False)


def objection_to_extrapolating(case: Case) -> str | None:
    law = case.viscosity
    if not law.depends_on_shear:
        return None
    with np.errstate(all="ignore"):
        kappa = np.nan_to_num(law.slope(SHEAR_RATES) / law.at(SHEAR_RATES))
    explicit = FORMULATIONS[case.formulation].explicit_factor
    if kappa.max() > THICKEST:
        return (
            f"the fluid thickens too fast for the paper's (flow index up to {1 + kappa.max():.2f})"
        )
    if kappa.min() < (THINNEST_WITH_GRADIENT if explicit else THINNEST):
        return f"the fluid thins too fast for the paper's (flow index down to {max(1 + kappa.min(), 0):.2f})"
    return None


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
