"""Is a plain run's `estimated_error` near its true error? Usage: estimates.py [first | second]

The problems are those of error_bars.py that have a pressure drop, and flows with inertia whose
truth is a much finer run. Each is solved on several meshes. The estimate was settled on the first
half before the second was run.
"""

import argparse
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd
import xarray as xr

import bent_vessel
import error_bars
import varvisc
from release import ROOT
from varvisc.analysis.quantities import quantities
from varvisc.tables.yaml_file import read_yaml

Problem = tuple[str, dict[str, Any], dict[str, float] | dict[str, Any], list[dict[str, Any]]]
"""A name, a case, the true values or the keys of the mesh that gives them, and other meshes'."""
NAMES = ("pressure_drop", "mean_wall_shear")
NEGLIGIBLE = 1e-3  # two errors below this agree, since the truths are known no better
PLAIN = {"layers": 0}


def _flow(mesh: dict[str, Any], nu: float, rate: float = 1, **more: Any) -> dict[str, Any]:
    return {
        "mesh": mesh,
        "viscosity": {"law": "newtonian", "nu": nu},
        "boundaries": {"inlet": {"type": "inflow", "flow_rate": rate}, "outlet": "outflow"},
        "other_boundaries": "no_slip",
        "time": "steady",
    } | more


def _example(name: str, file: str, **changes: Any) -> dict[str, Any]:
    case = read_yaml(ROOT / "examples" / name / "case.yaml")
    mesh = case["mesh"] | {"file": str(ROOT / "examples" / name / file)}
    kept = {key: case[key] for key in ("density", "boundaries")}
    return kept | {"mesh": mesh, "viscosity": bent_vessel.BLOOD, "time": "steady"} | changes


def _solid(folder: Path, name: str, shapes: str, inlet: list, outlet: list) -> dict[str, Any]:
    script = folder / f"{name}.geo"
    script.write_text(f'SetFactory("OpenCASCADE"); {shapes} Mesh.ElementOrder = 2;')
    return {"file": str(script), "groups": {"inlet": {"near": inlet}, "outlet": {"near": outlet}}}


def _ducts(problems: Iterator[error_bars.Problem]) -> Iterator[Problem]:
    for name, case, truth in problems:
        if set(truth) == set(NAMES):
            law = case["viscosity"]  # the mesh's error is wanted, and not the regularisation's
            case["viscosity"] = law | {"m": 1e4} if "m" in law and "yield_stress" in law else law
            yield (
                name,
                case,
                truth,
                [{}, {"size": 2 * case["mesh"]["size"]}][: 1 + ("3D" not in name)],
            )


def _sizes(*sizes: float, key: str = "size", **more: Any) -> list[dict[str, Any]]:
    return [{key: size, **more} for size in sizes]


def first_half(folder: Path) -> Iterator[Problem]:
    yield from _ducts(error_bars.first_half(folder))
    truth = dict(zip(NAMES, bent_vessel.REFERENCE["steady"], strict=True))
    meshes = _sizes(1, 1.5, key="size_factor") + _sizes(0.8, 1.3, key="size_factor", **PLAIN)
    yield "bent vessel, 3D", bent_vessel.case(folder, "steady"), truth, meshes
    stenosis, fine = _example("stenosis", "stenosis.geo"), {"size": 0.6, "layers": 2}
    stenosis["boundaries"]["inlet"]["flow_rate"] = 1.5e-6
    yield (
        "stenosis, 3D",
        stenosis,
        fine,
        [*_sizes(1.5, 2.2, key="size_factor"), {"size_factor": 2, "layers": 2}],
    )
    bend = "Torus(1) = {0, 0, 0, 2, 0.5, Pi};"
    case = _flow(_solid(folder, "bend", bend, [2, 0, 0], [-2, 0, 0]), 0.005, 0.8)
    meshes = [*_sizes(0.2, 0.3), {"size": 0.28, "layers": 2}]
    yield "half turn, 3D", case, {"size": 0.16, "layers": 2}, meshes
    venturi = _flow({"geometry": "venturi", "size": 0.02, "order": 2}, 0.01)
    yield "Venturi", venturi, {"layers": 2}, _sizes(0.15, 0.25) + _sizes(0.12, 0.3, order=1)
    step = _flow({"file": str(ROOT / "examples/step/step.geo")}, 0.02)
    yield "step", step, {"size_factor": 0.4, "layers": 4}, _sizes(1, 2.5, key="size_factor")


