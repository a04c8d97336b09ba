"""A measured flow curve as a smooth function whose stress rises with the shear rate.

ln τ is a broken line in ln γ̇, with rounded corners and a positive slope everywhere. SciPy's splines
would do for NumPy, but this closed form is the same function in UFL.
"""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from varvisc.errors import InputError
from varvisc.tables.flow_curve import FlowCurve
from varvisc.tables.formula import Backend

KNOTS_PER_DECADE = 3
MOST_KNOTS = 24
ROUNDING = 0.25  # of the distance between knots
LEAST_SLOPE = 0.005
STIFFNESS = 0.02  # against changes of slope, so that gaps in the data are bridged straight
LARGEST_MISFIT = 0.25


@dataclass(frozen=True)
class SmoothCurve:
    level: float
    knots: np.ndarray
    bends: np.ndarray
    """The change of slope at each knot. Below the first the slope is 1, as in a Newtonian fluid."""
    rounding: float
    measured_range: tuple[float, float]

    @classmethod
    def through(cls, curve: FlowCurve) -> Self:
        from scipy.optimize import lsq_linear

        x, y = np.log(curve.shear_rate), np.log(curve.viscosity)
        wanted = np.ceil(KNOTS_PER_DECADE * np.ptp(x) / np.log(10))
        count = int(np.clip(min(wanted, len(np.unique(x)) - 1), 1, MOST_KNOTS))
        knots = np.linspace(x[0], x[-1], count + 1)[:-1]
        knots[0] -= np.log(10)  # the first slope goes on for a decade below the data
        rounding = ROUNDING * np.ptp(x) / count
        # The unknowns are the level of ln η, and its slope κ beyond each knot.
        to_bends = np.eye(count) - np.eye(count, k=-1)
        model = np.column_stack([np.ones_like(x), _ramp(x[:, None] - knots, rounding) @ to_bends])
        penalty = np.column_stack([np.zeros(count - 1), STIFFNESS * to_bends[1:]])
        lower = np.r_[-np.inf, np.full(count, LEAST_SLOPE - 1)]
        fitted = lsq_linear(
            np.vstack([model, penalty]), np.r_[y, np.zeros(count - 1)], (lower, np.inf), "bvls"
        ).x
        if (misfit := np.sqrt(np.mean((model @ fitted - y) ** 2))) > LARGEST_MISFIT:
            raise InputError(
                f"no curve with a rising stress comes within {LARGEST_MISFIT:.0%} of these points "
                f"(the best is off by {misfit:.0%}); remove the noisy rows, or fit a law"
            )
        limits = float(curve.shear_rate[0]), float(curve.shear_rate[-1])
        return cls(fitted[0], knots, to_bends @ fitted[1:], rounding, limits)

    def viscosity(self, shear_rate: Any, backend: Backend) -> Any:
        number, functions = backend.number, backend.functions
        x, rounding = functions["log"](shear_rate), number(self.rounding)
        logarithm = number(self.level)
        for knot, bend in zip(self.knots, self.bends, strict=True):
            logarithm = logarithm + number(bend) * _ramp(
                x - number(knot), rounding, functions["sqrt"]
            )
        return functions["exp"](logarithm)


def _ramp(x: Any, rounding: Any, sqrt: Any = np.sqrt) -> Any:
    """max(x, 0), with its corner rounded."""
    return (x + sqrt(x**2 + rounding**2)) / 2
