"""How `linear_solver: auto` chooses, step by step, among three ways to solve the same system.

Costs are counted, not timed, so that a run is reproducible. Their unit is one solve with the LU
factors; the ratios were measured on the paper's two flows and affect only speed.
"""

import math
from dataclasses import dataclass
from enum import Enum, auto

# In unknowns: below the first LU costs next to nothing, and below the second it always wins.
ALWAYS_FRESH_BELOW, BLOCK_FROM = 1_000, 10_000
# By dimension, the unknowns from which LU's factors take too long or too much memory.
ONLY_BLOCK_FROM = {2: 400_000, 3: 15_000}
NEWTON_BLOCK_FROM = {2: 1_500_000, 3: 100_000}
ELASTIC_BLOCK_FROM = {2: 300_000, 3: 10_000}  # with those of a polymer of one mode
ASSEMBLY_COST = 1.2
# By dimension: a factorisation's cost at so many unknowns, and its power of them. Overheads set
# the least.
FACTORISATION, MEASURED_AT, LEAST_FACTORISATION = {2: (16, 0.2), 3: (50, 0.6)}, 30_000, 8
# A block iteration's cost with multigrid and with ILU, and its set-up in iterations.
MULTIGRID_COST, ILU_COST, BLOCK_SET_UP = 0.45, 0.2, 8
TYPICAL_BLOCK_ITERATIONS = 25
CALMER = 1000  # a flow that changes so many times less than when LU was left may suit it again
WASTE = 5  # factorisations' worth of iterations that old factors may cost
FIRST_BACK_OFF, BACK_OFF_GROWTH = 2, 4  # failed tries then cost a bounded share of the run
# A start from rest is violent, and says little about the steps after it.
SETTLING_STEPS = 5
# The block solver must promise this much before it replaces LU, which is surer.
MARGIN = 1.2


class Method(Enum):
    FRESH_LU = auto()
    KEPT_LU = auto()
    BLOCK = auto()


@dataclass
class Strategy:
    unknowns: int
    dimension: int
    multigrid: bool
    use_block: bool = False
    steps_in_mode: int = 0
    block_iterations: float = TYPICAL_BLOCK_ITERATIONS
    """A running mean; infinite once the block solver has stalled."""
    residual_on_leaving_lu: float = 0.0
    lu_age: int = 1
    lu_spent: float = 0.0
    """Steps served by the last factors, and their cost with the factorisation."""
    earlier_lu_mean: float = math.inf
    """The cost of a step with the factors before those."""
    fresh_steps_due: int = 1
    back_off: int = FIRST_BACK_OFF
    newton: bool = False
    """Newton's matrices are hard for the block solver, and change most in its first steps."""
    lu_only: bool = False
    convective: bool = False
    """In 3D the block solver then outruns LU on all but the smallest meshes."""
    modes: int = 0
    """Of a polymer, whose factors grow as the cube of their number."""

    @property
    def is_tiny(self) -> bool:
        return self.unknowns < ALWAYS_FRESH_BELOW

    @property
    def factorisation_cost(self) -> int:
        cost, power = FACTORISATION[self.dimension]
        return max(round(cost * (self.unknowns / MEASURED_AT) ** power), LEAST_FACTORISATION)

    @property
    def _block_cost(self) -> float:
        return (MULTIGRID_COST if self.multigrid else ILU_COST) * (
            self.block_iterations + BLOCK_SET_UP
        )

    @property
    def only_method(self) -> Method | None:
        """The one method for a system of this size, if it leaves no choice."""
        only_block = (NEWTON_BLOCK_FROM if self.newton else ONLY_BLOCK_FROM)[self.dimension]
        only_block = BLOCK_FROM if self.convective else only_block
        if self.modes:
            only_block = ELASTIC_BLOCK_FROM[self.dimension] // self.modes**2
        is_large = self.unknowns >= only_block and self._block_cost < math.inf
        return Method.BLOCK if is_large and not self.lu_only else None

    def choose(self, residual: float) -> Method:
        """`residual` is that of the extrapolated guess, relative: how fast the flow is changing."""
        if method := self.only_method:
            return method
        may_switch = self.unknowns >= BLOCK_FROM and not (self.newton or self.lu_only)
        if may_switch and self.steps_in_mode >= SETTLING_STEPS:
            mean = self.lu_spent / self.lu_age if self.lu_age > 1 else self.earlier_lu_mean
            lu_cost = min(mean, self.factorisation_cost + 1)
            if self.use_block:
                if lu_cost < self._block_cost or residual < self.residual_on_leaving_lu / CALMER:
                    self._switch(use_block=False)
            elif (self.fresh_steps_due or self.lu_age == 1) and lu_cost > MARGIN * self._block_cost:
                self.residual_on_leaving_lu = residual
                self._switch(use_block=True)
        self.steps_in_mode += 1
        if self.use_block:
            return Method.BLOCK
        return Method.FRESH_LU if self.fresh_steps_due else Method.KEPT_LU

    def record(self, method: Method, iterations: int, converged: bool, patched: float) -> None:
        if method is Method.FRESH_LU:
            self.earlier_lu_mean = self.lu_spent / self.lu_age
            self.lu_age, self.lu_spent = 1, self.factorisation_cost + iterations
            self.fresh_steps_due = max(self.fresh_steps_due - 1, 0)
        elif method is Method.KEPT_LU:
            cost = ASSEMBLY_COST + iterations + patched * self.factorisation_cost
            self._record_kept(cost, converged)
        elif converged:
            self.block_iterations += (iterations - self.block_iterations) / SETTLING_STEPS
        else:
            self.block_iterations = math.inf
            self._switch(use_block=False)

    def _record_kept(self, cost: float, converged: bool) -> None:
        # Once a step costs more than the mean so far, keeping the factors only raises that mean.
        # A settling flow never gets there, so also renew factors that have wasted their price.
        waste = self.lu_spent - self.lu_age * (ASSEMBLY_COST + 1)
        if (
            not converged
            or cost > self.lu_spent / self.lu_age
            or waste > WASTE * self.factorisation_cost
        ):
            self.fresh_steps_due = 1
            # If even the last step's factors are no use, try ever more rarely.
            if self.lu_age == 1 and not self.newton:
                self.fresh_steps_due, self.back_off = self.back_off, BACK_OFF_GROWTH * self.back_off
        elif self.lu_age > SETTLING_STEPS:
            self.back_off = FIRST_BACK_OFF
        self.lu_age, self.lu_spent = self.lu_age + 1, self.lu_spent + cost

    def _switch(self, use_block: bool) -> None:
        self.use_block, self.steps_in_mode, self.fresh_steps_due = use_block, 0, 1
