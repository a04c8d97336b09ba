"""Run one case to its end."""

import logging
import os
import resource
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from threading import Event
from typing import TYPE_CHECKING

import xarray as xr

from varvisc.case.model import Case
from varvisc.errors import DivergedError, InputError, RunError
from varvisc.flow.timing import Stopwatch
from varvisc.mesh.mesh import Mesh
from varvisc.progress import progress
from varvisc.flow.world import release_petsc_objects, world
from varvisc.runtime import on_root, termination_request
from varvisc.storage.netcdf import FORMAT_VERSION
from varvisc.flow.run_files import RunFiles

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
    log.info(
        "%s on %s cells, %s unknowns, %d steps",
        *(case.formulation, f"{len(mesh.cells):,}", f"{mesh.unknowns:,}", case.time.count),
    )
    with ExitStack() as stack:
        with stopwatch("set-up"):
            simulation = Simulation(case, mesh, comm, stopwatch)
            files = RunFiles(simulation, output, unfinished or output) if output else None
            if not (files and files.resume(stack)):
                simulation.start()
        terminated = stack.enter_context(termination_request())
        _step_to_the_end(simulation, files, terminated, stopwatch)
        _warn_of_unused_options(case)
        peak = comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        megabytes = peak / 1024 ** (2 if sys.platform == "darwin" else 1)
        dataset = simulation.dataset()
        dataset.attrs.update(format_version=FORMAT_VERSION, peak_memory_mb=megabytes)
        if files:
            files.finish(dataset)
    return dataset


def _step_to_the_end(
    simulation: "Simulation", files: RunFiles | None, terminated: Event, stopwatch: Stopwatch
) -> None:
    stepper, comm = simulation.stepper, simulation.comm
    with progress(stepper.step, simulation.case.time.count, comm.rank == 0) as report:
        while not simulation.is_finished:
            try:
                simulation.advance()
            except DivergedError:
                if files:
                    files.abandon()
                raise
            if stepper.step % 20 == 0:
                release_petsc_objects(comm)
            report(stepper.step, f"t = {stepper.time:g}, change {stepper.change:.1e}")
            stop = any(comm.allgather(terminated.is_set()))
            if files:
                with stopwatch("output"):
                    files.after_step(force_checkpoint=stop)
            if stop:
                advice = "; the same command continues from there" if files else ""
                raise RunError(f"terminated after step {stepper.step}{advice}")
    if simulation.is_steady:
        log.info("steady at step %d", stepper.step)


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
