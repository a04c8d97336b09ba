"""`make benchmark`: speed against a plain Firedrake script, scaling, start-up, and error by cost.

Nothing else should run meanwhile. Every timed run has a warm kernel cache.
"""

import argparse
import json
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import gmsh
import numpy as np
import pandas as pd
import xarray as xr

import varvisc
from openfoam import against_openfoam
from outlets import outlets
from refinement import refinement
from release import against_release
from sizes import large_meshes, memory, pulsing_3d, steady_3d
from timed import Case, Timing, baseline, ours, with_steps
from varvisc.analysis.evidence.shedding import frequency
from varvisc.case.mesh_source import mesh_source_from
from varvisc.meshing.gmsh_process.geometries import GEOMETRIES
from varvisc.meshing.gmsh_process.model import start
from varvisc.studies.plan import Plan
from vessel import vessel, vessel_costs

PLAN = Plan([Path(__file__).parents[1] / "config.yaml"])
FORMS = ("SD", "SDP", "GL", "ROT")
STEPPING = ["assembly", "factorisation", "preconditioner", "solve"]
FINEST_PIPE = 0.0455  # the cell size that gives half a million unknowns
Rows = Iterator[dict[str, Any]]


def paper_case(study: str, form: str, **mesh: Any) -> Case:
    case = next(iter(PLAN.studies[study].members.values())).case.resolved()
    case["time"]["scheme"] = "auto"  # as users run it
    return case | {"formulation": form, "mesh": case["mesh"] | mesh}


def saved_mesh(case: Case, folder: Path) -> Case:
    """The case with its mesh in a file, which both programs then read."""
    start()
    GEOMETRIES[case["mesh"]["geometry"]](mesh_source_from(case["mesh"]))
    gmsh.model.addPhysicalGroup(2, [tag for _, tag in gmsh.model.getEntities(2)])
    gmsh.write(str(folder / "mesh.msh"))
    gmsh.finalize()
    return case | {"mesh": {"file": str(folder / "mesh.msh")}}


def warm_up(case: Case, folder: Path) -> None:
    """Compile the kernels of every solver that `auto` may choose."""
    for solver in ("auto", "iterative"):
        ours(with_steps(case, 4) | {"linear_solver": solver}, folder)


def phases(run: xr.Dataset) -> dict[str, float]:
    seconds = run["seconds"].to_series()
    return {name: seconds.get(name, 0) for name in ["import", *STEPPING, "diagnostics"]}


def from_baseline(run: xr.Dataset, folder: Path) -> float:
    """The largest difference from the baseline's final fields, relative to their maxima."""
    theirs = np.load(folder / "baseline.npz")
    mine = varvisc.sample(run, theirs["points"])
    names = ("velocity", "pressure")
    return max(np.abs(mine[n].values - theirs[n]).max() / np.abs(theirs[n]).max() for n in names)


def _shedding(run: xr.Dataset) -> np.ndarray:
    """The street's frequency, and the swings of drag and lift."""
    start = PLAN.studies["cylinder"].description()["options"]["measure_from"]
    force = run["force"].sel(boundary="cylinder", time=slice(start, None))
    return np.r_[frequency(force.sel(component="y")), force.max("time") - force.min("time")]


def from_direct(run: xr.Dataset, direct: xr.Dataset) -> dict[str, float]:
    names = ("velocity", "pressure")
    fields = max(float(abs(run[n] - direct[n]).max() / abs(direct[n]).max()) for n in names)
    if "force" not in run or "cylinder" not in run["boundary"]:
        return {"from direct": fields}
    forces = np.abs(_shedding(run) / _shedding(direct) - 1).max()
    return {"from direct": fields, "St, amplitudes": forces}


def against_baseline(study: str, options: argparse.Namespace, folder: Path) -> Rows:
    """In each round the programs run in turn, so that a machine's drift affects them alike."""
    mesh = saved_mesh(paper_case(study, "GL"), folder)["mesh"]

    def measure(name: str, case: Case, plain: Timing) -> tuple[dict[str, Any], xr.Dataset]:
        timing, run = ours(case, folder)
        row = {
            "form": name,
            "baseline s": plain.seconds,
            "ours s": timing.seconds,
            "ratio": plain.seconds / timing.seconds,
            **phases(run),
            "baseline MB": plain.megabytes,
            "ours MB": timing.megabytes,
            "from baseline": from_baseline(run, folder),
        }
        return row, run

    for form in options.forms:
        case = with_steps(paper_case(study, form), 300) | {"mesh": mesh}
        split = with_steps(case, 300, scheme="pressure_correction")
        with_split = (study, form) == ("cylinder", "GL")
        baseline(with_steps(case, 1), folder)
        for variant in (case, split) if with_split else (case,):
            warm_up(variant, folder)
        for index in range(options.rounds):
            plain = baseline(case, folder)
            if with_split:
                yield measure("GL, pressure correction", split, plain)[0]
            row, run = measure(form, case, plain)
            if index == 0 and options.direct:
                timing, direct = ours(case | {"linear_solver": "direct"}, folder)
                row["direct s"] = timing.seconds
                row["direct from baseline"] = from_baseline(direct, folder)
                row |= from_direct(run, direct)
            yield row


def medians(table: pd.DataFrame) -> pd.DataFrame:
    rounds = table.groupby(table.columns[0], sort=False)
    extremes = rounds["ratio"].agg(["min", "max"]).add_prefix("ratio, ")
    return rounds.median().join(extremes).reset_index()


def _per_step(run: xr.Dataset) -> float:
    return sum(phases(run)[name] for name in STEPPING) / run.sizes["time"]


