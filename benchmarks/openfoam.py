"""The steady Venturi channel against simpleFoam: the error in p(−2, 0) by the time that it takes.

Needs Debian's `openfoam`. Its case has a structured mesh of half the channel, SIMPLEC and central
differences, and only simpleFoam itself is timed. Ours is the whole process, meshing included.
"""

import os
import shutil
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from release import ROOT, flows
from timed import ours, timed
from varvisc.plots.style import grid, legend_above

ENVIRONMENT = {"WM_PROJECT_DIR": "/usr/share/openfoam", "FOAM_ETC": "/usr/share/openfoam/etc"}
FIGURE = ROOT / "docs/figures/openfoam.png"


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


def _simple_foam(across: int, folder: Path) -> tuple[float, float]:
    """Its time and its p(−2, 0)."""
    for name, (kind, text) in _files(across).items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        header = f"FoamFile {{version 2.0; format ascii; class {kind}; object {Path(name).name};}}"
        (folder / name).write_text(f"{header}\n{text}\n")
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


def against_openfoam(folder: Path) -> Iterator[dict[str, Any]]:
    if not shutil.which("simpleFoam"):
        raise SystemExit("this part needs simpleFoam: apt-get install openfoam")
    case = flows()["venturi"] | {"time": "steady", "probes": {"a": [-2, 0]}, "lines": {}}

    def newton(size: float) -> tuple[float, float]:
        timing, run = ours(
            case | {"mesh": {"geometry": "venturi", "size": size, "order": 2}}, folder
        )
        return timing.seconds, run["probe_pressure"].item()

    newton(0.25)  # warms the cache
    meshes = {"varvisc": (0.25, 0.1, 0.04, 0.02), "simpleFoam": (8, 16, 32, 64)}
    found = {
        "varvisc": [newton(size) for size in meshes["varvisc"]],
        "simpleFoam": [_simple_foam(n, folder / str(n)) for n in meshes["simpleFoam"]],
    }
    # Richardson's extrapolation of simpleFoam's values, which converge more regularly than ours.
    (_, coarse), (_, fine) = found["simpleFoam"][-2:]
    reference = fine + (fine - coarse) / 3
    figure, axes = grid(1, 1, 2.6)
    for program, results in found.items():
        seconds, values = np.array(results).T
        errors = 100 * np.abs(values / reference - 1)
        axes[0, 0].loglog(seconds, errors, "o-", markerfacecolor="none", label=program)
        for row in zip(meshes[program], seconds, values, errors, strict=True):
            yield {"program": program} | dict(zip(("mesh", "s", "p", "error, %"), row, strict=True))
    axes[0, 0].set(xlabel="time (s)", ylabel="error in $p(-2, 0)$ (%)")
    legend_above(figure)
    figure.savefig(FIGURE)
