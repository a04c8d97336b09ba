"""Flow past a cylinder: the paper's vortex street, and the DFG benchmarks."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.colors import ListedColormap

from varvisc.analysis.runs import each, options_of, sweep_of
from varvisc.plots.colours import Scale, colour_bar
from varvisc.plots.curves import curve_style
from varvisc.plots.fields import field_figure, on_grid, speed, stacked_panels
from varvisc.plots.output import Output
from varvisc.plots.style import grid, legend_above, title
from varvisc.plots.tables import frame_of
from varvisc.storage.netcdf import mesh_from_dataset

_COEFFICIENTS = {"drag": "$c_D$", "lift": "$c_L$"}


def _streamlines(dataset: xr.Dataset, output: Output) -> None:
    members = each(dataset, sweep_of(dataset))
    figure, drawn, _ = stacked_panels([(title(labels), output.run(m)) for labels, m in members])
    scale = Scale(np.array([0, max(speed(run).max() for _, run in drawn)]), (False, False))
    pale = ListedColormap(colormaps["YlGnBu"](np.linspace(0, 0.62, 256)))  # under black lines
    for axes, run in drawn:
        x, y, velocity = on_grid(mesh_from_dataset(run), run["velocity"].values, [0, 1], 150_000)
        speeds = np.linalg.norm(velocity, axis=-1)
        axes.pcolormesh(x, y, speeds, norm=scale.norm, cmap=pale, rasterized=True)
        # Streamlines are the stream function's contours; it is constant across the cylinder.
        along = np.nan_to_num(velocity[..., 0])
        stream = np.cumsum(along, axis=0) - along / 2
        stream = np.where(np.isnan(speeds), np.nan, stream / stream[-1])
        # Closer together in the wake, whose flow is slow.
        spread = np.linspace(-1, 1, 34)[1:-1]
        levels = 0.5 + (spread + spread**3) / 4
        axes.contour(x, y, stream, levels, colors="k", linewidths=0.35)
    colour_bar(figure, scale, pale, "speed")
    output.figure("streamlines", figure, "Streamlines and speed at the final time.")


def _histories(dataset: xr.Dataset, output: Output, names: dict[str, str], caption: str) -> None:
    figure, axes = grid(len(names), 1, 1.6, sharex=True)
    for panel, (name, label) in zip(axes.flat, names.items(), strict=True):
        for index, (labels, part) in enumerate(each(dataset, sweep_of(dataset))):
            curve = part[name].dropna("time")
            panel.plot(curve["time"], curve, **curve_style(dataset, labels, index))
        later = dataset[name].isel(time=slice(dataset.sizes["time"] // 30, None))
        low, high = float(later.min()), float(later.max())
        panel.set(ylabel=label, ylim=(low - 0.1 * (high - low), high + 0.1 * (high - low)))
        panel.margins(x=0)
        for quantity in dataset.coords.get("quantity", xr.DataArray([])).values:
            if quantity.removeprefix("max ") == {"drag": "c_D", "lift": "c_L"}.get(name, "dp"):
                reference = float(dataset["reference"].sel(quantity=quantity))
                panel.axhline(reference, color="k", linewidth=0.6, linestyle=":", label="reference")
                panel.set_ylim(
                    np.sort(
                        [*panel.get_ylim(), *(reference + 0.1 * (high - low) * np.array([-1, 1]))]
                    )[[0, -1]]
                )
    axes[-1, 0].set_xlabel("$t$")
    legend_above(figure)
    output.figure("forces", figure, f"{caption} The first steps may be off the scale.")


def vortex_street(dataset: xr.Dataset, output: Output) -> None:
    _streamlines(dataset, output)
    _histories(dataset, output, _COEFFICIENTS, "Drag and lift coefficients, 2F/(Ū²D).")
    columns = {"cell_count": "cells", "strouhal": "St", "mean_drag": "mean c_D"}
    columns |= {"drag_amplitude": "c_D amplitude", "lift_amplitude": "c_L amplitude"}
    output.table(
        "shedding",
        frame_of(dataset, sweep_of(dataset), {**columns, "failure": "failure"}),
        f"The vortex street from t = {options_of(dataset)['measure_from']:g} on. St = fD/Ū, with f "
        "the lift's frequency and Ū the mean inflow speed.",
    )


def benchmark(dataset: xr.Dataset, output: Output) -> None:
    output.checks(dataset)
    names = {**_COEFFICIENTS, "pressure_difference": r"$\Delta p$"}
    _histories(
        dataset, output, names, "Drag, lift and pressure difference, and the published values."
    )
    panels = [(title(labels), output.run(m)) for labels, m in each(dataset, sweep_of(dataset))]
    output.figure("speed", field_figure(panels, speed, "speed"), "The final speed.")
