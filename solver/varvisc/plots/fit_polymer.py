"""A frequency sweep and a flow curve, and the polymer that was fitted to them."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from varvisc.physics.spectrum import Spectrum
from varvisc.physics.thinning import PolymerFit
from varvisc.plots.fit import POINTS, SHOWN, save
from varvisc.plots.style import DASHES, grid
from varvisc.tables.flow_curve import FlowCurve
from varvisc.tables.frequency_sweep import FrequencySweep

_NAMES = {
    "oldroyd_b": "Oldroyd-B",
    "giesekus": "Giesekus",
    "ptt": "linear PTT",
    "exponential_ptt": "exponential PTT",
    "fene_p": "FENE-P",
}
_SYMBOLS = {"alpha": r"\alpha", "epsilon": r"\varepsilon", "extensibility": "L^2"}


def draw_polymer_fit(
    sweep: FrequencySweep, curve: FlowCurve | None, fits: list[PolymerFit], path: Path
) -> None:
    columns = 2 if curve else 1
    figure, axes = grid(2, columns, 1.6, sharex="col", height_ratios=(3, 1))
    figure.set_figwidth(figure.get_figwidth() * columns / 2)
    _draw_moduli(axes[0, 0], axes[1, 0], sweep, fits[0].spectrum)
    if curve:
        _draw_viscosity(axes[0, 1], axes[1, 1], curve, fits[:SHOWN])
    for error in axes[1]:
        error.axhline(0, color="k", linewidth=0.6)
        error.set(ylabel="error (%)", ymargin=0.15)
    figure.align_ylabels()
    save(figure, path)


def _draw_moduli(panel: Axes, error: Axes, sweep: FrequencySweep, spectrum: Spectrum) -> None:
    frequencies = np.geomspace(sweep.frequency[0], sweep.frequency[-1], 200)
    line, fitted = spectrum.modulus(frequencies), spectrum.modulus(sweep.frequency)
    for index, (part, name) in enumerate([(np.real, "$G$′"), (np.imag, "$G$′′")]):
        points: dict[str, Any] = POINTS | {"color": f"C{index}", "marker": "os"[index]}
        measured = part(sweep.modulus)
        panel.loglog(sweep.frequency, measured, **points, label=f"{name}, measured")
        panel.plot(frequencies, part(line), color=f"C{index}")
        error.plot(sweep.frequency, 100 * (part(fitted) / measured - 1), **points, markersize=3)
    count = len(spectrum.times)
    modes = f"{count} mode{'s' * (count > 1)}{' and a solvent' * bool(spectrum.solvent)}"
    panel.plot([], [], "k", label=modes)
    panel.legend(loc="lower right")
    panel.set_ylabel("modulus (Pa)")
    error.set_xlabel(r"angular frequency $\omega$ (rad/s)")


def _draw_viscosity(panel: Axes, error: Axes, curve: FlowCurve, fits: list[PolymerFit]) -> None:
    rates = np.geomspace(curve.shear_rate[0], curve.shear_rate[-1], 100)
    panel.loglog(curve.shear_rate, curve.viscosity, "k", **POINTS, label="measured")
    for index, fit in enumerate(fits):
        style: dict[str, Any] = {"color": f"C{index + 2}", "linestyle": DASHES[index]}
        label = _NAMES[fit.name]
        if fit.family.parameter:
            label += f", ${_SYMBOLS[fit.family.parameter]}$ = {fit.value:g}"
        panel.plot(rates, fit.viscosity(rates), **style, label=label)
        error.plot(curve.shear_rate, 100 * fit.errors, **style)
    panel.legend(loc="lower left")
    panel.set_ylabel("viscosity (Pa s)")
    error.set_xlabel(r"shear rate $\dot\gamma$ (1/s)")
