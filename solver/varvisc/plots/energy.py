"""Unforced decay: the energy against the theorems' bounds, and where it grows."""

import numpy as np
import xarray as xr
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch

from varvisc.analysis.runs import each, sweep_of
from varvisc.plots.curves import curve_style
from varvisc.plots.output import Output
from varvisc.plots.style import form_name, grid, legend_above, title
from varvisc.plots.tables import frame_of

_OUTCOMES = {
    "falls in every step": "#dbe9f4",
    "rises in some step": "#f5c26b",
    "rises above its start": "#c5421a",
}


def _tables(dataset: xr.Dataset, output: Output) -> None:
    output.checks(dataset)
    columns = {"grows": "energy rises", "largest_step_gain": "largest relative change in a step"}
    columns |= {"log_peak_energy": "log10 of peak E/E₁", "growth_exponent": "theorem's exponent"}
    output.table(
        "growth",
        frame_of(dataset, sweep_of(dataset), {**columns, "failure": "failure"}),
        "Growth of the BDF2 energy E after the first step, and the exponent that the form's "
        "theorem allows over the run.",
        digits=3,
    )


def _energy(dataset: xr.Dataset, output: Output) -> None:
    forms, ratios = dataset["formulation"].values, dataset["ratio"].values
    figure, axes = grid(len(ratios), len(forms), 1.45, sharex=True, sharey=True)
    for row, ratio in zip(axes, ratios, strict=True):
        for panel, form in zip(row, forms, strict=True):
            part = dataset.sel(formulation=form, ratio=ratio)
            for index, (labels, run) in enumerate(each(part, ["tau"])):
                panel.plot(run["step"], run["log_energy"], color=f"C{index}", label=title(labels))
                panel.plot(run["step"], run["log_bound"], ":", color=f"C{index}")
            panel.plot([], [], "k:", label="bound")
            panel.set(
                xscale="log", xlabel="step", title=form_name(form) if ratio == ratios[0] else ""
            )
            panel.set_yscale("symlog", linthresh=0.1, linscale=0.6)
            panel.set(ylim=(-60, 1e4), yticks=[-10, -0.1, 0.1, 10, 1e3])
            panel.set_ylabel(f"ratio {ratio:g}\n" + r"$\log_{10} E_n/E_1$")
            panel.minorticks_off()
            panel.label_outer()
    legend_above(figure)
    output.figure(
        "energy",
        figure,
        "The BDF2 energy (solid) and the bound of each form's theorem (dotted), by the ratio of "
        "the largest to the least viscosity. The axis is itself logarithmic in the logarithm; a "
        "bound that is not seen lies above it.",
    )


def decay(dataset: xr.Dataset, output: Output) -> None:
    _tables(dataset, output)
    _energy(dataset, output)
    forms = dataset["formulation"].values
    outcome = dataset["grows"].astype(int) + ~(dataset["log_peak_energy"] <= 0)
    figure, axes = grid(1, len(forms), 2.0, sharey=True)
    for panel, form in zip(axes.flat, forms, strict=True):
        values = outcome.sel(formulation=form).transpose("ratio", "tau")
        colours = ListedColormap(list(_OUTCOMES.values()))
        panel.pcolormesh(values.values, cmap=colours, vmin=0, vmax=2, edgecolors="w", linewidth=1)
        for axis, name in ((panel.xaxis, "tau"), (panel.yaxis, "ratio")):
            axis.set_ticks(
                np.arange(values.sizes[name]) + 0.5, [f"{v:g}" for v in values[name].values]
            )
        panel.set(title=form_name(form), xlabel=r"$\tau$")
        panel.tick_params(length=0, labelsize=8)
    axes[0, 0].set_ylabel(r"$\nu_\mathrm{max}/\nu_\mathrm{min}$")
    keys = [Patch(color=colour, label=label) for label, colour in _OUTCOMES.items()]
    figure.legend(handles=keys, loc="outside upper center", ncols=3)
    output.figure("growth_map", figure, "Where the BDF2 energy of an unforced flow grows.")


def energy_identity(dataset: xr.Dataset, output: Output) -> None:
    _tables(dataset, output)
    groups = list(each(dataset, ["convection"]))
    figure, axes = grid(1, len(groups), 2.4, sharey=True)
    for panel, (labels, part) in zip(axes.flat, groups, strict=True):
        for index, (step, run) in enumerate(each(part, ["tau"])):
            defect = run["identity_defect"].clip(1e-17)
            panel.semilogy(run["step"], defect, **curve_style(dataset, step, index))
        panel.set(title=f"{labels['convection'].replace('_', '-')} convection", xlabel="step")
    axes[0, 0].set_ylabel("relative defect")
    legend_above(figure)
    output.figure("identity", figure, "The defect of SD's energy identity, relative to the energy.")
