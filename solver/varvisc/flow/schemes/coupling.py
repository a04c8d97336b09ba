"""A steady flow and its scalars together.

The flow is solved for the present scalars, and Newton's method acts on the scalars alone.
Its matrix includes the flow's response, by finite differences and the flow's own factors. The first
steps are damped as steps in time would be, so that they lead to a stable state.
"""

import logging
from collections.abc import Callable
from typing import Any

import numpy as np

from varvisc.errors import DivergedError
from varvisc.flow.algebra import PetscObjects, arnoldi, on_arrays, product, scrambled
from varvisc.flow.equations.equations import Equations
from varvisc.flow.linear.system import Action
from varvisc.flow.schemes.newton import Fields, Newton
from varvisc.flow.schemes.scalars import Scalars
from varvisc.tables.formula import mentions

log = logging.getLogger(__name__)

NUDGE = 1e-6  # of a scalar's range, in a difference quotient
TOLERANCE, UNDAMPED_BELOW, MOST_STEPS = 1e-7, 1e-4, 120
# A step fails if the residual grows more than this. The damping eases unless it grows a little, as
# it does while the flow leaves an unstable state.
WILD, GROWING, EASING = 5.0, 1.2, 0.5
_GMRES = {
    "ksp_type": "gmres",
    "pc_type": "none",
    "ksp_rtol": 1e-3,
    "ksp_gmres_restart": 100,
    "ksp_max_it": 100,
}


