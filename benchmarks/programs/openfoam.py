"""The bent vessel in OpenFOAM: snappyHexMesh with three layers, then simpleFoam or pimpleFoam.

Its options are the `cell` size, the mean `flow_rate` and, for a beat, the number of `steps`. The
answers are read from the fields afterwards, outside the timed part.
"""

import json
import shutil
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks import bent_vessel as vessel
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
FRAMES = 20
SNAPPY = """castellatedMesh true; snap true; addLayers true; mergeTolerance 1e-6;
geometry {vessel.stl {type triSurfaceMesh; name vessel;
  regions {wall {name wall;} inlet {name inlet;} outlet {name outlet;}}}}
castellatedMeshControls {maxLocalCells 9000000; maxGlobalCells 9000000; minRefinementCells 0;
  nCellsBetweenLevels 1; features ({file "vessel.eMesh"; level 0;}); resolveFeatureAngle 30;
  refinementRegions {} allowFreeStandingZoneFaces true; locationInMesh (1.061e-3 1.3e-6 1.3e-6);
  refinementSurfaces {vessel {level (0 0); regions {inlet {level (0 0); patchInfo {type patch;}}
    outlet {level (0 0); patchInfo {type patch;}}}}}}
snapControls {nSmoothPatch 3; tolerance 2; nSolveIter 30; nRelaxIter 5; nFeatureSnapIter 10;
  explicitFeatureSnap true;}
addLayersControls {relativeSizes true; layers {wall {nSurfaceLayers 3;}} expansionRatio 1.3;
  finalLayerThickness 0.45; minThickness 0.05; nGrow 0; featureAngle 130; slipFeatureAngle 30;
  nRelaxIter 5; nSmoothSurfaceNormals 1; nSmoothNormals 3; nSmoothThickness 10;
  maxFaceThicknessRatio 0.8; maxThicknessToMedialRatio 0.5; minMedialAxisAngle 90;
  nBufferCellsNoExtrude 0; nLayerIter 30;}
meshQualityControls {maxNonOrtho 65; maxBoundarySkewness 20; maxInternalSkewness 4; maxConcave 80;
  minVol 1e-30; minTetQuality 1e-30; minArea -1; minTwist 0.02; minDeterminant 0.001;
  minFaceWeight 0.05; minVolRatio 0.01; minTriangleTwist -1; nSmoothScale 4;
  errorReduction 0.75;}"""
SOLUTION = """solvers {p {solver GAMG; smoother GaussSeidel; tolerance 1e-7; relTol 0.1;}
  pFinal {$p; relTol 0.01;}
  "U.*" {solver smoothSolver; smoother symGaussSeidel; tolerance 1e-8; relTol 0.02;}}"""
PIMPLE = "PIMPLE {nOuterCorrectors 2; nCorrectors 1; consistent yes;}"
SIMPLE = """SIMPLE {consistent yes; residualControl {p 1e-4; U 1e-5;}}
relaxationFactors {equations {U 0.9;}}"""


def _write_surface(path: Path) -> None:
    wall = vessel.wall()
    solids = {"wall": wall.reshape(-1, 3)[vessel.triangles()]}
    for name, rim in (("inlet", wall[0]), ("outlet", wall[-1])):
        solids[name] = np.stack([rim, np.roll(rim, 1, axis=0), 0 * rim + rim.mean(axis=0)], axis=1)
    facet = "facet normal 0 0 0\nouter loop\n" + "vertex %r %r %r\n" * 3 + "endloop\nendfacet\n"
    path.parent.mkdir(parents=True)
    with path.open("w") as file:
        for name, corners in solids.items():
            facets = "".join(facet % tuple(row) for row in corners.reshape(-1, 9).tolist())
            file.write(f"solid {name}\n{facets}endsolid {name}\n")


