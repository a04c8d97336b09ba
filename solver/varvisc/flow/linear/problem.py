"""All that the linear algebra knows of the equations."""

from typing import Any, Protocol

import numpy as np

from varvisc.case.model import Case
from varvisc.flow.constraints import Constraints
from varvisc.flow.domain import Domain


class Openings(Protocol):
    names: list[str]
    free: list[str]
    lumped: bool
    flux_weights: np.ndarray

    @property
    def free_pressure_matrix(self) -> Any: ...


class SaddlePoint(Protocol):
    case: Case
    domain: Domain
    constraints: Constraints
    pressure_floats: bool
    decoupled: bool
    is_nonlinear: bool
    velocity: Any
    wind: Any
    inertia: Any
    rate: Any
    time: Any

    @property
    def outlets(self) -> Openings: ...

    @property
    def divergence_matrix(self) -> Any: ...

    def velocity_block(self, u: Any, w: Any) -> Any: ...

    def scalar_momentum(self) -> Any: ...

    def gradient_stiffness(self) -> Any: ...

    def flow_rate_loads(self) -> np.ndarray | None: ...
