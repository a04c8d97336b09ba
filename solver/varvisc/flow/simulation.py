"""A case on a mesh, ready to step: the solver's parts put together."""

import numpy as np
import xarray as xr
from mpi4py import MPI

from varvisc.meshing.consistency import check_viscosity_at
from varvisc.case.model import Case
from varvisc.physics.rheology import Prescribed
from varvisc.errors import DivergedError, InputError
from varvisc.flow.schemes.coupled import Coupled
from varvisc.flow.monitors.diagnostics import Diagnostics
from varvisc.flow.domain import Domain
from varvisc.flow.equations.equations import Equations
from varvisc.flow.schemes.pressure_correction import PressureCorrection
from varvisc.flow.schemes.stepper import Scheme, Stepper
from varvisc.flow.timing import Stopwatch
from varvisc.mesh.mesh import Mesh
from varvisc.storage.checkpoint import State
from varvisc.storage.netcdf import labels
from varvisc.storage.run_schema import nodal_fields, run_dataset

_SCHEMES: dict[str, type[Coupled | PressureCorrection]] = {
    "coupled": Coupled,
    "pressure_correction": PressureCorrection,
}


class Simulation:
    """Every method is collective; what it returns is whole on rank 0."""

    def __init__(self, case: Case, mesh: Mesh, comm: MPI.Comm, stopwatch: Stopwatch) -> None:
        self.case, self.mesh, self.comm, self._stopwatch = case, mesh, comm, stopwatch
        self._domain = Domain(mesh, comm, marked=case.forces)
        self._equations = Equations(case, self._domain)
        scheme: Scheme = _SCHEMES[case.time.scheme](self._equations, stopwatch)
        self.stepper = Stepper(self._equations, scheme, stopwatch)
        with stopwatch("diagnostics"):
            self._diagnostics = Diagnostics(self.stepper)

    def start(self) -> None:
        self.stepper.start()
        self._diagnostics.record_start()

    @property
    def is_steady(self) -> bool:
        return self.stepper.step > 2 and self.stepper.change < (
            self.case.time.steady_tolerance or 0
        )

    @property
    def is_finished(self) -> bool:
        return self.stepper.step >= self.case.time.count or self.is_steady

    def advance(self) -> None:
        step = self.stepper.step + 1
        time = step * self.case.time.step
        try:
            if isinstance(self.case.viscosity, Prescribed):
                check_viscosity_at(self.case, self.mesh, time)
            self.stepper.advance()
        except (DivergedError, InputError) as error:
            raise DivergedError(
                f"diverged at step {step} of {self.case.time.count} (t = {time:g}): {error}"
            ) from None
        with self._stopwatch("diagnostics"):
            self._diagnostics.record()

    def fields(self) -> dict[str, np.ndarray]:
        velocity = self._domain.gather(self.stepper.velocities[0])
        pressure = self._domain.gather(self.stepper.pressures[0], self._domain.vertices)
        if self.comm.rank:
            return {}
        return nodal_fields(self.case, self.mesh, velocity, pressure, self.stepper.time)

    def dataset(self) -> xr.Dataset:
        diagnostics, dimension = self._diagnostics, self.mesh.dimension
        with self._stopwatch("diagnostics"):
            measured = diagnostics.histories() | diagnostics.errors()
            measured |= diagnostics.wall_shear.results()
            measured["wall_node"] = ("wall_node",), diagnostics.wall_shear.vertices
            fields = self.fields()
            if self.comm.rank:
                return xr.Dataset()
            run = run_dataset(self.case, self.mesh, fields, measured)
        seconds = self._stopwatch.seconds
        blocks = dimension if self._equations.formulation.decoupled else dimension**2
        return run.assign(
            seconds=("phase", list(seconds.values())), phase=labels(seconds)
        ).assign_attrs(
            ranks=self.comm.size,
            stopped_at_steady_state=int(self.is_steady),
            velocity_block_nonzeros=blocks * diagnostics.scalar_nonzeros,
        )

    def state(self) -> State:
        seconds = {f"seconds_{phase}": np.array(s) for phase, s in self._stopwatch.seconds.items()}
        return self.stepper.state() | self._diagnostics.state() | seconds

    def restore(self, state: State) -> None:
        self.stepper.restore(state)
        self._diagnostics.restore(state)
        for name, value in state.items():
            if name.startswith("seconds_"):
                self._stopwatch.seconds[name.removeprefix("seconds_")] += float(value)
