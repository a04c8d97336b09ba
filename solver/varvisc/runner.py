"""Run one case to its end: checkpoints, ParaView frames, and the result file."""

import logging
import os
import resource
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING

import xarray as xr

from varvisc.case.model import Case
from varvisc.errors import DivergedError, InputError, RunError
from varvisc.flow.timing import Stopwatch
from varvisc.meshing.mesh import Mesh
from varvisc.progress import progress
from varvisc.runtime import on_root, termination_request, world
from varvisc.storage.checkpoint import Checkpoint
from varvisc.storage.netcdf import FORMAT_VERSION, write_dataset

if TYPE_CHECKING:
    from varvisc.flow.simulation import Simulation

log = logging.getLogger(__name__)


def run(
    case: Case, mesher: Callable[[], Mesh], output: Path | None, unfinished: Path | None = None
) -> xr.Dataset:
    """Solve a case, resuming it if it was interrupted. Under MPI, rank 0 gets the dataset.

    The checkpoint and the frames so far are named after `unfinished`, by default `output`.
    """
    stopwatch = Stopwatch()
    with stopwatch("import"):
        comm = world()
        from varvisc.flow.simulation import Simulation
    with stopwatch("mesh"):
        on_root(comm, lambda: _check_destination(case, output))
        mesh = on_root(comm, mesher)
    with stopwatch("set-up"):
        simulation = Simulation(case, mesh, comm, stopwatch)
        files = _Files(simulation, output, unfinished or output) if output else None
        if not (files and files.resume()):
            simulation.start()
    log.info(
        "%s on %s cells, %s unknowns, %d steps",
        *(case.formulation, f"{len(mesh.cells):,}", f"{mesh.unknowns:,}", case.time.count),
    )

    with termination_request() as terminated:
        with progress(simulation.stepper.step, case.time.count, comm.rank == 0) as report:
            while not simulation.is_finished:
                try:
                    simulation.advance()
                except DivergedError:
                    if files:
                        files.drop_checkpoint()
                    raise
                stepper = simulation.stepper
                report(stepper.step, f"t = {stepper.time:g}, change {stepper.change:.1e}")
                stop = any(comm.allgather(terminated.is_set()))
                if files:
                    with stopwatch("output"):
                        files.after_step(force_checkpoint=stop)
                if stop:
                    advice = "; the same command continues from there" if files else ""
                    raise RunError(f"terminated after step {stepper.step}{advice}")
        _warn_of_unused_options(case)
        peak = comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        megabytes = peak / 1024 ** (2 if sys.platform == "darwin" else 1)
        dataset = simulation.dataset().assign_attrs(
            format_version=FORMAT_VERSION, peak_memory_mb=megabytes
        )
        if files:
            files.finish(dataset)
    return dataset


def _warn_of_unused_options(case: Case) -> None:
    from varvisc.flow.algebra import was_used

    for name in case.petsc_options:
        if not was_used(name.removeprefix("velocity_")):
            log.warning("petsc_options.%s had no effect on this run; is it misspelt?", name)


def _check_destination(case: Case, output: Path | None) -> None:
    if output is None:
        if case.output.paraview_every:
            raise InputError("output.paraview_every: needs an output file to name the series after")
        return
    if output.suffix.lower() != ".nc" or output.is_dir():
        raise InputError(f"{output}: the result must be a file that ends in .nc")
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{output}: cannot write in {folder}")


class _Files:
    def __init__(self, simulation: "Simulation", output: Path, unfinished: Path) -> None:
        self._simulation, self._output, self._comm = simulation, output, simulation.comm
        self._case = case = simulation.case
        self._checkpoint = Checkpoint(unfinished.with_suffix(".checkpoint"), case, simulation.mesh)
        self._frames = unfinished.with_suffix(".checkpoint-frames")
        self._saved_at = monotonic()

    def resume(self) -> bool:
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

    def drop_checkpoint(self) -> None:
        on_root(self._comm, self._checkpoint.remove)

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
