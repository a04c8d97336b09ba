"""The inflow profiles. Each gives the speed on a section, as a function of time."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from varvisc.case.boundaries import History, Inflow
from varvisc.case.model import Case
from varvisc.case.signals import Signal, function_of_time, period_of, varies
from varvisc.errors import InputError
from varvisc.meshing.boundary.section import Section

HARMONICS = 64
SAMPLES = 2**14


def inflow_velocity(case: Case, section: Section, inflow: Inflow) -> History:
    gauge = section.centre if inflow.flow_rate is None else section.flux
    (signal,) = inflow.signals().values()
    speed = PROFILES[inflow.profile](case, section, gauge, signal, inflow)
    return lambda time: np.outer(speed(time), section.direction)


def _scaled(shape: np.ndarray, gauge: np.ndarray, signal: Signal) -> History:
    amplitude, unit = function_of_time(signal), shape / (gauge @ shape)
    return lambda time: unit * amplitude(time)


def _plug(
    case: Case, section: Section, gauge: np.ndarray, signal: Signal, inflow: Inflow
) -> History:
    """`peak` is its mean speed: the nodes inside make up for those that the wall holds."""
    by_mean = section.flux / section.flux.sum()
    return _scaled(section.plug, by_mean if inflow.flow_rate is None else gauge, signal)


def _parabolic(
    case: Case, section: Section, gauge: np.ndarray, signal: Signal, _: Inflow
) -> History:
    return _scaled(section.parabolic, gauge, signal)


def _developed(
    case: Case, section: Section, gauge: np.ndarray, signal: Signal, _: Inflow
) -> History:
    """At each instant, the steady flow of that instant's amplitude."""
    amplitude = function_of_time(signal)
    steady = lru_cache(maxsize=1)(lambda value, time: section.flow(gauge, value, time))
    return lambda time: steady(float(amplitude(time)), time * case.viscosity.depends_on_time)


def _womersley(
    case: Case, section: Section, gauge: np.ndarray, signal: Signal, inflow: Inflow
) -> History:
    """Exact for a Newtonian fluid. Another keeps the viscosity of its developed r.m.s. flow."""
    if not varies(signal):
        return _developed(case, section, gauge, signal, inflow)
    amplitude, period = function_of_time(signal), inflow.period or period_of(signal)
    if period is None:
        raise InputError(
            "profile womersley needs a pulse that repeats: a periodic formula, a waveform with "
            "'periodic: true', or a 'period'"
        )
    values = amplitude(np.arange(SAMPLES) * period / SAMPLES)
    rms = float(np.sqrt(np.mean(values**2)))
    mean_shape = section.flow(gauge, rms, 0) / rms
    weights = 2 * np.fft.rfft(values)[1 : HARMONICS + 1] / SAMPLES
    present = np.flatnonzero(np.abs(weights) > 1e-9 * rms)
    weights, frequencies = weights[present], 2 * np.pi * (present + 1) / period
    shapes = np.array([section.harmonic(gauge, omega, mean_shape * rms) for omega in frequencies])

    def speed(time: float) -> np.ndarray:
        waves = weights * np.exp(1j * frequencies * time)
        # The mean's profile also takes what the series leaves out, so the amplitude is exact.
        return (waves @ shapes).real + mean_shape * (amplitude(time) - waves.real.sum())

    return speed


PROFILES: dict[str, Callable[[Case, Section, np.ndarray, Signal, Inflow], History]] = {
    "parabolic": _parabolic,
    "plug": _plug,
    "developed": _developed,
    "womersley": _womersley,
}
