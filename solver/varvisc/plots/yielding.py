"""The yield surface of a fluid with a yield stress."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.tri import Triangulation

from varvisc.physics.polymers import loading
from varvisc.plots.section import section
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

RED = "#e8000b"
HATCH = "/////"


def stress_over_yield(run: xr.Dataset) -> np.ndarray:
    scalars = {
        name: run["scalar"].sel(species=name).values
        for name in (run["species"].values.tolist() if "scalar" in run else ())
    }
    case, rate = case_of(run), run["shear_rate"].values
    where = run["points"].values, float(run["time"][-1]), scalars
    limit, stress = case.viscosity.yield_stress_at(*where), run["viscosity"].values * rate
    if case.polymer and np.any(limit):  # the stored viscosity is the whole fluid's
        solvent = case.viscosity.model_copy(update={"m": float(run["regularisation"])})
        stress = solvent.at(rate, *where) * rate
    # Where there is no yield stress, all has yielded.
    ratio = np.divide(stress, limit, np.full_like(stress, 2), where=np.greater(limit, 0))
    return (
        np.minimum(ratio, loading(case.polymer, run["polymer_stress"].values))
        if case.polymer
        else ratio
    )


def _smoothed(sheet: Triangulation, values: np.ndarray) -> np.ndarray:
    """In a plug the law turns the velocity's smallest errors into noise from node to node. This is
    one mean with the neighbours, by their nearness: more would shrink the plug."""
    one, other = np.vstack([sheet.edges, sheet.edges[:, ::-1]]).T
    lengths = np.hypot(sheet.x[one] - sheet.x[other], sheet.y[one] - sheet.y[other])
    weights = 1 / lengths.clip(1e-9 * lengths.max())
    total = np.bincount(one, weights, len(values)).clip(1e-300)
    return (values + np.bincount(one, weights * values[other], len(values)) / total) / 2


def yield_surfaces(figure: Figure, drawn: list[tuple[Any, xr.Dataset]], shown: list[int]) -> None:
    """With a legend, if any panel has something that has not yielded."""
    has_any = False
    for axes, run in drawn:
        if "yielded" not in run:
            continue
        sheet, ratio = section(mesh_from_dataset(run), stress_over_yield(run), shown)
        if (ratio := _smoothed(sheet, ratio)).min() >= 1:
            continue
        has_any = True
        plug = axes.tricontourf(sheet, ratio, [-1, 1], colors="none", hatches=[HATCH])
        plug.set(hatchcolor=RED, hatch_linewidth=0.35)
        if ratio.max() > 1:
            line = axes.tricontour(sheet, ratio, [1], colors=RED, linewidths=0.9)
            line.set_path_effects([withStroke(linewidth=1.6, foreground="w")])  # on any colour
    if has_any:
        keys = [
            Line2D([], [], color=RED, linewidth=0.9, label="yield surface"),
            Patch(fc="none", ec=RED, lw=0, hatch=HATCH, hatch_linewidth=0.35, label="not yielded"),
        ]
        figure.legend(handles=keys, loc="outside upper center", ncols=2)
        figure.set_figheight(figure.get_figheight() + 0.25)
