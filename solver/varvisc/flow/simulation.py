"""A case on a mesh, ready to step with one choice of scheme: the solver's parts put together."""

import json

import numpy as np
import xarray as xr

from varvisc.case.model import Case
from varvisc.case.time import SCHEMES
from varvisc.errors import DivergedError
from varvisc.flow.algebra import PetscObjects
from varvisc.flow.choice import Choice, remedy, sharper
from varvisc.flow.model.equations import Equations
from varvisc.flow.observe.checks.law import Creep, Regularisation
from varvisc.flow.observe.diagnostics import Diagnostics
from varvisc.flow.observe.health import Health
from varvisc.flow.observe.mesh_error import MeshError
from varvisc.flow.observe.polymer import from_nodal_stretch, nodal_stretch
from varvisc.flow.observe.stability import Verdict, stability_of
from varvisc.flow.solve.problems import Fields
from varvisc.flow.space.domain import Domain
from varvisc.flow.time.registry import CLASSES
from varvisc.flow.time.steady import Steady
from varvisc.flow.time.steady_state import what_still_changes
from varvisc.flow.time.stepper import Stepper
from varvisc.flow.timing import Stopwatch
from varvisc.measures.errors import INDICATOR
from varvisc.storage.checkpoint import SpreadState, State
from varvisc.storage.run_schema import run_dataset
from varvisc.storage.together import Rows
from varvisc.storage.variables import UnitSystem, described

SETTLED = 1e-5  # a step's change at which a run with no `steady_tolerance` has ended steady


def choice_in(state: State) -> Choice:
    parts = json.loads(str(state["choice"]))
    return Choice._make([*(tuple(p) if isinstance(p, list) else p for p in parts), False, ()][:5])


