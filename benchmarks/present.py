"""Usage: python -m benchmarks.present DATASET.nc. Writes tables/ and figures/ beside it."""

import sys
from pathlib import Path

import xarray as xr

from benchmarks.figures import figures
from benchmarks.tables import tables
from varvisc.plots.output import Output


def present(path: Path) -> None:
    dataset, output = xr.load_dataset(path), Output(path.parent)
    for name, (frame, caption) in tables(dataset).items():
        output.table(name, frame, caption, digits=4 if name == "runs" else 3)
    (path.parent / "figures").mkdir(exist_ok=True)
    for name, figure in figures(dataset).items():
        output.figure(name, figure, "Error against CPU time, with the meshing.")


if __name__ == "__main__":
    present(Path(sys.argv[1]))
