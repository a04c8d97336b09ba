"""Steady flows against their published answers."""

import xarray as xr

from varvisc.analysis.runs import each, sweep_of
from varvisc.plots.curves import curve_style
from varvisc.plots.fields import field_figure, speed
from varvisc.plots.output import Output
from varvisc.plots.style import grid, legend_above, title
from varvisc.plots.tables import frame_of

_POINTS = {
    "color": "k",
    "marker": "o",
    "markerfacecolor": "none",
    "markeredgewidth": 0.7,
    "linestyle": "",
}


def checks_and_speed(dataset: xr.Dataset, output: Output) -> None:
    output.checks(dataset)
    panels = [(title(labels), output.run(m)) for labels, m in each(dataset, sweep_of(dataset))]
    output.figure("speed", field_figure(panels, speed, "speed"), "The speed.")


def checks_alone(dataset: xr.Dataset, output: Output) -> None:
    output.checks(dataset)


def checks_and_temperature(dataset: xr.Dataset, output: Output) -> None:
    output.checks(dataset)
    panels = [(title(labels), output.run(m)) for labels, m in each(dataset, sweep_of(dataset))]
    figure = field_figure(panels, lambda run: run["scalar"].values[:, 0], "temperature")
    output.figure("temperature", figure, "The temperature.")


def gartling(dataset: xr.Dataset, output: Output) -> None:
    output.checks(dataset)
    figure, axes = grid(1, 1, 2.2)
    panel = axes[0, 0]
    for labels, part in each(dataset, sweep_of(dataset)):
        for wall in ("lower", "upper"):
            panel.plot(part["x"], part[f"{wall}_wall_shear"], label=f"{wall} wall {title(labels)}")
    panel.axhline(0, color="k", linewidth=0.6)
    panel.plot(part["reference"], 0 * part["reference"], **_POINTS, label="Gartling")
    panel.set(xlabel="$x$", ylabel="wall shear stress", xlim=(0, 20))
    legend_above(figure)
    output.figure(
        "wall_shear",
        figure,
        "The wall shear stress changes sign where the flow separates or reattaches.",
    )


def nozzle(dataset: xr.Dataset, output: Output) -> None:
    sweep = sweep_of(dataset)
    output.checks(dataset)
    dataset["gap"] = (dataset["station_ours"] - dataset["station_measured"]) / dataset[
        "station_deviation"
    ]
    columns = {f"station_{name}": f"{name} (m/s)" for name in ("ours", "measured", "deviation")}
    source = "the laboratories' PIV in the FDA's data set (Hariharan and others, 2011)"
    output.table(
        "stations",
        frame_of(dataset, [*sweep, "station"], columns | {"gap": "difference in deviations"}),
        f"The speed on the axis, at stations in mm, against {source}.",
        digits=3,
    )
    figure, axes = grid(1, 2, 2.4)
    for index, (labels, part) in enumerate(each(dataset, sweep)):
        style = curve_style(dataset, labels, index) | ({} if labels else {"label": "varvisc"})
        for panel, name in zip(axes[0], ("axial_speed", "axial_pressure"), strict=True):
            panel.plot(part["x"], part[name], **style)
    measured = (part[name] for name in ("station", "station_measured", "station_deviation"))
    axes[0, 0].errorbar(
        *measured, **_POINTS, elinewidth=0.7, capsize=2, label="PIV, ± one standard deviation"
    )
    for panel, label in zip(
        axes[0], ("speed on the axis (m/s)", "$p - p$(32 mm) (Pa)"), strict=True
    ):
        panel.set(xlabel="$x$ (mm)", ylabel=label)
    legend_above(figure)
    output.figure(
        "axis", figure, f"The FDA nozzle at a throat Reynolds number of 500, against {source}."
    )
