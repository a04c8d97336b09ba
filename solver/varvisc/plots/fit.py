"""A flow curve, and the laws that were fitted to it."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from varvisc.errors import InputError
from varvisc.physics.fitting import Fit
from varvisc.plots.style import DASHES, grid, legend_above
from varvisc.storage.atomic import atomic
from varvisc.tables.flow_curve import FlowCurve

SHOWN = 3
POINTS = {"marker": "o", "markerfacecolor": "none", "linestyle": "", "markeredgewidth": 0.7}


def save(figure: Figure, path: Path) -> None:
    if path.suffix.lower() not in (".png", ".pdf", ".svg"):
        raise InputError(f"{path}: the figure must end in .png, .pdf or .svg")
    with atomic(path) as partial:
        figure.savefig(partial, format=path.suffix[1:].lower())


def draw_fit(curve: FlowCurve, fits: list[Fit], path: Path) -> None:
    figure, axes = grid(1, 3, 2.2)
    (stress, viscosity, error), measured = axes[0], curve.shear_rate
    rates = np.geomspace(measured[0], measured[-1], 200)
    stress.loglog(measured, curve.stress, "k", **POINTS, label="measured")
    viscosity.loglog(measured, curve.viscosity, "k", **POINTS)
    error.axhline(0, color="k", linewidth=0.6)
    for index, fit in enumerate(fits[:SHOWN]):
        style = {"color": f"C{index}", "linestyle": DASHES[index]}
        stress.plot(
            rates, fit.law.at(rates) * rates, **style, label=f"{fit.law.law}, {fit.rms_error:.1%}"
        )
        viscosity.plot(rates, fit.law.at(rates), **style)
        error.semilogx(measured, 100 * fit.errors, **style)
    for panel, label in zip(
        axes[0], ("stress (Pa)", "viscosity (Pa s)", "fit less measured (%)"), strict=True
    ):
        panel.set(xlabel="shear rate (1/s)", ylabel=label)
    legend_above(figure)
    save(figure, path)
