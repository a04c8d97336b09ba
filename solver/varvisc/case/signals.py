"""Quantities that vary in time only: a number, a formula in t, or a waveform."""

from collections.abc import Callable
from functools import lru_cache
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo

from varvisc.schema import InputFile, Model, Name, Number, Positive, checked_formula
from varvisc.tables import formula
from varvisc.tables.sheets import WORKBOOKS
from varvisc.tables.waveform import read_waveform

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".flow", ".prof", *WORKBOOKS)
_SAMPLES = 2**14
_WINDOWS = 1e-6 * 8.0 ** np.arange(16)  # in which a formula's period is sought


class Waveform(Model):
    file: InputFile
    """A table of time and value, interpolated linearly: CSV, a workbook, SimVascular's or
    OpenFOAM's."""
    columns: Annotated[list[Name], Field(min_length=2, max_length=2)] | None = None
    """Headings or numbers of the time and value columns, if the file has more than two."""
    sheet: Name | None = None
    """A workbook's sheet, if several have numbers."""
    periodic: bool = False
    """Repeat the waveform; its period runs from the first row to the last."""
    scale: Number = 1.0
    """Factor on the values as the file has them, or their unit, such as `mL/s`. In a case with
    units, the default is the unit in their heading."""
    time_scale: Positive = 1.0
    """The same for the times."""

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        times, values = read_waveform(self.file, self.columns, self.sheet)
        return times * self.time_scale, values * self.scale


def names_a_waveform(value: Any) -> bool:
    return isinstance(value, str) and value.lower().endswith(_SUFFIXES)


def _signal(value: Any, info: ValidationInfo) -> Any:
    if names_a_waveform(value):
        value = {"file": value}
    if isinstance(value, dict):
        return Waveform.model_validate(value, context=info.context)
    return checked_formula("t")(value)


Signal = Annotated[str | float | Waveform, BeforeValidator(_signal)]


def varies(signal: str | float | Waveform) -> bool:
    if isinstance(signal, Waveform):
        return bool(np.ptp(signal.read()[1]))
    return formula.mentions(signal, "t")


def function_of_time(signal: str | float | Waveform) -> Callable[[Any], Any]:
    if not isinstance(signal, Waveform):

        def from_formula(time: Any) -> Any:
            time = np.asarray(time, dtype=float)
            with np.errstate(all="ignore"):
                return formula.evaluate(signal, {"t": time}, formula.NUMPY) + 0 * time

        return from_formula

    times, values = signal.read()
    if signal.periodic:
        return lambda time: np.interp(times[0] + (time - times[0]) % np.ptp(times), times, values)
    return lambda time: np.interp(time, times, values)


def period_of(signal: str | float | Waveform) -> float | None:
    """The time after which a signal repeats, if it does."""
    if isinstance(signal, Waveform):
        return float(np.ptp(signal.read()[0])) if signal.periodic else None
    return _period_of_formula(signal)


@lru_cache(maxsize=256)
def _period_of_formula(text: str | float) -> float | None:
    amplitude, half = function_of_time(text), _SAMPLES // 2
    for window in _WINDOWS:
        times = np.linspace(0, window, _SAMPLES)
        values = amplitude(times)
        if not np.isfinite(values).all() or np.abs(values).max() > 1e100:
            break
        if not np.ptp(values[half:]) > 1e-6 * np.abs(values).max():
            continue
        values = values - values.mean()
        # The squared distance between the first half and its copy, for each shift.
        sums = np.r_[0, np.cumsum(values**2)]
        squares = sums[half:] - sums[:-half]
        spectrum = np.fft.rfft(values) * np.fft.rfft(values[:half], _SAMPLES).conj()
        gaps = (squares + squares[0] - 2 * np.fft.irfft(spectrum)[: half + 1]) / squares.max()
        dips = np.flatnonzero((gaps[1:-1] < np.minimum(gaps[:-2], gaps[2:])) & (gaps[1:-1] < 0.01))
        for shift in times[dips[dips > 16][:8] + 1]:
            if period := _refined(amplitude, times[::7], shift, times[1]):
                return period
    return None


def _refined(
    amplitude: Callable[[Any], Any], times: np.ndarray, shift: float, within: float
) -> float | None:
    """The period near this shift, if there is one. Zooming in works for square waves too."""
    values = amplitude(times)
    for _ in range(16):
        shifts = shift + within * np.linspace(-1, 1, 9)
        gaps = np.abs(amplitude(times + shifts[:, None]) - values).mean(axis=1)
        shift, within = float(np.median(shifts[gaps == gaps.min()])), within / 4
    for digits in range(1, 12):  # people write round periods
        gap = np.abs(amplitude(times + (period := float(f"{shift:.{digits}g}"))) - values)
        if abs(period / shift - 1) < 1e-3 and np.percentile(gap, 99) < 1e-8 * np.ptp(values):
            return period if gap.mean() < 1e-3 * np.abs(values - values.mean()).mean() else None
    return None
