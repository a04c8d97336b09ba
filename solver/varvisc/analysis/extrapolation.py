"""The error of the last of ever finer results, after Roache's grid convergence index."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# Roache has 1.25 and 3. The first is too little for meshes as coarse as users begin with.
SAFETY, SAFETY_UNCHECKED = 1.5, 3.0
SLOWEST = 0.5
CAUTION = 0.75  # a value at a point converges as this power of the dissipation's error
LEAST_GAIN = 0.8  # a round is taken to leave no more than this share of an error


class Orders(NamedTuple):
    """In halvings of the error for each level."""

    assured: float
    """What theory promises any smooth quantity."""
    best: float
    """What a fortunate one can reach. More is an accident of cancellation."""


class Estimate(NamedTuple):
    error: float
    order: float
    """The observed one; NaN if there is none."""
    asymptotic: bool


def estimate(values: Sequence[float], orders: Orders, noise: float) -> Estimate:
    """`noise` is what the solvers' tolerances leave in each value."""
    steps = np.diff(values[-3:])
    if not len(steps):
        return Estimate(np.nan, np.nan, False)
    last = abs(steps[-1])
    if np.abs(steps).max() <= noise:
        return Estimate(noise, np.nan, True)
    if len(steps) == 1:
        return Estimate(SAFETY_UNCHECKED * last / (2**orders.assured - 1), np.nan, False)
    ratio = steps[0] / (steps[1] or noise)
    order = float(np.log2(ratio)) if ratio > 0 else np.nan
    if SLOWEST <= order <= orders.best + 0.5:
        # An order above the assured one may be two errors of opposite sign. It is not counted on,
        # and the last step is taken halfway to what the one before would suggest.
        trusted = min(order, orders.assured)
        step = last * 2 ** ((order - trusted) / 2)
        return Estimate(max(SAFETY * step / (2**trusted - 1), noise), order, True)
    if abs(ratio) > 2:  # it converges, but by turns or too fast to be believed
        return Estimate(max(last, abs(steps[0]) / 2 ** (orders.assured + 1), noise), order, False)
    return Estimate(SAFETY_UNCHECKED * float(np.abs(steps).max()), order, False)


def estimate_locally(values: Sequence[float], sizes: Sequence[float], noise: float) -> Estimate:
    """The same for locally refined meshes, whose errors fall as their own indicators' `sizes` do.
    Each earlier mesh gives an estimate, and the largest counts."""
    values, shrunk = values[-3:], (sizes[-1] / np.array(sizes[-len(values[-3:]) : -1])) ** CAUTION
    if len(values) < 2:
        return Estimate(np.nan, np.nan, False)
    shrunk = shrunk.clip(max=LEAST_GAIN)
    errors = (values[-1] - np.array(values[:-1])) * shrunk / (1 - shrunk)
    agree = len(errors) == 2 and (errors.prod() > 0 or np.abs(errors).max() <= noise)
    safety = SAFETY if agree else SAFETY_UNCHECKED
    return Estimate(max(safety * float(np.abs(errors).max()), noise), np.nan, bool(agree))
