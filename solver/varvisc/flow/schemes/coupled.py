"""The paper's scheme: velocity and pressure from one linear system a step."""

import json
import logging
from dataclasses import asdict

import numpy as np

from varvisc.errors import DivergedError
from varvisc.flow.equations.equations import Equations
from varvisc.flow.linear.methods import BlockIteration, FreshLU, KeptLU
from varvisc.flow.linear.preconditioners import needs_multigrid
from varvisc.flow.linear.recycling import Recycler
from varvisc.flow.linear.strategy import Method, Strategy
from varvisc.flow.linear.system import System
from varvisc.flow.timing import Stopwatch

log = logging.getLogger(__name__)

# The guess's residual, which is of the size of the time error, is reduced by this factor...
REDUCTION = 1e-4
# ...but always to within these fractions of the typical residual.
LOOSEST, TIGHTEST = 1e-8, 1e-11


class Coupled:
    def __init__(self, equations: Equations, stopwatch: Stopwatch) -> None:
        self._equations, self._stopwatch = equations, stopwatch
        self._case, self._domain = case, domain = equations.case, equations.domain
        self._system = system = System(equations, stopwatch)
        self._residual, self._correction = system.new_vector(), system.new_vector()
        self._strategy = Strategy(domain.mesh.unknowns, domain.dimension, needs_multigrid(system))
        self._fixed = {"direct": Method.FRESH_LU, "iterative": Method.BLOCK}.get(case.linear_solver)
        if case.imposes_pressure or (self._fixed is None and self._strategy.is_tiny):
            self._fixed = Method.FRESH_LU
        self._lu, self._recycler = FreshLU(system), Recycler(system)
        # Past this many iterations, new factors are cheaper. Each lumped outlet needs one more.
        limit = self._strategy.factorisation_cost + len(equations.outlets.names)
        self._solvers: dict[Method, FreshLU | KeptLU | BlockIteration] = {
            Method.FRESH_LU: self._lu,
            Method.KEPT_LU: KeptLU(system, self._lu, self._recycler, limit),
            Method.BLOCK: BlockIteration(system),
        }
        self.iterations = self.factorisations = 0

    def solve(self) -> None:
        equations, system = self._equations, self._system
        system.begin_step()
        with self._stopwatch("assembly"):
            continuity = system.continuity_scale * self._continuity_residual()
            self._residual.array[:] = np.r_[equations.momentum_residual().ravel(), continuity]
        norm = self._residual.norm()
        if not np.isfinite(norm):
            raise DivergedError("the residual is no longer finite")
        typical = max(system.typical_residual(), norm)
        target = float(np.clip(REDUCTION * norm, TIGHTEST * typical, LOOSEST * typical))
        if norm == 0 or (norm <= target and self._fixed is not Method.FRESH_LU):
            return

        method = self._fixed or self._strategy.choose(norm / typical)
        if not self._attempt(method, target / norm):
            self._fall_back(method, target / norm)
        correction = self._correction.array_r
        velocity = system.free * correction[: len(system.free)]
        equations.velocity.dat.data[:] -= velocity.reshape(-1, self._domain.dimension)
        equations.pressure.dat.data[:] -= correction[len(velocity) :]
        equations.centre_pressure()

    def _continuity_residual(self) -> np.ndarray:
        if not self._case.imposes_pressure:
            return self._equations.continuity_residual()
        held = self._equations.impose_exact_pressure()
        residual = self._equations.continuity_residual()
        residual[held] = 0
        return residual

    def _attempt(self, method: Method, reduction: float) -> bool:
        outcome = self._solvers[method].solve(self._residual, self._correction, reduction)
        self.iterations += outcome.iterations
        self.factorisations += method is Method.FRESH_LU
        log.debug("%s: %d iterations to reduce by %.0e", method.name, outcome.iterations, reduction)
        if self._fixed is None:
            self._strategy.record(method, *outcome)
            if outcome.converged and method is not Method.BLOCK:
                self._recycler.remember(self._correction.array_r)
        return outcome.converged

    def _fall_back(self, failed: Method, reduction: float) -> None:
        if failed is Method.BLOCK:
            if self._fixed:
                raise DivergedError(
                    "the iterative solver stalled; 'linear_solver: auto' would use LU"
                )
            log.warning("the iterative solver stalled; falling back to LU")
        if failed is Method.FRESH_LU or not self._attempt(Method.FRESH_LU, reduction):
            raise DivergedError("LU could not solve the linear system")

    def state(self) -> dict[str, np.ndarray]:
        """With the choices so far and the factors' origin, a resumed run repeats the digits."""
        state = {"strategy": np.array(json.dumps(asdict(self._strategy))), **self._recycler.state()}
        if self._lu.origin and not (self._fixed or self._strategy.use_block):
            wind, *clock = self._lu.origin
            state |= {"lu_wind": self._domain.gather(wind), "lu_clock": np.array(clock)}
        return state

    def restore(self, state: dict[str, np.ndarray]) -> None:
        equations = self._equations
        self._strategy = Strategy(**json.loads(str(state["strategy"])))
        self._recycler.restore(state)
        if "lu_wind" in state:
            equations.extrapolated.dat.data_wo[:] = state["lu_wind"][self._domain.nodes]
            equations.time.assign(state["lu_clock"][0])
            equations.rate.assign(state["lu_clock"][1])
            equations.update_viscosity()
            self._lu.factorise()