def _settings(case: Keys, cell: float, steps: int) -> dict[str, tuple[str, str]]:
    points = vessel.wall().reshape(-1, 3)
    low = points.min(axis=0) - 2.37 * cell
    counts = np.ceil((points.max(axis=0) - low) / cell).astype(int) + 2
    square = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = low + counts * cell * np.array([(*xy, z) for z in (0, 1) for xy in square])
    beat, blood = case["time"]["end"] if steps else 0, case["viscosity"]
    clock = (beat, beat / steps, steps // FRAMES) if steps else (3000, 1, 3000)
    nu = blood["mu_max"] / case["density"], blood["mu_min"] / case["density"]
    texts = {
        "system/blockMeshDict": f"vertices ({listed(corners)}); boundary (); "
        f"blocks (hex (0 1 2 3 4 5 6 7) {listed(counts)} simpleGrading (1 1 1));",
        "system/surfaceFeatureExtractDict": "vessel.stl {extractionMethod extractFromSurface; "
        "includedAngle 120;}",
        "system/snappyHexMeshDict": SNAPPY,
        "system/controlDict": "application any; startFrom startTime; startTime 0; stopAt endTime; "
        "writeControl timeStep; writePrecision 10; "
        "endTime {!r}; deltaT {!r}; writeInterval {};".format(*clock),
        "system/fvSchemes": f"ddtSchemes {{default {'backward' if steps else 'steadyState'};}} "
        "gradSchemes {default leastSquares;} divSchemes {default Gauss linear; "
        f"div(phi,U) {'' if steps else 'bounded'} Gauss linearUpwind grad(U);}} "
        "laplacianSchemes {default Gauss linear corrected;} "
        "interpolationSchemes {default linear;} snGradSchemes {default corrected;}",
        "system/fvSolution": CACHE + SOLUTION + (PIMPLE if steps else SIMPLE),
        "constant/transportProperties": "transportModel BirdCarreau; BirdCarreauCoeffs "
        f"{{nu0 {nu[0]}; nuInf {nu[1]}; k {blood['lambda']}; n {blood['n']};}}",
        "constant/turbulenceProperties": "simulationType laminar;",
    }
    return {name: ("dictionary", text) for name, text in texts.items()}


def _wall_shear(mesh: Geometry, velocity: np.ndarray, blood: Keys) -> np.ndarray:
    wall = mesh.patches["wall"]
    normals, cells = mesh.vectors[wall] / mesh.areas[wall, None], mesh.owner[wall]
    speed = np.linalg.norm(np.cross(velocity[cells], normals), axis=1)
    rate = speed / np.vecdot(mesh.centres[wall] - mesh.cells[cells], normals)
    thinning = (1 + (blood["lambda"] * rate) ** 2) ** ((blood["n"] - 1) / 2)
    return rate * (blood["mu_min"] + (blood["mu_max"] - blood["mu_min"]) * thinning)


def _fields(case: Keys, mesh: Geometry, rate: float, steps: int) -> dict[str, tuple[str, str]]:
    inlet = mesh.patches["inlet"]
    speed = (1 - (np.linalg.norm(mesh.centres[inlet], axis=1) / 0.002) ** 2).clip(0)
    speed *= rate / (speed @ -mesh.vectors[inlet, 0])
    values = listed(np.outer(speed, [1, 0, 0]))
    given = f"type fixedValue; value nonuniform List<vector> {len(inlet)}({values});"
    if steps:
        times = np.linspace(0, case["time"]["end"], steps + 1)
        table = listed(np.column_stack([times, 1 - np.cos(2 * np.pi * times / times[-1])]))
        given = f"type scaledFixedValue; scale table ({table}); refValue {{{given}}} "
        given += "value uniform (0 0 0);"
    return {
        "0/U": (
            "volVectorField",
            "dimensions [0 1 -1 0 0 0 0]; internalField uniform (0 0 0); boundaryField "
            f"{{inlet {{{given}}} outlet {{type zeroGradient;}} wall {{type noSlip;}}}}",
        ),
        "0/p": (
            "volScalarField",
            "dimensions [0 2 -2 0 0 0 0]; internalField uniform 0; boundaryField {inlet {type "
            "zeroGradient;} outlet {type fixedValue; value uniform 0;} wall {type zeroGradient;}}",
        ),
    }


def _answers(run: Keys, mesh: Geometry, folder: Path) -> dict[str, float]:
    case, steps = run["case"], run["options"].get("steps")
    frames = sorted(folder.glob("[0-9]*"), key=lambda path: float(path.name))[1:]
    velocities = (numbers(frame / "U").reshape(-1, 3) for frame in frames)
    shear = np.mean([_wall_shear(mesh, u, case["viscosity"]) for u in velocities], axis=0)
    inlet, wall = mesh.patches["inlet"], mesh.patches["wall"]
    instant = round(FRAMES * run["drop_at"] / case["time"]["end"]) - 1 if steps else -1
    pressure = numbers(frames[instant] / "p")[mesh.owner[inlet]]
    return {
        "size": len(mesh.cells),
        "steps": steps or 1,
        "drop": case["density"] * np.average(pressure, weights=mesh.areas[inlet]),
        "wall_shear": np.average(shear, weights=mesh.areas[wall]),
    }


def main() -> None:
    require_openfoam()
    run, results = arguments()
    case, options, folder = run["case"], run["options"], results / "case"
    steps = options.get("steps", 0)
    shutil.rmtree(folder, ignore_errors=True)
    _write_surface(folder / "constant/triSurface/vessel.stl")
    write_files(folder, _settings(case, options["cell"], steps))
    with time_round(results) as timed:
        for command in (["blockMesh"], ["surfaceFeatureExtract"], ["snappyHexMesh", "-overwrite"]):
            timed.run([*command, "-case", folder])
        mesh = Geometry(folder / "constant/polyMesh")
        write_files(folder, _fields(case, mesh, options["flow_rate"], steps))
        timed.run(["pimpleFoam" if steps else "simpleFoam", "-case", folder])
    (results / "answers.json").write_text(json.dumps(_answers(run, mesh, folder)))


if __name__ == "__main__":
    main()
