"""What a term of the momentum equation may define. Its residual is form − source + load."""

from typing import Any

import firedrake as fd
import numpy as np

from varvisc.flow.model.flow import Flow


class Term:
    acts_alike = True
    """Whether `form` treats every component alike and apart, and so also takes scalars."""
    is_inside = True
    """Whether it acts in the cells, and not on a boundary."""

    def __init__(self, flow: Flow) -> None:
        self.flow, self.case, self.domain = flow, flow.case, flow.domain

    @staticmethod
    def is_needed(flow: Flow) -> bool:
        return True

    def form(self, u: Any, w: Any) -> Any:
        """The part that is linear in the new velocity u."""
        return 0

    def source(self, w: Any) -> Any:
        """The part that is known."""
        return 0

    def load(self) -> np.ndarray | float:
        """A part that the term assembles itself: (node, component)."""
        return 0

    def derivative(self, u: Any, w: Any) -> Any:
        """What Newton's matrix has beyond `form`: the residual's change with the wind."""
        residual = self.form(self.flow.velocity, w) - self.source(w)
        if residual == 0 or self.flow.wind not in residual.coefficients():
            return 0
        return self.flow.newton_share * fd.derivative(residual, self.flow.wind, u)

    def power(self) -> float:
        """What it takes out of the flow."""
        velocity = self.flow.velocity
        return float(fd.assemble(self.form(velocity, velocity) - self.source(velocity)))

    def scalar_form(self, u: Any, w: Any) -> Any:
        """Its share of a preconditioner that serves every component."""
        return self.form(u, w) if self.acts_alike else 0

    def stiffness(self) -> Any:
        """On a gradient it acts as this times −Δ, which the pressure's preconditioner uses."""
        return 0

    def responds(self, with_scalars: bool) -> bool:
        """Whether it has a `response`, in a system with or without the scalars."""
        return False

    def response(self, velocity: np.ndarray, scalars: np.ndarray | None) -> np.ndarray | float:
        """The residual's change with these, where that is too dense for a matrix."""
        return 0

    def start(self) -> None:
        """The flow at t = 0 is set."""

    def begin_step(self) -> None:
        """The clock has moved on, or stands at 0 for a Stokes start."""

    def follow_wind(self) -> None:
        """The wind has changed: once a step, or in each of Newton's iterations."""

    def end_step(self) -> None:
        """The new level is solved for, and is the first of `flow.u.levels`."""

    def state(self) -> dict[str, np.ndarray]:
        return {}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        """Take up what `state` saved. The clock and the levels are restored already."""
