"""Developed flow against its exact solution, and what each outlet does to it."""

import xarray as xr

from varvisc.analysis.runs import each, options_of, sweep_of
from varvisc.plots.curves import curve_style
from varvisc.plots.output import Output
from varvisc.plots.style import grid, legend_above
from varvisc.plots.tables import frame_of

_ERRORS = {
    f"{n}_error": n.replace("_", " ") for n in ("pressure_gradient", "profile", "wall_shear")
}


def developed_flow(dataset: xr.Dataset, output: Output) -> None:
    sweep, tolerance = sweep_of(dataset), options_of(dataset)["tolerance"]
    output.checks(dataset)
    columns = {name: f"{label} error" for name, label in _ERRORS.items()}
    output.table(
        "disturbance",
        frame_of(
            dataset.max("x"), sweep, {**columns, "reach": "reach", "final_change": "last change"}
        ),
        "The largest relative errors, and their reach: how many heights or diameters upstream of "
        f"the outlet any of them still exceeds {tolerance:g}, within the stretch that is compared.",
        digits=3,
    )
    figure, axes = grid(2, 3, 2.0)
    for index, (labels, part) in enumerate(each(dataset, sweep)):
        style = curve_style(dataset, labels, index)
        for panel, name in zip(axes[0], _ERRORS, strict=True):
            panel.semilogy(part["x"], part[name], **style)
        deviation = part["outlet_profile"] - part["exact_profile"]
        profiles = part["outlet_profile"], deviation, part["outlet_cross_profile"]
        for panel, profile in zip(axes[1], profiles, strict=True):
            panel.plot(profile, part["r"], **style)
    exact = dataset["exact_profile"].max(sweep)[1::3]
    axes[1, 0].plot(exact, exact["r"], "k+", markeredgewidth=0.7, label="exact")
    for panel, label in zip(axes[0], _ERRORS.values(), strict=True):
        panel.axhline(tolerance, color="k", linewidth=0.7, label="tolerance")
        panel.set(title=label, xlabel="$x$", ylim=(tolerance / 1000, 3))
    for panel, label in zip(axes[1], ("$u_x$", "$u_x$ less the exact", "$u_y$"), strict=True):
        panel.set_xlabel(f"{label} on the outlet")
    axes[0, 0].set_ylabel("relative error")
    axes[1, 0].set_ylabel("$y$")
    legend_above(figure)
    output.figure(
        "developed_flow",
        figure,
        "Errors against developed flow up to the outlet, and the flow on it.",
    )
