"""The figure of docs/performance.md, from the benchmarks' dataset."""

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from benchmarks.comparisons import mesh_series, summary
from benchmarks.dataset import QUANTITIES
from varvisc.plots.style import MARKERS, grid, legend_above


def error_against_time(dataset: xr.Dataset) -> Figure | None:
    """A row for each flow that has a reference and several meshes, if there is one."""
    runs = mesh_series(summary(dataset))
    if runs.empty:
        return None
    programs = list(runs["program"].unique())
    figure, axes = grid(runs["flow"].nunique(), len(QUANTITIES), 2.1, sharex="row")
    for panels, (flow, of_flow) in zip(axes, runs.groupby("flow", sort=False), strict=True):
        for panel, (name, words) in zip(panels, QUANTITIES.items(), strict=True):
            for program, meshes in of_flow.groupby("program", sort=False):
                index, errors = programs.index(program), 100 * meshes[f"{name}_error"].abs()
                style = {"color": f"C{index}", "marker": MARKERS[index], "markerfacecolor": "none"}
                panel.semilogx(meshes["cpu_seconds"], errors, label=program, **style)
            uncertainty = 100 * of_flow[f"{name}_uncertainty"].iloc[0]
            panel.axhspan(0, uncertainty, color="0.92", label="uncertainty of the reference")
            panel.axhline(100 * dataset.tolerance, color="0.4", linewidth=0.6, linestyle=":")
            panel.set(xlabel="CPU time (s)", ylabel=f"error in {words} (%)")
            panel.set_ylim(0, 1.05 * panel.get_ylim()[1])
            panel.set_title(flow, loc="left")
            panel.xaxis.set_major_locator(LogLocator(subs=(1, 2, 3, 5, 7)))
            panel.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
            panel.xaxis.set_minor_formatter(NullFormatter())
    legend_above(figure)
    return figure
