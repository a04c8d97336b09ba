"""What a run writes: checkpoints, ParaView frames, and at last its result."""

import logging
import shutil
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import xarray as xr

from varvisc.case.model import Case
from varvisc.case.schedule import Schedule
from varvisc.mesh.mesh import Mesh
from varvisc.storage.atomic import exclusive
from varvisc.storage.checkpoint import Checkpoint
from varvisc.storage.netcdf import write_dataset
from varvisc.storage.paraview import publish_series, write_frame
from varvisc.storage.together import Rows

log = logging.getLogger(__name__)


def checkpoint_of(run: Path) -> Path:
    return run.with_suffix(".checkpoint")


class RunFiles:
    """All ranks write checkpoints and frames; the other methods are for rank 0."""

    def __init__(
        self, case: Case, mesh: Mesh | None, comm: Any, output: Path, unfinished: Path
    ) -> None:
        self._case, self._comm, self._output = case, comm, output
        self.checkpoint = Checkpoint(checkpoint_of(unfinished), case, mesh, comm)
        self._frames = unfinished.with_suffix(".checkpoint-frames")

    def lock(self) -> AbstractContextManager[None]:
        return exclusive(self.checkpoint.path.with_suffix(".checkpoint-lock"))

    def write_frame(self, step: int, points: Rows, cells: Rows, fields: dict[str, Rows]) -> None:
        write_frame(self._comm, self._frames, step, points, cells, fields)

    def abandon(self) -> None:
        """After a divergence. The frames stay, since they show what went wrong."""
        self.checkpoint.remove()
        if self._output.exists():
            log.warning("warning: %s is from an earlier run, not from this one", self._output)

    def finish(self, run: xr.Dataset) -> None:
        if self._case.output.has_frames:
            schedule, times = Schedule(self._case), [0, *run["time"].values]
            if self._case.time.step is None:  # it may have led in late, and lands on every frame
                times[0] = times[1] * (1 - 1e-6)
            last, series = run.sizes["time"], self._output.with_suffix(".paraview")
            steps = [n for n in range(1, last) if schedule.is_frame(n, *times[n - 1 : n + 1])]
            steps.append(last)
            if lost := publish_series(self._frames, series, steps, run):
                warning = (
                    f"the ParaView series lacks {len(lost)} frames, the first of step "
                    f"{lost[0]}: they were gone from {self._frames}"
                )
                log.warning("warning: %s", warning)
                run.attrs["warnings"] = f"{run.attrs['warnings']}\n{warning}".strip()
        write_dataset(run, self._output)
        self.checkpoint.remove()
        shutil.rmtree(self._frames, ignore_errors=True)
