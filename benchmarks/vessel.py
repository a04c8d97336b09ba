"""From the bent vessel's surface to its wall shear: error against CPU time, here and in OpenFOAM.

Both times include the meshing. Needs Debian's `openfoam`.
"""

import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from scipy.interpolate import CloughTocher2DInterpolator

import bent_vessel
import snappy
from bent_vessel import BEAT, REFERENCE
from release import ROOT
from timed import ours
from varvisc.plots.style import grid, legend_above
from varvisc.storage.netcdf import mesh_from_dataset

Rows = Iterator[dict[str, Any]]
# Our factors on the default cell size, and OpenFOAM's cell size in millimetres with its steps.
FACTORS = {"steady": (1.4, 1, 0.8, 0.6), "beat": (1.4, 1, 0.8)}
CELLS = {
    "steady": ((0.4, 0), (0.32, 0), (0.25, 0), (0.16, 0)),
    "beat": ((0.4, 400), (0.32, 600), (0.25, 800)),
}
FINEST = {"steady": 0.45, "beat": 0.65}  # of the run whose map is the reference
ERRORS = ("pressure drop", "mean wall shear", "wall shear map")


def _ours(folder: Path, flow: str, factor: float) -> snappy.Answers:
    timing, run = ours(bent_vessel.case(folder, flow, size_factor=factor), folder)
    mesh, nodes = mesh_from_dataset(run), run["wall_node"].values
    areas = (mesh.mean_weights("wall") @ mesh.vertices_to_nodes)[nodes]
    drop = np.interp(BEAT / 2, run["time"], run["mean_pressure"].sel(patch="inlet"))
    shear = run["time_averaged_wall_shear"].values
    size = run.attrs["unknowns"]
    return snappy.Answers(size, timing.cpu_seconds, drop, mesh.points[nodes], areas, shear)


def _errors(found: snappy.Answers, flow: str, finest: snappy.Answers) -> list[float]:
    """In per cent."""
    flat = bent_vessel.unrolled(finest.points)
    flat = np.vstack([flat + turns * np.array([0, 2 * np.pi]) for turns in (-1, 0, 1)])
    true = CloughTocher2DInterpolator(flat, np.tile(finest.shear, 3))(
        bent_vessel.unrolled(found.points)
    )
    areas = found.areas * np.isfinite(true)
    gap = np.sqrt(np.nansum(areas * (found.shear - true) ** 2) / np.nansum(areas * true**2))
    values = found.drop, np.average(found.shear, weights=found.areas)
    return [*(100 * (np.divide(values, REFERENCE[flow]) - 1)), 100 * gap]


def vessel(folder: Path) -> Rows:
    if not shutil.which("simpleFoam"):
        raise SystemExit("this part needs simpleFoam: apt-get install openfoam")
    figure, axes = grid(2, 3, 2.1, sharex="row")
    for flow, panels in zip(FACTORS, axes, strict=True):
        _ours(folder, flow, FACTORS[flow][0])  # compiles the kernels
        finest = _ours(folder, flow, FINEST[flow])
        programs = {
            "varvisc": [_ours(folder, flow, factor) for factor in FACTORS[flow]],
            "OpenFOAM": [
                snappy.solve(folder / f"{flow}-{cell}", cell * 1e-3, steps)
                for cell, steps in CELLS[flow]
            ],
        }
        for (program, runs), marker in zip(programs.items(), "os", strict=True):
            errors = np.array([_errors(run, flow, finest) for run in runs])
            for panel, column in zip(panels, np.abs(errors.T), strict=True):
                seconds = [run.cpu_seconds for run in runs]
                panel.semilogx(seconds, column, f"{marker}-", markerfacecolor="none", label=program)
            for run, row in zip(runs, errors, strict=True):
                sizes = {"unknowns or cells": f"{run.size:,}", "CPU s": run.cpu_seconds}
                yield {
                    "flow": flow,
                    "program": program,
                    **sizes,
                    **dict(zip(ERRORS, row, strict=True)),
                }
        for panel, name in zip(panels, ERRORS, strict=True):
            panel.set(xlabel="CPU time (s)", ylabel=f"error in {name} (%)", ylim=(0, None))
            panel.set_title("steady" if flow == "steady" else "one beat", loc="left")
            ticks = [
                t
                for t in (5, 10, 20, 50, 100, 200)
                if panel.get_xlim()[0] < t < panel.get_xlim()[1]
            ]
            panel.set_xticks(ticks, map(str, ticks))
            panel.tick_params(axis="x", which="minor", labelbottom=False)
    legend_above(figure)
    figure.savefig(ROOT / "docs/figures/vessel.png")


def vessel_costs(folder: Path) -> Rows:
    """Ten times the unknowns in the steady flow, and a yield stress in the beat."""
    casson = {"viscosity": {"law": "casson", "mu": 0.0035, "yield_stress": 0.005}}
    cases = {
        "steady": bent_vessel.case(folder, "steady", size_factor=0.88),
        "steady, fine": bent_vessel.case(folder, "steady", size_factor=0.35),
        "beat": bent_vessel.case(folder, "beat"),
        "beat, Casson": bent_vessel.case(folder, "beat") | casson,
    }
    for name, case in cases.items():
        timing, run = ours(case, folder)
        size = {"unknowns": f"{run.attrs['unknowns']:,}", "steps": run.sizes["time"]}
        yield {"flow": name, **size, "CPU s": timing.cpu_seconds, "MB": timing.megabytes}
