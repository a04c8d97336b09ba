"""How iterations, time and memory grow with the mesh."""

import sys
from collections.abc import Iterator
from itertools import permutations, product
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from release import flows
from timed import Case, ours, timed, with_steps

Rows = Iterator[dict[str, Any]]


def _growth(case: Case, sizes: tuple[float, ...], folder: Path) -> Rows:
    for size in sizes:
        timing, run = ours(case | {"mesh": case["mesh"] | {"size": size}}, folder)
        yield {
            "unknowns": f"{run.attrs['unknowns']:,}",
            "linear solves": int(run["nonlinear_iterations"].sum()),
            "iterations a solve": float(
                run["linear_iterations"].sum() / run["nonlinear_iterations"].sum()
            ),
            "s": timing.seconds,
            "MB": timing.megabytes,
        }


def pulsing_3d(folder: Path) -> Rows:
    """The pulsing pipe's first 20 steps."""
    return _growth(with_steps(flows()["pulsing_pipe"], 20), (0.5, 0.215), folder)


def steady_3d(folder: Path) -> Rows:
    """A pipe with a viscosity ratio of 10⁴."""
    case = {
        "mesh": {"geometry": "pipe", "length": 3},
        "viscosity": {"law": "carreau", "nu_max": 100, "nu_min": 0.01, "lambda": 100, "n": 0.3},
        "boundaries": {
            "inlet": {"type": "inflow", "flow_rate": 1},
            "wall": "no_slip",
            "outlet": "outflow",
        },
        "time": "steady",
        "linear_solver": "iterative",
    }
    return _growth(case, (0.105, 0.0465), folder)


def memory(folder: Path) -> Rows:
    """The largest rank's, for five steps of the pulsing pipe on a refined mesh."""
    case = with_steps(flows()["pulsing_pipe"], 5)
    for size, ranks in product((0.43, 0.33), (1, 2)):
        mesh = case["mesh"] | {"size": size, "refine": 1}
        timing, run = ours(case | {"mesh": mesh}, folder, ranks)
        yield {
            "unknowns": f"{run.attrs['unknowns']:,}",
            "ranks": ranks,
            "iterations a step": float(run["linear_iterations"].mean()),
            "s": timing.seconds,
            "MB": timing.megabytes,
        }


def large_meshes(folder: Path) -> Rows:
    """`varvisc check` on a cube of tetrahedra."""
    for side in (26, 56):
        number = np.arange((side + 1) ** 3).reshape((side + 1,) * 3)
        steps = np.array(
            [np.cumsum([0, *order]) for order in permutations(np.array(number.strides) // 8)]
        )
        cells = (number[:-1, :-1, :-1].reshape(-1, 1, 1) + steps).reshape(-1, 4)
        mesh = meshio.Mesh(np.indices(number.shape).reshape(3, -1).T / side, [("tetra", cells)])
        for name, kind in (("cube.msh", "gmsh"), ("cube.vtu", "vtu")):
            mesh.write(folder / name, kind)
            timing = timed([sys.executable, "-m", "varvisc", "check", folder / name])
            yield {
                "file": name,
                "cells": f"{len(cells):,}",
                "s": timing.seconds,
                "MB": timing.megabytes,
            }
