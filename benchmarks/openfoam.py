"""The steady Venturi channel against simpleFoam: the error in p(−2, 0) by the time that it takes.

Needs Debian's `openfoam`. Both have uniform structured meshes of half the channel. simpleFoam has
SIMPLEC and central differences, and only it is timed; ours is the whole process, meshing included.
"""

import os
import shutil
import subprocess
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from release import ROOT, flows
from timed import ours, timed
from varvisc.plots.style import grid, legend_above

ENVIRONMENT = {"WM_PROJECT_DIR": "/usr/share/openfoam", "FOAM_ETC": "/usr/share/openfoam/etc"}
FIGURE = ROOT / "docs/figures/openfoam.png"
GEOMETRY = ROOT / "benchmarks/venturi.geo"
ACROSS = {"varvisc": (2, 4, 8, 12, 16), "simpleFoam": (8, 16, 32, 48, 64)}
TARGET = 0.01  # per cent


def _files(across: int) -> dict[str, tuple[str, str]]:
    """For each file of the case: its class and its text."""
    stations = [(-2.5, 0.5), (-1.5, 0.5), (1.5, 0.5), (2.5, 0.5)]
    corners = " ".join(f"({x} {y} {z})" for z in (0, 1) for x, top in stations for y in (0, top))
    x = np.linspace(-1.5, 1.5, 1201)[1:-1]
    heights = 0.2 + 0.15 * (1 - np.cos(2 * np.pi * x / 3))
    edges = " ".join(
        f"polyLine {3 + 8 * z} {5 + 8 * z} "
        f"({' '.join(f'({a} {b} {z})' for a, b in zip(x, heights, strict=True))})"
        for z in (0, 1)
    )
    blocks = " ".join(
        f"hex ({i} {i + 2} {i + 3} {i + 1} {i + 8} {i + 10} {i + 11} {i + 9}) ({n * across} "
        f"{across} 1) simpleGrading (1 1 1)"
        for i, n in ((0, 2), (2, 6), (4, 2))
    )
    top, bottom = (
        " ".join(f"({i} {i + 2} {i + 10} {i + 8})" for i in side) for side in ((1, 3, 5), (0, 2, 4))
    )
    rims = np.linspace(0, 0.5, across + 1)
    inflow = " ".join(f"({u} 0 0)" for u in 15 * np.diff(rims - 4 * rims**3 / 3) / np.diff(rims))
    rest = "middle {type symmetryPlane;} defaultFaces {type empty;}"
    return {
        "system/blockMeshDict": (
            "dictionary",
            f"vertices ({corners}); blocks ({blocks}); edges ({edges}); boundary ("
            "inlet {type patch; faces ((0 1 9 8));} outlet {type patch; faces ((6 7 15 14));} "
            f"wall {{type wall; faces ({top});}} middle "
            f"{{type symmetryPlane; faces ({bottom});}});",
        ),
        "system/controlDict": (
            "dictionary",
            "application simpleFoam; startFrom startTime; startTime 0; stopAt endTime; "
            "endTime 50000; "
            "deltaT 1; writeControl timeStep; writeInterval 50000; writePrecision 10;",
        ),
        "system/fvSchemes": (
            "dictionary",
            "ddtSchemes {default steadyState;} gradSchemes {default Gauss linear;} "
            "divSchemes {default Gauss linear;} laplacianSchemes {default Gauss linear corrected;} "
            "interpolationSchemes {default linear;} snGradSchemes {default corrected;}",
        ),
        "system/fvSolution": (
            "dictionary",
            "solvers {p {solver GAMG; smoother GaussSeidel; tolerance 1e-10; relTol 0.1;} "
            "U {solver smoothSolver; smoother symGaussSeidel; tolerance 1e-10; relTol 0.1;}} "
            "SIMPLE {consistent yes; residualControl {p 1e-6; U 1e-6;}} relaxationFactors "
            "{equations {U 0.97;}}",
        ),
        "constant/transportProperties": (
            "dictionary",
            "transportModel BirdCarreau; BirdCarreauCoeffs {nu0 10; nuInf 1; k 4; n 0.25; a 1.25;}",
        ),
        "constant/turbulenceProperties": ("dictionary", "simulationType laminar;"),
        "0/U": (
            "volVectorField",
            "dimensions [0 1 -1 0 0 0 0]; internalField uniform (10 0 0); boundaryField {"
            f"inlet {{type fixedValue; value nonuniform List<vector> {across}({inflow});}} "
            f"outlet {{type zeroGradient;}} wall {{type noSlip;}} {rest}}}",
        ),
        "0/p": (
            "volScalarField",
            "dimensions [0 2 -2 0 0 0 0]; internalField uniform 0; boundaryField "
            "{inlet {type zeroGradient;} "
            f"outlet {{type fixedValue; value uniform 0;}} wall {{type zeroGradient;}} {rest}}}",
        ),
    }


