"""What `accuracy` did: its meshes, and how the answers moved from each to the last."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection

from varvisc.analysis.findings import assessments
from varvisc.analysis.runs import options_of
from varvisc.plots.fields import stacked_panels
from varvisc.plots.output import Output
from varvisc.plots.style import MARKERS, grid, legend_above, literal, plain_title
from varvisc.storage.netcdf import mesh_from_dataset

MOST_CURVES = 6


def _draw_edges(axes: Any, run: xr.Dataset, shown: list[int]) -> None:
    """In 3D, those of the boundary that faces the reader."""
    mesh = mesh_from_dataset(run)
    element, cells = mesh.element, mesh.cells
    if mesh.dimension == 3:
        element, cells = element.facet, mesh.facets[mesh.facet_normals[:, 3 - sum(shown)] > 0]
    edges = [
        (a, middle, b)
        for middle, (a, b, *more) in enumerate(element.extra_nodes, element.vertex_count)
        if not more
    ]
    nodes = cells[:, edges].reshape(-1, 3)
    lines = mesh.points[nodes[np.unique(nodes[:, 1], return_index=True)[1]]][..., shown]
    axes.add_collection(LineCollection(list(lines), colors="0.15", linewidths=0.2))


def refinement(dataset: xr.Dataset, output: Output) -> None:
    for index, (labels, found) in enumerate(assessments(dataset)):
        if len(meshes := found.get("meshes", [])) < 2:
            continue
        suffix, of = (
            f"_{index + 1}" * (index > 0),
            f", for {plain_title(labels, dataset)}" if labels else "",
        )
        ends = [
            (f"{m['unknowns']:,} unknowns", output.named_run(m["run"], dataset))
            for m in (meshes[0], meshes[-1])
        ]
        figure, drawn, shown = stacked_panels(ends)
        for axes, run in drawn:
            _draw_edges(axes, run, shown)
        output.figure(f"meshes{suffix}", figure, f"The first mesh and the last{of}.")

        figure, axes = grid(1, 1, 2.6)
        panel, errors = axes[0, 0], {row["quantity"]: row for row in found["answers"]}
        names = sorted(meshes[0]["gaps"], key=meshes[0]["gaps"].get, reverse=True)[:MOST_CURVES]
        for name, marker in zip(names, MARKERS, strict=False):
            gaps = [m["gaps"].get(name, np.nan) for m in meshes[:-1]] + [
                errors[name]["relative_error"]
            ]
            unknowns = [mesh["unknowns"] for mesh in meshes]
            panel.loglog(
                unknowns,
                gaps,
                marker=marker,
                markerfacecolor="none",
                label=literal(name.replace("_", " ").replace(".", ", ")),
            )
        tolerance = options_of(dataset)["accuracy"]["tolerance"]
        panel.axhline(tolerance, color="k", linewidth=0.7, linestyle=":", label="tolerance")
        panel.set(xlabel="unknowns", ylabel="relative error")
        legend_above(figure, 4)
        output.figure(
            f"refinement{suffix}",
            figure,
            f"Each mesh's distance from the final answer{of}. The last point is that answer's own "
            "error bar.",
        )
