"""Errors against the step or the cell size."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.ticker import NullFormatter

from varvisc.analysis.runs import each, sweep_of
from varvisc.physics.formulations import FORMULATIONS
from varvisc.plots.output import Output
from varvisc.plots.style import DASHES, form_style, grid, legend_above, title
from varvisc.plots.tables import frame_of

_GRADIENTS = ("projection", "quadratic", "cellwise")


def _slope(axes: Any, sizes: np.ndarray, errors: xr.DataArray, order: int) -> None:
    """A guide below the curves."""
    sizes = np.sort(sizes)
    guide = 0.35 * float(errors.min()) * (sizes / sizes[0]) ** order
    axes.plot(sizes, guide, color="0.45", linewidth=0.7)
    middle = np.sqrt(sizes[0] * sizes[-1]), np.sqrt(guide[0] * guide[-1])
    axes.annotate(
        f"slope {order}", middle, (4, -8), textcoords="offset points", color="0.35", size=8
    )


def paper_convergence(dataset: xr.Dataset, output: Output) -> None:
    columns: dict[str, str] = {}
    for field in "up":
        columns |= {f"e_{field}": f"e_{field}", f"paper_e_{field}": f"paper's e_{field}"}
        columns[f"rate_{field}"] = f"rate of e_{field}"
    output.table(
        "errors",
        frame_of(dataset, sweep_of(dataset), columns),
        "L² errors at the final time, beside the paper's Table 2. Round-off errors get no rate.",
    )
    setups = list(each(dataset, [n for n in sweep_of(dataset) if n not in ("formulation", "tau")]))
    figure, axes = grid(2, len(setups), 2.3, sharex=True)
    for column, (labels, part) in zip(axes.T, setups, strict=True):
        column[0].set_title(title(labels))
        for panel, field in zip(column, "up", strict=True):
            errors = part[f"e_{field}"].sortby("tau")
            for form in part["formulation"].values:
                panel.loglog(errors["tau"], errors.sel(formulation=form), **form_style(form, True))
            paper = part[f"paper_e_{field}"].transpose("tau", ...)
            if paper.notnull().any():
                lines = panel.loglog(paper["tau"], paper, "k+", markersize=5, markeredgewidth=0.7)
                lines[0].set_label("paper")
            if errors.max() > 1e-12:
                _slope(panel, errors["tau"].values, errors, 2)
            else:
                panel.text(0.4, 0.85, "round-off", transform=panel.transAxes, ha="center")
            panel.set(xlabel=r"$\tau$", ylabel=f"$e_{field}$")
        column[0].set_xlabel("")
    legend_above(figure)
    output.figure(
        "errors",
        figure,
        "Velocity and pressure errors against the time step. As stated, the test has no velocity "
        "error; the published set-up imposes the exact pressure on the boundary, and also gives it "
        "a constant null space.",
    )


def _method_style(method: str) -> dict[str, Any]:
    form, _, gradient = method.partition(" ")
    style = form_style(form, True) if form in FORMULATIONS else {"marker": "o", "label": form}
    if gradient in _GRADIENTS:
        style["linestyle"] = DASHES[_GRADIENTS.index(gradient)]
    return style | {"label": f"{style['label']} {gradient}".strip()}


def orders(dataset: xr.Dataset, output: Output) -> None:
    sweep, along, error = sweep_of(dataset), dataset.attrs["refined"], dataset.attrs["error"]
    what = "L² errors" if error == "e" else "L² differences from the run with the next smaller step"
    fields = {"u": "velocity", "p": "pressure"} | ({"tau": "stress"} if "e_tau" in dataset else {})
    columns: dict[str, str] = {}
    for field, name in fields.items():
        columns |= {f"{error}_{field}": name, f"rate_{field}": f"{name} order"}
    output.checks(dataset)
    output.table("orders", frame_of(dataset, sweep, columns), f"{what}, and their orders.", 3)

    across = [name for name in sweep if name not in (along, "method", "outflow")]
    down = [name for name in sweep if name == "outflow"]
    for field, name in fields.items():
        rows = [list(each(row, across)) for _, row in each(dataset, down)]
        figure, axes = grid(len(rows), len(rows[0]), 2.3, sharex=True, sharey=True)
        for line, row in zip(axes, rows, strict=True):
            for panel, (labels, part) in zip(line, row, strict=True):
                errors = part[f"{error}_{field}"].sortby(along).dropna(along, how="all")
                for method, curve in each(errors.to_dataset(), ["method"] * ("method" in sweep)):
                    style = _method_style(method.get("method", "GL"))
                    panel.loglog(errors[along], curve[errors.name], **style)
                _slope(
                    panel, errors[along].values, errors, 3 if (error, field) == ("e", "u") else 2
                )
                panel.set_title(title(labels | {key: part[key].item() for key in down}))
                panel.set_xticks(
                    errors[along], [f"1/{1 / size:g}" for size in errors[along].values]
                )
                panel.xaxis.set_minor_formatter(NullFormatter())
                panel.set(xlabel=r"$\tau$" if along == "tau" else "$h$")
                panel.set(ylabel=f"{name} {'error' if error == 'e' else 'difference'}")
                panel.label_outer()
        legend_above(figure, 4)
        output.figure(name, figure, f"Manufactured solution: {what} for the {name}.")
