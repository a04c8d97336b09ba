"""The fields at a few times of a window, for judging an unsteady flow by more than its end."""

from typing import Any

import numpy as np

from varvisc.flow.monitors.forces import WallShear
from varvisc.flow.schemes.stepper import Stepper

COUNT = 16
_DIMENSIONS = {
    "snapshot_time": (),
    "snapshot_velocity": ("node", "component"),
    "snapshot_pressure": ("vertex",),
    "snapshot_wall_shear_stress": ("wall_node", "component"),
}


class Snapshots:
    def __init__(self, stepper: Stepper, wall_shear: WallShear) -> None:
        self._stepper, self._wall_shear, case = stepper, wall_shear, stepper.equations.case
        self._steps: set[int] = set()
        if case.output.snapshots_from is not None and not case.time.is_steady:
            first = min(case.output.snapshots_from / case.time.step, case.time.count)
            self._steps = set(
                np.ceil(np.linspace(first, case.time.count, COUNT + 1)[1:] - 1e-6).astype(int)
            )
        self._taken: dict[str, list[Any]] = {name: [] for name in _DIMENSIONS}

    def record(self) -> None:
        stepper, equations = self._stepper, self._stepper.equations
        if stepper.step in self._steps:
            velocity = equations.domain.gather(stepper.velocities[0])
            pressure = equations.case.rho * equations.domain.gather(
                stepper.pressures[0], equations.domain.vertices
            )
            fields = stepper.time, velocity, pressure, self._wall_shear.gathered()
            for rows, field in zip(self._taken.values(), fields, strict=True):
                rows.append(field)

    def results(self) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        return {
            name: (("snapshot", *_DIMENSIONS[name]), rows) for name, rows in self.state().items()
        }

    def state(self) -> dict[str, np.ndarray]:
        return {name: np.array(rows) for name, rows in self._taken.items() if rows}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        if not self._stepper.equations.domain.comm.rank:
            self._taken = {name: list(state.get(name, [])) for name in _DIMENSIONS}