def write_files(folder: Path, files: dict[str, tuple[str, str]]) -> None:
    for name, (kind, text) in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        header = f"FoamFile {{version 2.0; format ascii; class {kind}; object {Path(name).name};}}"
        (folder / name).write_text(f"{header}\n{text}\n")


def _simple_foam(across: int, folder: Path) -> tuple[float, float]:
    """Its time and its p(−2, 0)."""
    write_files(folder, _files(across))
    subprocess.run(
        ["blockMesh", "-case", folder],
        env=os.environ | ENVIRONMENT,
        capture_output=True,
        check=True,
    )
    timing = timed(["simpleFoam", "-case", folder], **ENVIRONMENT)
    last = max(folder.glob("[1-9]*"), key=lambda path: int(path.name))
    values = (last / "p").read_text().partition("(")[2].partition(")")[0].split()
    # The first block's cells, row by row. x = −2 lies between two columns, and p is even in y.
    rows = np.array(values[: 2 * across**2], dtype=float).reshape(across, -1)[
        :2, across - 1 : across + 1
    ]
    return timing.seconds, float(rows.mean(axis=1) @ [9 / 8, -1 / 8])


def _ours(across: int, folder: Path, growth: float = 1) -> tuple[float, float]:
    script = folder / "venturi.geo"
    script.write_text(f"across = {across}; growth = {growth};\n{GEOMETRY.read_text()}")
    case = flows()["venturi"] | {"time": "steady", "probes": {"a": [-2, 0]}, "lines": {}}
    case["boundaries"]["middle"] = "symmetry"
    timing, run = ours(case | {"mesh": {"file": str(script)}}, folder)
    return timing.seconds, run["probe_pressure"].item()


def _seconds_to_target(seconds: np.ndarray, errors: np.ndarray) -> float:
    """Where the curve first falls to the target."""
    after = int(np.argmax(errors <= TARGET))
    ends = [after, after - 1]
    return float(np.exp(np.interp(np.log(TARGET), np.log(errors[ends]), np.log(seconds[ends]))))


def against_openfoam(rounds: int, folder: Path) -> Iterator[dict[str, Any]]:
    if not shutil.which("simpleFoam"):
        raise SystemExit("this part needs simpleFoam: apt-get install openfoam")
    # The viscosity has a narrow peak on the axis, which only a graded mesh resolves.
    reference = _ours(32, folder, growth=1.15)[1]
    programs = {"varvisc": _ours, "simpleFoam": _simple_foam}
    found = {(program, n): [] for program in programs for n in ACROSS[program]}
    for index, (program, n) in product(range(rounds), found):
        (place := folder / f"{program}-{n}-{index}").mkdir()
        found[program, n].append(programs[program](n, place))

    figure, axes = grid(1, 1, 2.6)
    for program in programs:
        seconds, values = np.median([found[program, n] for n in ACROSS[program]], axis=1).T
        errors = 100 * np.abs(values / reference - 1)
        axes[0, 0].loglog(seconds, errors, "o-", markerfacecolor="none", label=program)
        for row in zip(ACROSS[program], seconds, values - reference, errors, strict=True):
            names = ("cells across", "s", f"p − {reference:.2f}", "error, %")
            yield {"program": program} | dict(zip(names, row, strict=True))
        yield {"program": program, "s": _seconds_to_target(seconds, errors), "error, %": TARGET}
    axes[0, 0].axhline(TARGET, color="0.6", linewidth=0.6, linestyle=":")
    axes[0, 0].set(xlabel="time (s)", ylabel="error in $p(-2, 0)$ (%)")
    legend_above(figure)
    figure.savefig(FIGURE)