class Simulation:
    """Every method is collective."""

    def __init__(self, case: Case, domain: Domain, choice: Choice, stopwatch: Stopwatch) -> None:
        self.case, self.choice, self._domain, self._stopwatch = case, choice, domain, stopwatch
        self.petsc, kind = PetscObjects(), CLASSES[choice.scheme]
        implicit, solved = SCHEMES[choice.scheme].implicit, choice.applied_to(case)
        self._equations = equations = Equations(solved, domain, implicit, choice.stabilised)
        self.clock, self.schedule = equations.clock, equations.schedule
        self.stepper = Stepper(
            equations, kind(equations, stopwatch, self.petsc, choice.catches_up), stopwatch
        )
        with stopwatch("diagnostics"):
            self._diagnostics = Diagnostics(self.stepper)
        with stopwatch("health"):
            self._health = Health(self.stepper, self._diagnostics.history)
        self._stability, self._mesh_error = Verdict(), MeshError(equations, self._diagnostics)

    @property
    def fields(self) -> Fields:
        polymer = self._equations.polymer
        unknowns = self._equations.u, self._equations.p, polymer and polymer.unknown
        return [unknown.values for unknown in unknowns if unknown]

    def fields_from(self, nodal: np.ndarray | None) -> Fields:
        """From the columns of `nodal_state` at all nodes, which rank 0 has."""
        domain, count = self._domain, self._domain.components
        at_rest = self._equations.true_pressure(np.zeros(1), domain.mesh.points[domain.vertices])
        pressure = (domain.scatter(nodal, domain.vertices)[:, count] - at_rest) / self.case.rho
        ends = np.cumsum([count, 1, 9 * len(self.case.polymer)])
        velocity, _, stretch, scalars = np.hsplit(domain.scatter(nodal), ends)
        fields = [velocity, pressure]
        if polymer := self._equations.polymer:
            fields.append(from_nodal_stretch(polymer, stretch))
        return [*fields, scalars] if scalars.shape[1] else fields

    def start(self, guess: Fields | None) -> None:
        if isinstance(scheme := self.stepper.scheme, Steady):
            if guess and self._equations.scalars and len(guess) > len(self.fields):
                self._equations.scalars.values, guess = guess[-1], guess[:-1]
            scheme.guess = guess
        self.stepper.start()
        self._diagnostics.record_start()

    def _has_settled(self, tolerance: float) -> bool:
        return self.case.time.is_steady or not what_still_changes(
            self.stepper, self._diagnostics.history, tolerance
        )

    @property
    def is_steady(self) -> bool:
        return self._has_settled(self.case.time.steady_tolerance or 0)

    @property
    def _has_led_to_a_steady_flow(self) -> bool:
        """The way there is then no part of the answer. A pulse is, even if it ends at rest."""
        return self.is_steady or (self._has_settled(SETTLED) and not self.schedule.has_a_pulse)

    @property
    def is_finished(self) -> bool:
        is_at_the_end = self.clock.time >= self.schedule.end * (1 - 1e-9)
        return self.clock.step > 0 and (
            is_at_the_end or self.is_steady or self._diagnostics.averaging.is_over
        )

    def advance(self) -> None:
        time, clock = self.case.time, self.clock
        try:
            self.stepper.advance()
        except DivergedError as error:
            total = f" of {time.count}" if time.count else ""
            where = f"diverged at step {clock.step}{total} (t = {clock.time:g})"
            raise DivergedError(
                f"{'no steady flow was found' if time.is_steady else where}: {error}"
            ) from None
        with self._stopwatch("diagnostics"):
            self._diagnostics.record()
        with self._stopwatch("health"):
            self._health.observe(self.is_finished)
            if self.is_finished and self._has_led_to_a_steady_flow:
                self._mesh_error.forget()
                if self.is_steady or not self.case.output.average_from:
                    self._diagnostics.wall_shear.forget()
            self._mesh_error.record(self.is_finished)

    def sharper_choice(self) -> Choice | None:
        """The same with a larger `m`: as soon as a gel creeps too far, or at the end if the
        answers would still change."""
        if (strain := self._health.check(Creep).strain) > Regularisation.AIM:
            return sharper(self.choice, strain * self.schedule.end / self.clock.time)
        check = self._health.check(Regularisation)
        return (
            sharper(self.choice, check.error)
            if self.is_finished and not check.never_yields
            else None
        )

    def conclude(self) -> None:
        """What is judged once, at the end."""
        if self.is_steady or self._has_settled(SETTLED):
            with self._stopwatch("stability"):
                self._stability = stability_of(self.stepper, self._health.latest_audit())

    def better_choice(self, failure: DivergedError | None = None) -> Choice | None:
        """What `auto` should try instead, after a failure or for the faults so far."""
        faults = {} if failure else self._health.faults
        if not (faults or failure) or self.stepper.given_speed > (
            self.case.time.speed_limit or np.inf
        ):
            return None
        cause = (
            f"it {failure}"
            if failure
            else " and ".join(f.partition(";")[0] for f in faults.values())
        )
        blamed = set() if failure else self._health.blamed
        return remedy(self.case, self.choice, blamed, cause)

    @property
    def warnings(self) -> list[str]:
        of_the_periods = self._diagnostics.averaging.warning if self.is_finished else ""
        others = filter(None, [self._stability.warning, of_the_periods])
        return [*self._health.faults.values(), *others]

    @property
    def notes(self) -> list[str]:
        return [*self.choice.notes, *filter(None, [self._stability.note])]

    def frame(self) -> tuple[Rows, Rows, dict[str, Rows]]:
        """Points, cells and fields."""
        domain, fields = self._domain, self._diagnostics.fields()
        if "scalar" in fields:
            named = dict(zip(self.case.reported_species, fields.pop("scalar").T, strict=True))
            fields |= {name + "_" * (name in fields): values for name, values in named.items()}
        return *domain.mesh_rows(), {name: domain.rows(values) for name, values in fields.items()}

    def dataset(self) -> xr.Dataset:
        """Whole on rank 0, and empty on the others."""
        diagnostics, mesh = self._diagnostics, self._domain.mesh
        with self._stopwatch("diagnostics"):
            measured = diagnostics.histories() | diagnostics.errors()
            measured |= diagnostics.wall_shear.results() | diagnostics.snapshots.results()
            measured["wall_node"] = ("wall_node",), diagnostics.wall_shear.vertices
            measured["growth_rate"] = (), self._stability.growth_rate
            if (law := self._equations.case.viscosity).sharpened(1):
                measured["regularisation"] = (), dict(law)["m"]
                measured["regularisation_error"] = (), self._health.check(Regularisation).error
            measured |= diagnostics.averaging.results()
            if tuning := self.stepper.beats.tuning:
                measured |= tuning.results()
            measured["dissipated_power"] = (
                (),
                self.case.rho * self._health.latest_audit().dissipation,
            )
            measured |= diagnostics.phase.results()
            fields = diagnostics.fields() | diagnostics.phase.fields()
            if polymer := self._equations.polymer:
                fields["polymer_stretch"] = nodal_stretch(polymer)
            fields = {name: self._domain.gather(values) for name, values in fields.items()}
            if self._domain.comm.rank:
                return xr.Dataset()
            run = run_dataset(self.case, mesh, fields, measured | self._mesh_error.results())
        blocks = self._domain.components ** (1 if self._equations.formulation.decoupled else 2)
        return described(run, UnitSystem.of(self.case, run.attrs["planar"])).assign_attrs(
            ranks=self._domain.comm.size,
            scheme=self.choice.scheme,
            notes="\n".join(self.notes),
            stopped_at_steady_state=int(self.is_steady),
            averaged_from=diagnostics.wall_shear.averaged_from,
            is_a_pulse=int(self.schedule.is_pulsing),
            error_method=INDICATOR,
            velocity_block_nonzeros=blocks * diagnostics.scalar_nonzeros,
        )

    def state(self) -> SpreadState:
        seconds = {f"seconds_{phase}": np.array(s) for phase, s in self._stopwatch.seconds.items()}
        parts = self.stepper.state() | self._diagnostics.state() | self._health.state()
        parts |= self._mesh_error.state()
        return parts | seconds | {"choice": np.array(json.dumps(self.choice))}

    def restore(self, state: State) -> None:
        for part in (self.stepper, self._diagnostics, self._health, self._mesh_error):
            part.restore(state)
        for name, value in state.items():
            if name.startswith("seconds_"):
                self._stopwatch.seconds[name.removeprefix("seconds_")] += float(value)