class Coupling:
    def __init__(
        self, equations: Equations, newton: Newton, scalars: Scalars, petsc: PetscObjects
    ) -> None:
        self._equations, self._newton, self._scalars = equations, newton, scalars
        self._transport, self._domain = scalars.transport, equations.domain
        self._is_coupled = equations.case.feels_scalars
        storage = self._transport.storage
        self._stored, self._diagonal = product(storage), storage.getDiagonal().array_r.copy()
        self._action: Callable[[np.ndarray], np.ndarray] = np.copy

        def multiply(x: Any, y: Any) -> None:
            y.array[:] = self._action(x.array_r).ravel()

        ksp = petsc.ksp(storage.comm, _GMRES)
        ksp.setOperators(newton.linear.system.shell(Action(multiply), storage.createVecRight()))
        ksp.setFromOptions()
        self._gmres = on_arrays(ksp.solve, *storage.createVecs())

    def _responding(self) -> Callable[[np.ndarray, bool], np.ndarray]:
        """How the residual changes along a direction, with the flow's response or with none."""
        equations, transport, linear = self._equations, self._transport, self._newton.linear
        values, scales, velocity = (
            transport.values,
            self._scalars.scales(),
            equations.velocity.dat.data_ro.copy(),
        )
        if responds := self._is_coupled and linear.can_factorise:
            self._newton.factorise()
        momentum, residual = equations.momentum_residual(), transport.residual()

        def change(direction: np.ndarray, with_the_flow: bool = True) -> np.ndarray:
            nudge = NUDGE / (self._domain.largest(direction / scales) or 1)
            transport.set(values + nudge * direction)
            if self._is_coupled and with_the_flow:
                equations.follow(velocity)
                if responds:
                    moved = velocity - linear.response(equations.momentum_residual() - momentum)
                    equations.velocity.dat.data_wo[:] = moved
                    equations.follow(moved)
            found = (transport.residual() - residual) / nudge
            transport.set(values)
            if self._is_coupled and with_the_flow:
                equations.velocity.dat.data_wo[:] = velocity
                equations.follow(velocity)
            return found

        return change

    def _noise(self) -> np.ndarray:
        shape = self._transport.shape
        return (
            self._transport.project(scrambled(self._domain.numbers(), shape[1]))
            * self._scalars.scales()
        )

    def _rates(self, residual: np.ndarray) -> np.ndarray:
        return residual / self._diagonal.reshape(residual.shape)

    def _feedback_rate(self) -> float:
        """How fast a disturbance of the scalars acts on itself through the flow, at most."""
        change, direction, rate = self._responding(), self._noise(), 0.0
        for _ in range(5):
            image = self._rates(change(direction, True) - change(direction, False))
            if not (rate := self._scalars.size(image) / (self._scalars.size(direction) or 1)):
                break
            direction = image / rate
        return rate

    def _correction(self, damping: float) -> np.ndarray:
        scalars, transport = self._scalars, self._transport
        change, scales = self._responding(), scalars.scales()
        scalars.linearise(damping)

        def action(scaled: np.ndarray) -> np.ndarray:
            direction = transport.project(scaled) * scales
            stored = transport.project(damping * self._stored(direction))
            return scalars.inverse(change(direction, True) + stored) / scales

        self._action = action
        return (
            transport.project(self._gmres(scalars.inverse(transport.residual()) / scales)) * scales
        )

    def _damp_the_flow(self, damping: float, fields: Fields) -> bool:
        """A swift flow may have no steady state for scalars that are still far from theirs."""
        equations = self._equations
        if not (self._is_coupled and equations.case.inertia):
            return not self._is_coupled or self._newton.converges_from(fields)
        equations.rate.assign(damping)
        equations.history.dat.data_wo[:] = -damping * fields[0]
        return self._newton.converges_from(fields)

    def solve(self) -> None:
        """The flow has been solved for the scalars' first guess."""
        scalars, transport, newton = self._scalars, self._transport, self._newton
        # A swirl has been solved for already, and its steady state is no question of stability.
        is_damped = self._is_coupled and len(transport.species) > self._equations.case.swirl
        damping = eased = 2 * self._feedback_rate() if is_damped else 0.0
        first = self._domain.largest(transport.values)
        for _ in range(MOST_STEPS):
            values, fields, scales = transport.values, newton.fields(), scalars.scales()
            before = self._domain.norm(self._rates(transport.residual()) / scales)
            if not self._damp_the_flow(damping, fields):
                damping = 4 * (damping or eased or 1)
                continue
            correction = self._correction(damping)
            transport.set(values - correction)
            size = scalars.size(correction)
            is_solved = np.isfinite(size) and (
                not self._is_coupled or newton.converges_from(newton.fields())
            )
            ratio = self._domain.norm(self._rates(transport.residual()) / scales) / (before or 1)
            log.debug(
                "scalars: damping %.1e, change %.1e, residual times %.2g", damping, size, ratio
            )
            if is_solved and size <= TOLERANCE and not damping:
                return
            if not is_solved or not (ratio < WILD or size < UNDAMPED_BELOW):
                transport.set(values)
                newton.set(fields)
                damping = 4 * (damping or eased or before / np.sqrt(self._domain.node_count))
            elif size < (UNDAMPED_BELOW if ratio < GROWING else TOLERANCE):
                damping, eased = 0.0, damping or eased
            elif ratio < GROWING:
                damping *= EASING * np.clip(ratio, 0.1, 1)
        raise DivergedError(self._cause(first))

    def _cause(self, first: float) -> str:
        case = self._equations.case
        heated = [name for name, s in case.species.items() if mentions(s.source, "viscosity")]
        if heated and self._is_coupled and self._domain.largest(self._transport.values) > first:
            return (
                f"viscous heating runs away: the hotter the fluid, the faster it flows and the "
                f"more heat it makes, so '{heated[0]}' rises without end; lower the pressure or "
                "the force, give the flow rate instead, or cool the walls"
            )
        return (
            f"the scalars and the flow did not settle together in {MOST_STEPS} steps; there may be "
            "no steady state, so try stepping in time, or a finer mesh"
        )

    def feeds_back(self) -> bool:
        """Whether some disturbance of the scalars grows without oscillating: the flow then
        gives it more than convection and diffusion take."""
        if not (self._is_coupled and self._newton.linear.can_factorise):
            return False
        change, scales, shape = self._responding(), self._scalars.scales(), self._transport.shape
        self._scalars.linearise()

        def gain(scaled: np.ndarray) -> np.ndarray:
            return (
                scaled
                - (
                    self._scalars.inverse(change(scaled.reshape(shape) * scales, True)) / scales
                ).ravel()
            )

        start = gain((self._noise() / scales).ravel())
        *_, (_, gains, errors) = arnoldi(gain, start, np.ones(len(start)), self._domain.total, 30)
        return bool(((gains.real > 1) & (gains.imag == 0) & (errors < 1e-3)).any())
