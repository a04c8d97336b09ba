"""What the flow carries: its bulk value, how well it is mixed, and its flux."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from varvisc.measures.quantity import Series, quantity
from varvisc.measures.readings import Readings
from varvisc.storage import variables as of

UNIFORM = 1e-6  # of a scalar's size: smaller differences are round-off


def _own(run: Readings, scalar: str, histories: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    column = run.case.reported_species.index(scalar)
    return {where: values[:, column] for where, values in histories.items()}


def _field(run: Readings, scalar: str) -> np.ndarray:
    return run.run["scalar"].sel(species=scalar).values


def _scale(run: Readings, scalar: str) -> dict[str, Any]:
    """A temperature is judged by its rise, and an age not by the great one at the wall."""
    field, carried = _field(run, scalar), _own(run, scalar, run.histories("carried_scalar"))
    passing = [n for n in carried if abs(run.flow_rates[n][-1]) > run.flow / 100 > 0]
    bulks = [carried[name][-1] / run.flow_rates[name][-1] for name in passing]
    deviations = _own(run, scalar, run.histories("scalar_deviation"))
    spread = max(np.ptp(bulks), *(deviations[n][-1] for n in passing)) if passing else np.ptp(field)
    floor = max(spread / 10, np.ptp(np.percentile(field, [0, 50])) / 10, UNIFORM * abs(field).max())
    return {"floor": floor, "origin": float(np.clip(0, field.min(), field.max()))}


def _is_downstream(run: Readings, where: str) -> bool:
    return where in run.outlets or where in run.case.sections


@quantity("bulk {scalar} at {where}", "value")
def bulk(run: Readings, scalar: str) -> Iterator[Series]:
    """As it would be in a cup that caught the flow."""
    scale = _scale(run, scalar)
    for where, carried in _own(run, scalar, run.histories("carried_scalar")).items():
        if run.typical(rates := run.flow_rates[where]) > run.flow / 1000 > 0:
            yield Series(where, carried, _is_downstream(run, where), over=rates, **scale)


@quantity("mixing index of {scalar} at {where}", of.NUMBER)
def mixing_index(run: Readings, scalar: str) -> Iterator[Series]:
    """1 − σ/σ₀, weighted by the flow, where σ₀ is the deviation in all that enters."""
    deviations = _own(run, scalar, run.histories("scalar_deviation"))
    carried = _own(run, scalar, run.histories("carried_scalar"))
    parts = [run.within(np.c_[run.flow_rates[n], carried[n], deviations[n]]) for n in run.entering]
    known = np.isfinite(parts).all(axis=-1, keepdims=True) if parts else False
    rates, amounts, spreads = np.where(known, parts, 0).reshape(-1, len(run.weights), 3).T
    if not (entered := run.weights[:, None] * rates.clip(max=0)).any():
        return
    shares, bulks = entered / entered.sum(), amounts / np.where(rates < 0, rates, 1)
    given = np.sqrt(np.sum(shares * (spreads**2 + (bulks - np.sum(shares * bulks)) ** 2)))
    if not given > max(UNIFORM * abs(_field(run, scalar)).max(), 1e-300):
        return
    for where, deviation in deviations.items():
        if _is_downstream(run, where):
            flow = np.abs(run.flow_rates[where])
            yield Series(where, flow * (1 - deviation / given), True, 0.02, over=flow)


@quantity("flux of {scalar} through {where}", "flux")
def flux(run: Readings, scalar: str) -> Iterator[Series]:
    """What an opening carries is counted from zero, and so says nothing of a wall's flux."""
    fluxes = _own(run, scalar, run.histories("scalar_flux"))
    species, rates = run.case.species[scalar], run.flow_rates
    level = species.capacity * float(np.median(_field(run, scalar)))
    largest = max(run.typical(values - level * rates.get(n, 0)) for n, values in fluxes.items())
    for where, values in fluxes.items():
        is_exchanged = where in species.boundaries and where not in rates
        yield Series(where, values, is_exchanged, largest / 10)


@quantity("{scalar} at {where}", "value")
def scalar(run: Readings, scalar: str) -> Iterator[Series]:
    """At a probe, or the mean over a surface."""
    scale, probes = _scale(run, scalar), run.at_probes("scalar")
    for where, values in _own(run, scalar, run.histories("scalar") | probes).items():
        yield Series(where, values, where in probes, **scale)
