"""Run one case to its end, and again with a sturdier scheme if `auto` finds it going wrong."""

import logging
import os
import resource
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from varvisc.case.model import Case
from varvisc.errors import DivergedError, InputError, RunError, TerminatedError
from varvisc.flow.coarse_start import CoarseStart
from varvisc.flow.second_solve import SecondSolve, second_solve, takes_a_finer
from varvisc.flow.timing import Stopwatch
from varvisc.flow.world import release_memory, together, world
from varvisc.measures.errors import warnings_on_the_mesh, with_errors
from varvisc.mesh.mesh import Mesh
from varvisc.meshing.outlets import notes_on_outlets, with_outlets_settled
from varvisc.progress import Forecast, progress
from varvisc.runtime import on_root, on_root_alone, termination_request
from varvisc.storage.checkpoint import mesh_to_resume
from varvisc.storage.netcdf import FORMAT_VERSION, labels
from varvisc.storage.run_files import RunFiles, checkpoint_of
from varvisc.storage.run_schema import unit_system
from varvisc.storage.variables import described

if TYPE_CHECKING:
    from varvisc.flow.choice import Choice
    from varvisc.flow.simulation import Simulation

log = logging.getLogger(__name__)


def run(
    case: Case,
    mesher: Callable[[], Mesh],
    output: Path | None,
    unfinished: Path | None = None,
    guess: Callable[[], np.ndarray] | None = None,
) -> xr.Dataset:
    """Solve a case, resuming it if it was interrupted. Under MPI, rank 0 gets the dataset.

    The checkpoint and the frames so far are named after `unfinished`, by default `output`. A
    `guess` at a steady flow has the columns of `nodal_state` at each node.
    """
    stopwatch = Stopwatch()
    with stopwatch("import"):
        comm = world()
    with together(comm), ExitStack() as held:
        with stopwatch("mesh"):
            on_root(comm, lambda: _check_destination(case, output))
            saved = checkpoint_of(place) if (place := unfinished or output) else None
            mesh = on_root_alone(comm, lambda: mesh_to_resume(saved, case, mesher()))
        if mesh:
            size = f"{len(mesh.cells):,} cells, {mesh.unknowns:,} unknowns"
            log.info("%s on %s, %s", case.formulation, size, case.time)
        files = RunFiles(case, mesh, comm, output, unfinished or output) if output else None
        return _Run(case, mesh, comm, files, stopwatch, held).to_the_end(guess)


