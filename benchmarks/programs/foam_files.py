"""Writes an OpenFOAM case's files, and reads its mesh and fields."""

import re
import shutil
from pathlib import Path

import numpy as np

# Without this in fvSolution, conda-forge's build gives a viscous stress that depends on the
# direction of the flow: a duct along x has a fifth more resistance than one along y.
CACHE = "cache {grad(U);}\n"


def require_openfoam() -> None:
    if not shutil.which("simpleFoam"):
        raise SystemExit("error: OpenFOAM is not on the PATH; add --sdm conda, or: make benchmark")


def write_files(folder: Path, files: dict[str, tuple[str, str]]) -> None:
    for name, (kind, text) in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        header = f"FoamFile {{version 2.0; format ascii; class {kind}; object {Path(name).name};}}"
        (folder / name).write_text(f"{header}\n{text}\n")


def listed(rows: np.ndarray) -> str:
    return " ".join("(" + " ".join(map(repr, row)) + ")" for row in np.atleast_2d(rows).tolist())


def numbers(path: Path) -> np.ndarray:
    body = re.findall(r"\d+\s*\(\n(.*?)\n\)", path.read_text(), re.DOTALL)[0]
    return np.array(re.sub(r"[()]", " ", body).split(), dtype=float)


class Geometry:
    """The centres and outward areas of the faces, and the centres of the cells."""

    def __init__(self, folder: Path) -> None:
        points = numbers(folder / "points").reshape(-1, 3)
        self.owner, neighbour = (numbers(folder / n).astype(int) for n in ("owner", "neighbour"))
        rows = re.findall(
            r"\n\d+\s*\(([\d\s]+)\)", (folder / "faces").read_text().split("\n(", 1)[1]
        )
        self.centres, self.vectors = np.zeros((2, len(rows), 3))
        sizes = np.array([len(row.split()) for row in rows])
        for size in np.unique(sizes):
            chosen = np.flatnonzero(sizes == size)
            ring = points[np.array([rows[i].split() for i in chosen], dtype=int)]
            hub, following = ring.mean(axis=1, keepdims=True), np.roll(ring, -1, axis=1)
            fans = np.cross(ring - hub, following - hub) / 2
            shares = np.linalg.norm(fans, axis=2, keepdims=True)
            self.centres[chosen] = (shares * (ring + following + hub)).sum(1) / shares.sum(1) / 3
            self.vectors[chosen] = fans.sum(axis=1)
        self.areas = np.linalg.norm(self.vectors, axis=1)
        cell, face = np.r_[self.owner, neighbour], np.r_[: len(self.owner), : len(neighbour)]

        def by_cell(weights: np.ndarray, values: np.ndarray) -> np.ndarray:
            sums = np.array([np.bincount(cell, weights * part) for part in values.T])
            return (sums / np.bincount(cell, weights)).T

        apex = by_cell(np.ones(len(cell)), self.centres[face])[cell]
        pyramids = np.abs(np.vecdot(self.vectors[face], self.centres[face] - apex))
        self.cells = by_cell(pyramids, (3 * self.centres[face] + apex) / 4)
        pattern = r"(\w+)\s*\{[^}]*nFaces\s+(\d+);\s*startFace\s+(\d+)"
        self.patches = {
            name: int(start) + np.arange(int(count))
            for name, count, start in re.findall(pattern, (folder / "boundary").read_text())
        }
