"""The fields at a few times of a window, for judging an unsteady flow by more than its end."""

from typing import Any

import numpy as np

from varvisc.case.schedule import SNAPSHOTS
from varvisc.flow.model.flow import Flow
from varvisc.flow.observe.wall_shear import WallShear

_DIMENSIONS = {
    "snapshot_time": (),
    "snapshot_velocity": ("node", "component"),
    "snapshot_pressure": ("vertex",),
    "snapshot_wall_shear_stress": ("wall_node", "component"),
}


class Snapshots:
    def __init__(self, flow: Flow, wall_shear: WallShear) -> None:
        self._flow, self._wall_shear = flow, wall_shear
        self._taken: dict[str, list[Any]] = {name: [] for name in _DIMENSIONS}

    def record(self) -> None:
        flow, domain = self._flow, self._flow.domain
        if flow.clock.has_passed(flow.schedule.snapshots):
            pressure = flow.true_pressure(flow.p.levels[0], domain.mesh.points[domain.vertices])
            pressure = domain.gather(pressure, domain.vertices)
            velocity, shear = domain.gather(flow.u.values), self._wall_shear.now
            fields = flow.clock.time, velocity, pressure, shear
            for rows, field in zip(self._taken.values(), fields, strict=True):
                rows.append(field)
                del rows[:-SNAPSHOTS]  # a periodic run keeps its last period

    def results(self) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        return {
            name: (("snapshot", *_DIMENSIONS[name]), rows) for name, rows in self.state().items()
        }

    def state(self) -> dict[str, np.ndarray]:
        return {name: np.array(rows) for name, rows in self._taken.items() if rows}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        if not self._flow.domain.comm.rank:
            self._taken = {name: list(state.get(name, [])) for name in _DIMENSIONS}