def second_half(folder: Path) -> Iterator[Problem]:
    yield from _ducts(error_bars.second_half(folder))
    aneurysm = _example("aneurysm", "vessel.stl")
    meshes = _sizes(1, 1.5, key="size_factor") + _sizes(1.2, key="size_factor", **PLAIN)
    yield "aneurysm, 3D", aneurysm, {"size_factor": 0.65}, meshes
    cones = "Cone(1) = {0, 0, 0, 4, 0, 0, 0.5, 0.8};"
    case = _flow(_solid(folder, "diffuser", cones, [0, 0, 0], [4, 0, 0]), 0.02, 0.8)
    meshes = [*_sizes(0.25, 0.4), {"size": 0.4, "layers": 2}]
    yield "diffuser, 3D", case, {"size": 0.19, "layers": 2}, meshes
    block = {"geometry": "cylinder", "length": 2.2, "height": 0.41, "centre": [0.2, 0.2]}
    cylinder = _flow(block | {"diameter": 0.1, "size": 0.015, "order": 2}, 1e-3, 0.082)
    yield "cylinder", cylinder, {}, _sizes(0.08, 0.15) + _sizes(0.1, order=1)
    gel = read_yaml(ROOT / "examples/gel/case.yaml")
    gel["mesh"]["file"] = str(ROOT / "examples/gel/contraction.geo")
    yield "gel", gel, {"size_factor": 0.25, "layers": 3}, _sizes(1, 2, key="size_factor")


def _run(case: dict[str, Any], mesh: dict[str, Any], path: Path) -> xr.Dataset:
    if path.exists():
        return varvisc.open_run(path)
    return varvisc.solve(case | {"mesh": case["mesh"] | mesh}, path)


def rows_of(problems: Iterator[Problem], folder: Path) -> Iterator[dict[str, Any]]:
    for name, case, truth, meshes in problems:
        if set(truth) != set(NAMES):
            finest = quantities(_run(case, truth, folder / f"{name} finest.nc"))
            truth = {quantity: finest[quantity].value for quantity in NAMES}
        for number, mesh in enumerate(meshes):
            run = _run(case, mesh, folder / f"{name} {number}.nc")
            for quantity in NAMES:
                yield {
                    "problem": name,
                    "unknowns": run.attrs["unknowns"],
                    "quantity": quantity,
                    "true": abs(quantities(run)[quantity].value / truth[quantity] - 1),
                    "estimated": float(run["estimated_error"].sel(quantity=quantity)),
                    "warned": "too coarse" in run.attrs["warnings"],
                    "run": f"{name} {number}",
                }


def main() -> None:
    halves = {"first": first_half, "second": second_half}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("half", nargs="?", choices=list(halves))
    parser.add_argument("--keep", type=Path, help="a folder in which runs are kept and reused")
    options = parser.parse_args()
    for half in [options.half] if options.half else halves:
        with tempfile.TemporaryDirectory() as scratch:
            folder = options.keep or Path(scratch)
            table = pd.DataFrame(rows_of(halves[half](folder), folder))
        ratios = table["estimated"].clip(NEGLIGIBLE) / table["true"].clip(NEGLIGIBLE)
        runs = table.groupby("run").agg({"true": "max", "warned": "any"})
        print(
            f"\n## {half}\n\n{table.drop(columns='run').to_markdown(index=False, floatfmt='.2g')}\n"
        )
        print(
            f"within a factor of three: {ratios.between(1 / 3, 3).sum()} of {len(table)}, "
            f"and {(ratios < 1 / 3).sum()} too small; of {len(runs)} runs, "
            f"{((runs['true'] > 0.06) & ~runs['warned']).sum()} above 6 % have no warning, and "
            f"{((runs['true'] < 0.01) & runs['warned']).sum()} below 1 % have one"
        )


if __name__ == "__main__":
    main()
