"""A colour scale that suits a field's values, and its bar."""

import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Colormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator

from varvisc.plots.style import LETTERS_PER_INCH, number, power_of_ten

BANDS = 24
SIGNED_BANDS = 40
OUTLYING_PERCENT = 0.3  # of the nodes at each end: a corner's singularity would take the range
OUTLYING_GAP = 0.25  # of the range: an extreme that is nearer is no outlier
INVISIBLE = 1 / 256  # of the range: what is beyond it by less has the same colour anyway
LOGARITHMIC_RATIO = 5
PLATEAU_SHARE = 0.05  # of the nodes, within a tenth of a band of one level
LEAST_UPRIGHT_BAR = 2.0  # inches
_EXTENDS = {(0, 0): "neither", (1, 0): "min", (0, 1): "max", (1, 1): "both"}


@dataclass(frozen=True)
class Scale:
    levels: np.ndarray
    """The bounds of its bands, which are even on its bar."""
    clips: tuple[bool, bool]
    """Whether there are values below it, and above."""
    is_logarithmic: bool = False

    @property
    def norm(self) -> Normalize:
        return (LogNorm if self.is_logarithmic else Normalize)(self.levels[0], self.levels[-1])

    def banded(self, name: str) -> Colormap:
        return colormaps[name].resampled(len(self.levels) - 1)

    def ticks(self, most: int) -> tuple[np.ndarray, list[str], int]:
        """Their values and texts, and the power of ten that the texts leave out."""
        low, high = self.levels[[0, -1]]

        def inside(ticks: Any) -> np.ndarray:
            return ticks[np.abs(self.norm(ticks) - 0.5) <= 0.5 + 1e-9]

        if self.is_logarithmic:
            for steps in ((1, 2, 5), (1, 3), (1,)):
                ticks = inside(LogLocator(subs=steps, numticks=99).tick_values(low, high))
                if len(ticks) <= most + 1:
                    break
            ticks = ticks[:: -(-len(ticks) // (most + 1))]
            return ticks, list(map(number, ticks)), 0
        ticks = inside(MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(low, high))
        power = int(np.floor(np.log10(np.abs(ticks).max())))
        power = 0 if -3 < power < 5 else 3 * (power // 3)
        decimals = max(power - int(np.floor(np.log10(ticks[1] - ticks[0]) + 1e-6)), 0)
        texts = [f"{tick / 10.0**power:z.{decimals}f}" for tick in ticks]
        return ticks, [text.replace("-", "\N{MINUS SIGN}") for text in texts], power


def _without_outliers(values: np.ndarray) -> tuple[float, float]:
    low, high = np.percentile(values, [OUTLYING_PERCENT, 100 - OUTLYING_PERCENT])
    gap = OUTLYING_GAP * (high - low) or np.inf
    least, most = values.min(), values.max()
    return least if low - least <= gap else low, most if most - high <= gap else high


def _round_levels(values: np.ndarray, low: float, high: float, is_signed: bool) -> np.ndarray:
    if high - low <= 1e-9 * abs(low):  # a constant, whose round-off is not worth showing
        half = 0.05 * (abs(low) or 1)
        return np.linspace(low - half, high + half, BANDS)  # with no level at the constant
    if is_signed:
        return np.asarray(MaxNLocator(SIGNED_BANDS, symmetric=True).tick_values(low, high))
    levels = np.asarray(MaxNLocator(BANDS, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))

    def is_needless(level: float, beyond: float) -> bool:
        """An end band that holds nothing, or only a plateau's ripples, which would be speckles."""
        on_the_level = np.abs(values - level) < (levels[1] - levels[0]) / 10
        is_ripple = on_the_level.mean() > PLATEAU_SHARE and beyond < (levels[1] - levels[0]) / 2
        return bool(is_ripple or beyond < INVISIBLE * (high - low))

    first = 1 if is_needless(levels[1], levels[1] - low) else 0
    return levels[first : -1 if is_needless(levels[-2], high - levels[-2]) else None]


def scale_of(
    values: np.ndarray,
    limits: Any = None,
    *,
    is_signed: bool = False,
    from_zero: bool = False,
    may_be_logarithmic: bool = False,
) -> Scale:
    """Between `limits`, if there are any."""
    values = values[np.isfinite(values)]
    is_logarithmic = False
    if may_be_logarithmic and values.min() > 0:
        low, high = limits or np.exp(_without_outliers(np.log(values)))
        is_logarithmic = bool(0 < LOGARITHMIC_RATIO * low <= high)
    if is_logarithmic:
        levels = np.geomspace(low, high, BANDS + 1)
    elif limits:
        levels = np.linspace(limits[0], limits[1], 21)
    else:
        low, high = _without_outliers(values)
        if from_zero:
            low, high = 0, high or 1
        levels = _round_levels(values, low, high, is_signed)
    norm = Scale(levels, (False, False), is_logarithmic).norm
    clips = bool(norm(values.min()) < -INVISIBLE), bool(norm(values.max()) > 1 + INVISIBLE)
    return Scale(levels, clips, is_logarithmic)


def bar_label(name: str, unit: str, power: int) -> str:
    """The ticks' common factor goes with the unit, where it overprints nothing."""
    unit = f"{power_of_ten(power)} {unit}".strip() if power else unit
    return f"{name} ({unit})" if unit else name


def colour_bar(figure: Figure, scale: Scale, colours: Colormap, name: str, unit: str = "") -> None:
    """Beside the panels, or under them if they are too low for it. An end that clips is pointed."""
    height = figure.get_figheight()
    if height < LEAST_UPRIGHT_BAR:
        length, most = 3.6, 6
        figure.set_figheight(height + 0.6)
        place: dict[str, Any] = {"location": "bottom", "shrink": 0.6, "pad": 0.04}
    else:
        length = min(height - 0.8, 3.6)
        most = min(round(3 * length), 8)
        place = {"shrink": length / (height - 0.8), "pad": 0.02}
    ticks, texts, power = scale.ticks(most)
    bar = figure.colorbar(
        ScalarMappable(scale.norm, colours),
        ax=figure.axes,
        extend=_EXTENDS[scale.clips],
        aspect=length / 0.13,
        **place,
    )
    bar.set_ticks(list(ticks), labels=texts)
    bar.long_axis.set_minor_locator(NullLocator())
    bar.ax.tick_params(direction="out", length=2)
    bar.set_label(textwrap.fill(bar_label(name, unit, power), round(LETTERS_PER_INCH * length)))
