"""How many unknowns local refinement needs for the error of uniform refinement's finest mesh."""

import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import varvisc
from varvisc.analysis.quantities import quantities
from varvisc.case.levels import Level
from varvisc.case.model import Case
from varvisc.studies.refining import solve_level

ROOT = Path(__file__).parents[1]
CONTRACTION = """SetFactory("OpenCASCADE"); Mesh.MeshSizeMax = 0.5;
Rectangle(1) = {-4, -2, 0, 4, 4}; Rectangle(2) = {0, -0.5, 0, 3, 1};
BooleanUnion{Surface{1}; Delete;}{Surface{2}; Delete;}"""
HALVINGS, TRUTH_FROM = 3, 60_000  # the truth is the first locally refined run of so many unknowns


def _cases(folder: Path) -> dict[str, dict[str, Any]]:
    (script := folder / "contraction.geo").write_text(CONTRACTION)
    ends = {"inlet": {"type": "inflow", "flow_rate": 1}, "outlet": "outflow"}
    groups = {"inlet": {"near": [-4, 0]}, "outlet": {"near": [3, 0]}}
    return {
        "4:1 contraction": {
            "mesh": {"file": script, "groups": groups},
            "boundaries": ends,
            "other_boundaries": "no_slip",
        },
        "baffle": {
            "mesh": {"file": ROOT / "tests/inputs/gmsh/baffle.geo", "size_factor": 2},
            "boundaries": ends | {"plate": "no_slip", "wall": "no_slip"},
        },
        "Bingham cavity, Bn = 20": {
            "mesh": {"geometry": "channel", "size": 0.125},
            "viscosity": {"law": "herschel_bulkley", "k": 1, "n": 1, "yield_stress": 20, "m": 1e3},
            "boundaries": {"inlet": {"type": "velocity", "value": [0, 1]}},
            "other_boundaries": "no_slip",
        },
    }


def _measured(case: Case, level: Level, runs: Path) -> tuple[int, float]:
    """The unknowns, and the pressure drop or, in a closed domain, the kinetic energy."""
    solve_level(case, level, runs, "case")
    run = varvisc.open_run(runs / level.name("case") / "run.nc")
    if "outlet" in case.boundaries:
        return run.attrs["unknowns"], quantities(run)["pressure_drop"].value
    return run.attrs["unknowns"], run["kinetic_energy"].item()


def refinement(folder: Path) -> Iterator[dict[str, Any]]:
    creeping = {"viscosity": {"law": "newtonian", "nu": 1}, "inertia": False, "time": "steady"}
    for name, keys in _cases(folder).items():
        case, local = Case.model_validate(creeping | keys), []
        while not local or local[-1][0] < TRUTH_FROM:
            local.append(_measured(case, Level(local=len(local)), folder / name))
        sizes, values = np.array(local).T
        size, value = _measured(case, Level(mesh=HALVINGS), folder / name)
        errors, error = np.abs(values / values[-1] - 1), abs(value / values[-1] - 1)
        first = np.flatnonzero(errors > error).max(initial=-1) + 1  # and all after it are as good
        yield {
            "flow": name,
            "uniform unknowns": f"{size:,}",
            "uniform error %": 100 * error,
            "local unknowns": f"{sizes[first]:,.0f}",
            "local error %": 100 * errors[first],
            "ratio": size / sizes[first],
        }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(pd.DataFrame(refinement(Path(scratch))).to_markdown(index=False, floatfmt=".3g"))
