"""Quantities that vary in time only: a number, a formula in t, or a waveform."""

from collections.abc import Callable
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo

from varvisc.schema import InputFile, Model, Name, Number, Positive, checked_formula
from varvisc.tables import formula
from varvisc.tables.waveform import read_waveform

_SAMPLES = 2**14


class Waveform(Model):
    file: InputFile
    """A table of time and value, interpolated linearly: CSV, SimVascular's or OpenFOAM's."""
    columns: Annotated[list[Name], Field(min_length=2, max_length=2)] | None = None
    """Headings of the time and value columns, if the file has more than two."""
    periodic: bool = False
    """Repeat the waveform; its period runs from the first row to the last."""
    scale: Number = 1.0
    """Factor on the values, such as 1e-6 for mL/s."""
    time_scale: Positive = 1.0
    """Factor on the times, such as 1e-3 for milliseconds."""

    def read(self) -> tuple[np.ndarray, np.ndarray]:
        times, values = read_waveform(self.file, self.columns)
        return times * self.time_scale, values * self.scale


def _signal(value: Any, info: ValidationInfo) -> Any:
    if isinstance(value, str) and value.lower().endswith((".csv", ".tsv", ".txt", ".dat", ".flow")):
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


def period_of(signal: str | float | Waveform, step: float) -> float | None:
    """The time after which a signal repeats, if it does. A formula's is sought from `step`
    upwards."""
    if isinstance(signal, Waveform):
        return float(np.ptp(signal.read()[0])) if signal.periodic else None
    from scipy.optimize import least_squares
    from scipy.signal import correlate

    amplitude = function_of_time(signal)
    for window in step * 64 * 8.0 ** np.arange(6):
        times = np.linspace(0, window, _SAMPLES)
        values, half = amplitude(times), _SAMPLES // 2
        if not np.isfinite(values).all():
            break
        values = values - values.mean()
        # The squared distance between the first half and its copy, for each shift.
        squares = np.convolve(values**2, np.ones(half), "valid")
        gaps = (
            squares + squares[0] - 2 * correlate(values, values[:half], "valid")
        ) / squares.max()
        dips = np.flatnonzero((gaps[1:-1] < np.minimum(gaps[:-2], gaps[2:])) & (gaps[1:-1] < 0.01))
        for shift in times[dips[:8] + 1]:
            fit = least_squares(
                lambda period, times=times: amplitude(times + period) - amplitude(times),
                shift,
                x_scale=shift,
                gtol=None,
                xtol=1e-14,
            )
            if fit.x[0] > shift / 2 and np.abs(fit.fun).mean() < 1e-6 * np.ptp(values):
                return float(fit.x[0])
    return None