def scaling(folder: Path) -> Rows:
    """The first 20 steps, which are the dearest."""
    for study, form in (("venturi", "SD"), ("cylinder", "GL")):
        case = with_steps(paper_case(study, form), 20)
        warm_up(case, folder)
        finer = case | {"mesh": case["mesh"] | {"size": case["mesh"]["size"] / 10**0.5}}
        (small_timing, small), (timing, large) = ours(case, folder), ours(finer, folder)
        yield {
            "flow": f"{study}, {form}",
            "cells ratio": large.sizes["cell"] / small.sizes["cell"],
            "s/step": _per_step(small),
            "s/step, fine": _per_step(large),
            "time ratio": _per_step(large) / _per_step(small),
            "MB, fine": timing.megabytes,
            "memory ratio": timing.megabytes / small_timing.megabytes,
        }


def _pipe(size: float, steps: int, ranks: int, folder: Path) -> dict[str, Any]:
    """The Venturi channel's fluid in a pipe."""
    case = with_steps(paper_case("venturi", "GL"), steps)
    case |= {"probes": {}, "lines": {}, "linear_solver": "iterative"}
    timing, run = ours(
        case | {"mesh": {"geometry": "pipe", "length": 3, "size": size}}, folder, ranks
    )
    return {
        "unknowns": f"{run.attrs['unknowns']:,}",
        "ranks": ranks,
        "whole run s": timing.seconds,
        "s/step": _per_step(run),
        "iterations/step": float(run["linear_iterations"].mean()),
        "MB, all ranks": run.attrs["peak_memory_mb"],
    }


def three_d(folder: Path) -> Rows:
    _pipe(0.2, 4, 1, folder)  # warms the cache
    for size in (0.2, 0.1, FINEST_PIPE):
        yield _pipe(size, 20, 1, folder)


def parallel(folder: Path) -> Rows:
    for ranks in (1, 2):
        _pipe(0.2, 4, ranks, folder)
        yield _pipe(FINEST_PIPE, 300, ranks, folder)


def start_up(folder: Path) -> Rows:
    """The convergence test's smallest job."""
    case = paper_case("convergence", "GL")
    other = with_steps(case, 4, step=0.5) | {
        "viscosity": {"law": "formula", "nu": "x*y*sin(t)^2 + 2"}
    }
    cache = folder / "kernels"
    for name, variant in (("cold cache", case), ("warm cache", case), ("other numbers", other)):
        before = len(list(cache.rglob("*.so")))
        timing, run = ours(variant, folder, FIREDRAKE_CACHE_DIR=str(cache))
        compiled = len(list(cache.rglob("*.so"))) - before
        yield {
            "job": name,
            "s": timing.seconds,
            "import s": phases(run)["import"],
            "kernels compiled": compiled,
        }


def schemes(folder: Path) -> Rows:
    """GL past the cylinder on a coarse mesh, started smoothly, to t = 0.2."""
    case = paper_case("cylinder", "GL", size=0.5)
    case["boundaries"]["inlet"]["peak"] = "75*sin(pi*t/0.4)^2"
    reference = ours(with_steps(case, 320, step=0.2 / 320), folder)[1]
    warm_up(case, folder)
    warm_up(with_steps(case, 4, scheme="pressure_correction"), folder)
    for steps in (20, 40, 80):
        for scheme in ("coupled", "pressure_correction"):
            run = ours(with_steps(case, steps, step=0.2 / steps, scheme=scheme), folder)[1]
            errors = {
                f"{name} error": np.linalg.norm(run[name] - reference[name])
                / np.linalg.norm(reference[name])
                for name in ("velocity", "pressure")
            }
            yield {
                "scheme": scheme,
                "τ": 0.2 / steps,
                "stepping s": steps * _per_step(run),
                **errors,
            }


STUDIES = ("venturi", "cylinder")
OTHER_PARTS = {
    part.__name__: part
    for part in (
        scaling,
        three_d,
        parallel,
        start_up,
        schemes,
        pulsing_3d,
        steady_3d,
        memory,
        large_meshes,
        outlets,
        refinement,
        vessel,
        vessel_costs,
    )
}


def main() -> None:
    names = [*STUDIES, "release", "against_openfoam", *OTHER_PARTS]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(names)}; default: all")
    parser.add_argument("--forms", nargs="+", choices=FORMS, default=FORMS)
    parser.add_argument("--flows", nargs="+", help="for release; default: all")
    parser.add_argument("--rounds", type=int, default=1, help="of a comparison; gives medians")
    parser.add_argument("--direct", action="store_true", help="also time `linear_solver: direct`")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(names):
        parser.error(f"no part {unknown.pop()!r}; there are {', '.join(names)}")

    parts: dict[str, Callable[[Path], Rows]] = {
        **{s: partial(against_baseline, s, options) for s in STUDIES},
        "release": partial(against_release, options.flows, options.rounds),
        "against_openfoam": partial(against_openfoam, options.rounds),
        **OTHER_PARTS,
    }
    for name in options.parts or names:
        with tempfile.TemporaryDirectory() as scratch:
            rows = []
            for row in parts[name](Path(scratch)):
                rows.append(row)
                print(name, json.dumps(row, default=float, ensure_ascii=False), file=sys.stderr)
        table = pd.DataFrame(rows)
        if name in (*STUDIES, "release") and options.rounds > 1:
            table = medians(table)
        print(f"\n## {name}\n\n{table.to_markdown(index=False, floatfmt='.3g')}", flush=True)


if __name__ == "__main__":
    main()