class _Run:
    """Every method is collective. Only rank 0 has the mesh."""

    def __init__(
        self,
        case: Case,
        mesh: Mesh | None,
        comm: Any,
        files: RunFiles | None,
        stopwatch: Stopwatch,
        held: ExitStack,
    ) -> None:
        self._given, self._given_mesh, self._comm, self._files = case, mesh, comm, files
        settled = on_root_alone(comm, lambda: mesh and with_outlets_settled(case, mesh))
        self._case: Case = comm.bcast(settled and settled[0])
        self._mesh = settled[1] if settled else None
        self._stopwatch, self._held = stopwatch, held
        self._warned: list[str] = []
        self._noted: list[str] = []
        self._warn(list(mesh.warnings) if mesh else [])
        self._note(notes_on_outlets(case, *settled) if settled else [])
        if files:
            on_root(comm, lambda: held.enter_context(files.lock()))
        self._start = CoarseStart(case, mesh, comm)
        self._terminated: threading.Event | None = None
        self._saved_at = monotonic()

    def _warn(self, warnings: list[str]) -> None:
        for warning in (" ".join(text.split()) for text in warnings):
            if warning not in self._warned:
                self._warned.append(warning)
                log.warning("warning: %s", warning)

    def _note(self, notes: Sequence[str]) -> None:
        for note in notes:
            if note not in self._noted:
                self._noted.append(note)
                log.info("note: %s", note)

    def to_the_end(self, first_guess: Callable[[], np.ndarray] | None) -> xr.Dataset:
        with self._stopwatch("import"):
            from varvisc.flow.choice import first_choice
            from varvisc.flow.observe.forces import loaded_boundaries
            from varvisc.flow.scales import typical_shear_rate
            from varvisc.flow.simulation import Simulation, choice_in
            from varvisc.flow.space.domain import Domain
        case, files = self._case, self._files
        with self._stopwatch("set-up"):
            state = files.checkpoint.load() if files else None
            domain = Domain(case, self._mesh, self._comm, marked=loaded_boundaries(case))
        mesh = self._mesh

        def shear_rate() -> float:
            return on_root(self._comm, lambda: typical_shear_rate(case, mesh) if mesh else 0.0)

        choice: Choice | None = choice_in(state) if state else first_choice(case, shear_rate)
        guess = None
        while choice:
            self._note(choice.notes)
            with self._stopwatch("set-up"):
                simulation = Simulation(case, domain, choice, self._stopwatch)
                self._held.callback(simulation.petsc.close)
                self._offer(self._start, simulation)
                if first_guess and not guess and case.time.is_steady:
                    guess = simulation.fields_from(on_root_alone(self._comm, first_guess))
                if state and files:
                    simulation.restore(state)
                    log.info(
                        "continuing from step %d of %s", int(state["step"]), files.checkpoint.path
                    )
            resumed, state = bool(state), None
            choice = self._attempt(simulation, resumed, guess)
            if choice:
                guess = simulation.fields
                simulation.petsc.close()
                # The coarser mesh still serves, but not its flow.
                self._start = CoarseStart(
                    self._given, self._given_mesh, self._comm, self._start.other
                )
        return self._finish(simulation)

    def _offer(self, start: CoarseStart, simulation: "Simulation") -> None:
        """A steady flow asks for the coarser mesh's when it needs that."""
        from varvisc.flow.time.steady import Steady

        def solve(plan: SecondSolve | None, its_own: CoarseStart) -> xr.Dataset:
            return self._solve_aside(plan, simulation.choice, start=its_own)

        def coarser_flow(is_stuck: bool) -> list[np.ndarray] | None:
            with self._stopwatch("coarse start"):
                is_found = start.finds_a_flow(solve, is_stuck)
                return simulation.fields_from(start.guess()) if is_found else None

        if isinstance(scheme := simulation.stepper.scheme, Steady):
            scheme.coarser_flow = coarser_flow

    def _attempt(self, simulation: "Simulation", resumed: bool, guess: Any) -> "Choice | None":
        """Step to the end, or return what to try instead."""
        clock, forecast = simulation.clock, Forecast()
        try:
            if not resumed:
                with self._stopwatch("set-up"):
                    simulation.start(guess)
            release_memory(self._comm)
            # Until now, and in a steady run, there is nothing to save: a signal ends it at once.
            if not (self._terminated or self._case.time.is_steady):
                self._terminated = self._held.enter_context(termination_request())
            with progress(clock.step, self._case.time.count, self._comm.rank == 0) as report:
                while not simulation.is_finished:
                    simulation.advance()
                    if better := simulation.better_choice():
                        return better
                    if better := simulation.sharper_choice():
                        log.info(
                            "raising the regularisation to m = %.3g", better.regularisations[-1]
                        )
                        return better
                    report(clock.step, _status(simulation, forecast))
                    self._after_step(simulation)
        except DivergedError as error:
            if better := simulation.better_choice(error):
                return better
            self._warn(simulation.warnings)
            if self._files:
                on_root(self._comm, self._files.abandon)
            raise
        return None

    def _after_step(self, simulation: "Simulation") -> None:
        comm = self._comm
        files = self._files
        step = simulation.clock.step
        settings = self._case.output
        self._warn(simulation.warnings)
        if step % 20 == 1:
            release_memory(comm)
        stop = self._is_terminated() and not simulation.is_finished
        with self._stopwatch("output"):
            is_due = simulation.schedule.is_frame(step, *simulation.clock.times[1::-1])
            if files and settings.has_frames and (is_due or simulation.is_finished):
                files.write_frame(step, *simulation.frame())
            self._save_if_due(simulation, stop)

    def _is_terminated(self) -> bool:
        return any(self._comm.allgather(self._terminated is not None and self._terminated.is_set()))

    def _save_if_due(self, simulation: "Simulation", stop: bool) -> None:
        interval = self._case.output.checkpoint_seconds
        if stop or self._comm.bcast(monotonic() - self._saved_at >= interval):
            self._save(simulation)
        if stop:
            advice = "; the same command continues from there" if self._files else ""
            raise TerminatedError(f"terminated after step {simulation.clock.step}{advice}")

    def _save(self, simulation: "Simulation") -> None:
        if self._files:
            self._files.checkpoint.save(simulation.state())
        self._saved_at = monotonic()

    def _solve_aside(
        self,
        plan: SecondSolve | None,
        choice: "Choice",
        first: "Simulation | None" = None,
        start: CoarseStart | None = None,
    ) -> xr.Dataset:
        """On another mesh, which rank 0 has. The `first` solve is saved meanwhile."""
        from varvisc.flow.observe.forces import loaded_boundaries
        from varvisc.flow.simulation import Simulation
        from varvisc.flow.space.domain import Domain

        comm, guess = self._comm, plan and plan.guess
        case, has_a_guess = comm.bcast((plan and plan.case, guess is not None))
        domain = Domain(case, plan.mesh if plan else None, comm, loaded_boundaries(case))
        aside = Simulation(case, domain, choice, Stopwatch())
        if start:
            self._offer(start, aside)
        is_shown = comm.rank == 0 and not case.time.is_steady
        with closing(aside.petsc), progress(0, case.time.count, is_shown) as report:
            aside.start(aside.fields_from(guess) if has_a_guess else None)
            while not aside.is_finished:
                aside.advance()
                if aside.better_choice():
                    raise DivergedError("its steps did not follow the flow")
                if first:
                    report(aside.clock.step, f"t = {aside.clock.time:g}, for the errors")
                    self._save_if_due(first, self._is_terminated())
        return aside.dataset()

    def _with_errors(self, first: "Simulation", dataset: xr.Dataset) -> xr.Dataset:
        comm, case, mesh, start = self._comm, self._given, self._given_mesh, self._start
        if case.error_estimate == "indicator":
            return dataset
        try:
            other = start.run
            if other is None or on_root(comm, lambda: mesh and takes_a_finer(case, mesh, dataset)):
                plan = on_root_alone(
                    comm, lambda: second_solve(case, mesh, dataset, start.other) if mesh else None
                )
                if plan:
                    log.info("estimating the errors with %s unknowns", f"{plan.mesh.unknowns:,}")
                other = self._solve_aside(plan, first.choice, first)
        except TerminatedError:
            raise
        except (InputError, RunError) as error:  # the first solve's result must not be lost
            cause = f"the second solve failed: {error}" if isinstance(error, RunError) else error
            self._note([f"the errors are the indicator's, as {cause}"])
            return dataset
        return dataset if comm.rank else with_errors(dataset, other)

    def _finish(self, simulation: "Simulation") -> xr.Dataset:
        if simulation.is_steady and not self._case.time.is_steady:
            log.info("steady at step %d", simulation.clock.step)
        simulation.conclude()
        self._note(simulation.notes)
        unused = simulation.petsc.unused(self._case.petsc_options)
        self._warn(simulation.warnings)
        self._warn(
            [
                f"petsc_options.{name} had no effect on this run; is it misspelt, or meant "
                "for another solver?"
                for name in unused
            ]
        )
        simulation.petsc.close()  # makes room for the whole result
        release_memory(self._comm)
        dataset = simulation.dataset()
        if not self._case.exact:  # or else the run knows its true errors
            with self._stopwatch("second solve"):
                dataset = self._with_errors(simulation, dataset)
            self._warn(on_root(self._comm, lambda: warnings_on_the_mesh(dataset)))
        if dataset:
            seconds = self._stopwatch.seconds
            dataset = dataset.assign(seconds=("phase", [*seconds.values()]), phase=labels(seconds))
            dataset = described(dataset, unit_system(dataset))
            dataset.attrs["notes"] = "\n".join(dict.fromkeys([*simulation.notes, *self._noted]))
            if self._case.digest() != self._given.digest():
                dataset.attrs["given_case"] = self._given.to_json()
        peak = self._comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
        dataset.attrs.update(
            format_version=FORMAT_VERSION,
            peak_memory_mb=peak / 1024 ** (2 if sys.platform == "darwin" else 1),
            warnings="\n".join(self._warned),
        )
        if files := self._files:
            try:
                on_root(self._comm, lambda: files.finish(dataset))
            except RunError:
                with suppress(RunError):  # the state is smaller than the result, and may still fit
                    self._save(simulation)
                raise
        return dataset


def _status(simulation: "Simulation", forecast: Forecast) -> str:
    """A periodic run knows only when its present beat will end."""
    time, schedule, is_periodic = (
        simulation.clock.time,
        simulation.schedule,
        simulation.case.time.until,
    )
    end = schedule.span * np.ceil(time / schedule.span) if is_periodic else schedule.end
    left = forecast.until(end, time, monotonic())
    status = f"t = {time:g}, change {simulation.stepper.change:.1e}"
    return f"{status}, {left}{' of this beat' if is_periodic else ''}" if left else status


def _check_destination(case: Case, output: Path | None) -> None:
    if output is None:
        if case.output.has_frames:
            key = "paraview_every" if case.output.paraview_every else "paraview_interval"
            raise InputError(f"output.{key}: needs an output file to name the series after")
        return
    if output.suffix.lower() != ".nc" or output.is_dir():
        raise InputError(f"{output}: the result must be a file that ends in .nc")
    folder = next(parent for parent in output.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(f"{output}: cannot write in {folder}")
