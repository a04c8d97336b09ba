"""Oldroyd-B flow past the confined cylinder in OpenFOAM: blockMesh, then simpleFoam with `Maxwell`.

Its options are the number of `cells` across the gap, the `relaxation` of the velocity, and the
stress's `step` in pseudo-time. The geometry is that of workflow/config/confined_cylinder.geo.
"""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.programs.foam_files import (
    CACHE,
    Geometry,
    listed,
    numbers,
    require_openfoam,
    write_files,
)
from benchmarks.timed import arguments, time_round

Keys = dict[str, Any]
INLET, OUTLET, HALF_WIDTH = -10, 15, 2
DENSITY = 1e-4  # simpleFoam cannot leave out inertia
MOST_ITERATIONS = 5000
EVERY = 10  # iterations from one record of the force to the next
# Only the stress has a time derivative here. Under-relaxed instead, it diverges from rest.
SCHEMES = """ddtSchemes {default Euler;} gradSchemes {default Gauss linear;}
divSchemes {default Gauss linear; div(phi,sigma) bounded Gauss linearUpwind grad(sigma);}
laplacianSchemes {default Gauss linear corrected;}
interpolationSchemes {default linear;} snGradSchemes {default corrected;}"""
# At this residual the drag is within 0.005 % of where it settles.
SOLUTION = """solvers {p {solver GAMG; smoother GaussSeidel; tolerance 0; relTol 0.1;}
  U {solver PBiCGStab; preconditioner DILU; tolerance 0; relTol 0.1;}
  sigma {solver PBiCGStab; preconditioner DILU; tolerance 1e-12; relTol 0.1;}}
SIMPLE {consistent yes; residualControl {p 3e-5;}}"""
FORCES = f"""functions {{forces {{type forces; libs (forces); patches (cylinder); CofR (0 0 0);
  rho rhoInf; rhoInf {DENSITY}; log no; executeControl timeStep; executeInterval {EVERY};
  writeControl timeStep; writeInterval {EVERY};}}}}"""


