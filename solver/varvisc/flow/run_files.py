"""What a run writes, and when: checkpoints, ParaView frames, and at last its result."""

import logging
import shutil
from contextlib import ExitStack, suppress
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

import xarray as xr

from varvisc.errors import RunError
from varvisc.runtime import on_root
from varvisc.storage.atomic import exclusive
from varvisc.storage.checkpoint import Checkpoint
from varvisc.storage.netcdf import write_dataset

if TYPE_CHECKING:
    from varvisc.flow.simulation import Simulation

log = logging.getLogger(__name__)


class RunFiles:
    """Every method is collective; rank 0 does the writing."""

    def __init__(self, simulation: "Simulation", output: Path, unfinished: Path) -> None:
        self._simulation, self._output, self._comm = simulation, output, simulation.comm
        self._case = case = simulation.case
        self._checkpoint = Checkpoint(unfinished.with_suffix(".checkpoint"), case, simulation.mesh)
        self._frames = unfinished.with_suffix(".checkpoint-frames")
        self._saved_at = monotonic()

    def resume(self, held: ExitStack) -> bool:
        """Restore the checkpoint, if there is one that fits, and keep other processes from it."""
        lock = exclusive(self._checkpoint.path.with_suffix(".checkpoint-lock"))
        on_root(self._comm, lambda: held.enter_context(lock))
        state = on_root(self._comm, self._checkpoint.load)
        if state is None:
            return False
        self._simulation.restore(state)
        log.info("continuing from step %d of %s", int(state["step"]), self._checkpoint.path)
        return True

    def after_step(self, force_checkpoint: bool) -> None:
        simulation, every = self._simulation, self._case.output.paraview_every
        step = simulation.stepper.step
        if every and (step % every == 0 or simulation.is_finished):
            from varvisc.storage.paraview import write_frame

            fields = simulation.fields()
            on_root(self._comm, lambda: write_frame(self._frames, step, simulation.mesh, fields))
        due = monotonic() - self._saved_at >= self._case.output.checkpoint_seconds
        if force_checkpoint or self._comm.bcast(due):
            state = simulation.state()
            on_root(self._comm, lambda: self._checkpoint.save(state))
            self._saved_at = monotonic()

    def abandon(self) -> None:
        """After a divergence. The frames stay, since they show what went wrong."""
        on_root(self._comm, self._checkpoint.remove)
        if self._output.exists():
            log.warning("%s is from an earlier run, not from this one", self._output)

    def finish(self, dataset: xr.Dataset) -> None:
        def publish() -> None:
            if every := self._case.output.paraview_every:
                from varvisc.storage.paraview import publish_series

                last = self._simulation.stepper.step
                steps = sorted({*range(every, last, every), last})
                series = self._output.with_suffix(".paraview")
                publish_series(self._frames, series, steps, self._case.time.step, dataset)
            write_dataset(dataset, self._output)
            self._checkpoint.remove()
            shutil.rmtree(self._frames, ignore_errors=True)

        try:
            on_root(self._comm, publish)
        except RunError:
            # The state is smaller than the result, and may still fit.
            state = self._simulation.state()
            with suppress(RunError):
                on_root(self._comm, lambda: self._checkpoint.save(state))
            raise