def block_mesh(cells: int) -> str:
    """Three blocks round the cylinder, graded towards both walls, and one for each end.

    The cells round the cylinder are all equally long: a jump there doubles the finer meshes' error.
    """

    def on_circle(*degrees: float) -> np.ndarray:
        return np.column_stack([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])

    h = HALF_WIDTH
    box = [(h, 0), (h, h), (-h, h), (-h, 0), (OUTLET, 0), (OUTLET, h), (INLET, h), (INLET, 0)]
    plane = np.vstack([on_circle(0, 45, 135, 180), box])
    back = len(plane)
    vertices = np.vstack([np.c_[plane, np.full(back, z)] for z in (0, 1)])
    radial = "((0.5 0.65 30) (0.5 0.35 0.2))"
    blocks = [
        ((0, 4, 5, 1), (cells, cells), radial),
        ((1, 5, 6, 2), (cells, 2 * cells), radial),
        ((2, 6, 7, 3), (cells, cells), radial),
        ((4, 8, 9, 5), (cells // 2, cells), "30"),
        ((11, 7, 6, 10), (cells * 3 // 8, cells), "0.05"),
    ]
    hexes = " ".join(
        f"hex {listed(np.r_[corners, np.add(corners, back)])} ({along} {across} 1) "
        f"simpleGrading ({grading} 1 1)"
        for corners, (along, across), grading in blocks
    )
    arcs = " ".join(
        f"arc {start + back * z} {start + 1 + back * z} {listed(np.r_[middle, z])}"
        for start, middle in enumerate(on_circle(22.5, 90, 157.5))
        for z in (0, 1)
    )
    sides = {
        "inlet {type patch;": [(10, 11)],
        "outlet {type patch;": [(8, 9)],
        "wall {type wall;": [(9, 5), (5, 6), (6, 10)],
        "cylinder {type wall;": [(0, 1), (1, 2), (2, 3)],
        "centre {type symmetryPlane;": [(11, 7), (7, 3), (0, 4), (4, 8)],
    }
    patches = " ".join(
        f"{head} faces ({listed(np.array([(a, b, b + back, a + back) for a, b in edges]))});}}"
        for head, edges in sides.items()
    )
    return (
        f"vertices ({listed(vertices)}); blocks ({hexes}); edges ({arcs}); boundary ({patches}); "
        "defaultPatch {name sides; type empty;}"
    )


def _settings(case: Keys, options: Keys) -> dict[str, tuple[str, str]]:
    polymer = case["polymer"]
    texts = {
        "system/blockMeshDict": block_mesh(options["cells"]),
        "system/controlDict": "application any; startFrom startTime; startTime 0; stopAt endTime; "
        f"endTime {MOST_ITERATIONS * options['step']}; deltaT {options['step']}; "
        f"writeControl timeStep; writeInterval {MOST_ITERATIONS}; writePrecision 10; {FORCES}",
        "system/fvSchemes": SCHEMES,
        "system/fvSolution": f"{CACHE}{SOLUTION} "
        f"relaxationFactors {{equations {{U {options['relaxation']};}}}}",
        "constant/transportProperties": "transportModel Newtonian; "
        f"nu {case['viscosity']['nu'] / DENSITY};",
        "constant/turbulenceProperties": "simulationType laminar; laminar {model Maxwell; "
        f"MaxwellCoeffs {{nuM {polymer['nu'] / DENSITY}; lambda {polymer['lambda']};}}}}",
    }
    return {name: ("dictionary", text) for name, text in texts.items()}


def _fields(case: Keys, mesh: Geometry) -> dict[str, tuple[str, str]]:
    inlet = mesh.patches["inlet"]
    speed = 1 - (mesh.centres[inlet, 1] / HALF_WIDTH) ** 2
    speed *= case["boundaries"]["inlet"]["flow_rate"] / (speed @ mesh.areas[inlet])
    profile = f"nonuniform List<vector> {len(inlet)}({listed(np.outer(speed, [1, 0, 0]))})"

    def field(powers: str, zero: str, given: str) -> str:
        return (
            f"dimensions [0 {powers} 0 0 0 0]; internalField uniform {zero}; boundaryField "
            '{".*" {type zeroGradient;} centre {type symmetryPlane;} sides {type empty;} '
            f"{given}}}"
        )

    walls, relaxed = "wall {type noSlip;} cylinder {type noSlip;}", "(0 0 0 0 0 0)"
    return {
        "0/U": (
            "volVectorField",
            field("1 -1", "(0 0 0)", f"inlet {{type fixedValue; value {profile};}} {walls}"),
        ),
        "0/p": ("volScalarField", field("2 -2", "0", "outlet {type fixedValue; value uniform 0;}")),
        # The stress develops long before it reaches the cylinder.
        "0/sigma": (
            "volSymmTensorField",
            field("2 -2", relaxed, f"inlet {{type fixedValue; value uniform {relaxed};}}"),
        ),
    }


def drag(folder: Path, mesh: Geometry) -> float:
    """Of the whole cylinder. `forces` has the pressure and the solvent, but not the polymer."""
    history = np.loadtxt(folder / "postProcessing/forces/0/force.dat", usecols=1)
    if len(history) >= MOST_ITERATIONS // EVERY:
        raise SystemExit(f"error: simpleFoam has not converged in {MOST_ITERATIONS} iterations")
    last = max(folder.glob("[0-9]*"), key=lambda path: float(path.name))
    faces = mesh.patches["cylinder"]
    # `sigma` is minus the kinematic stress. Its first three components are the row of x.
    sigma = numbers(last / "sigma").reshape(-1, 6)[mesh.owner[faces], :3]
    return 2 * (history[-1] + DENSITY * np.vdot(sigma, mesh.vectors[faces]))


def main() -> None:
    require_openfoam()
    run, results = arguments()
    case, folder = run["case"], results / "case"
    shutil.rmtree(folder, ignore_errors=True)
    write_files(folder, _settings(case, run["options"]))
    with time_round(results) as timed:
        timed.run(["blockMesh", "-case", folder])
        mesh = Geometry(folder / "constant/polyMesh")
        write_files(folder, _fields(case, mesh))
        timed.run(["simpleFoam", "-case", folder])
    answers = {"size": len(mesh.cells), "steps": 1, "drag": drag(folder, mesh)}
    (results / "answers.json").write_text(json.dumps(answers))


if __name__ == "__main__":
    main()
