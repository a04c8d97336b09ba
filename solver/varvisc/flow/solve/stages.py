"""The stages by which a continuation raises a flow's inertia and its elasticity."""

import firedrake as fd
import numpy as np

from varvisc.flow.model.equations import Equations
from varvisc.measures.openings import weissenberg_per_flow_rate
from varvisc.physics.polymers import mean_relaxation_time

FIRST_WEISSENBERG = 1.5  # of the slowest mode in the first stage, on the r.m.s. shear rate
ALMOST = 0.2  # of a stage: what is left below this is taken along with it


class Stages:
    of, first = "inertia", 1 / 8

    def __init__(self, equations: Equations) -> None:
        self._equations = equations

    def prepare(self, share: float) -> float:
        """Set a guess for the stage that ends at about this share, and return where it does."""
        return share

    def keep(self) -> None:
        """That stage is solved."""

    def number_at(self, share: float) -> str:
        return "of the Reynolds number"

    def advice(self) -> str:
        if self._equations.openings.free:
            return "A free outlet may not hold this flow: try the form's own outlet"
        if self._equations.step_rate:
            return "Try a smaller step or a finer mesh"
        return "There may be no steady flow: try stepping in time, or a finer mesh"


class ElasticStages(Stages):
    """Each guess at the stretch lies on the line through the last two."""

    of = "relaxation time"

    def __init__(self, equations: Equations) -> None:
        """They hold the flow of the linear fluid, whose stretch is the slope at the start."""
        super().__init__(equations)
        assert equations.polymer is not None
        self._polymer, self._unknown, self._share = (
            equations.polymer,
            equations.polymer.unknown,
            0.0,
        )
        self._excess, self._slope = 0 * self._unknown.values, self._unknown.values
        longest = max(mode.lambda_ for mode in equations.case.polymer)
        self.first = FIRST_WEISSENBERG / max(
            longest * self._mean_shift() * self._mean_shear(), FIRST_WEISSENBERG
        )

    def _mean_shear(self) -> float:
        domain = self._equations.domain
        rate = domain.kinematics.shear_rate(self._equations.velocity)
        return float(np.sqrt(fd.assemble(rate**2 * domain.dx) / domain.volume))

    def _mean_shift(self) -> float:
        polymer = self._polymer
        volumes = polymer.masses.sum(axis=(1, 2))
        shifts = np.mean(polymer.shifts() * np.ones((len(volumes), 1)), axis=1)
        return float(self._equations.domain.total(volumes @ shifts) / self._equations.domain.volume)

    def prepare(self, share: float) -> float:
        share = 1 if 1 - share < ALMOST * (share - self._share) else share
        self._unknown.ease(share)
        target = self._excess + (share - self._share) * self._slope
        self._unknown.approach(self._excess / share, target / share)
        return share

    def keep(self) -> None:
        share, excess = self._unknown.share, self._unknown.share * self._unknown.values
        self._slope = (excess - self._excess) / (share - self._share)
        self._share, self._excess = share, excess

    def number_at(self, share: float) -> str:
        case, domain, velocity = (
            self._equations.case,
            self._equations.domain,
            self._equations.u.values,
        )
        numbers = {
            f"at '{name}'": factor * abs(domain.total(np.vdot(domain.flux_weights(name), velocity)))
            for name, factor in weissenberg_per_flow_rate(case, domain.mesh).items()
        }
        if not any(numbers.values()):
            numbers = {"in the mean": mean_relaxation_time(case.polymer) * self._mean_shear()}
        where = max(numbers, key=numbers.__getitem__)
        whole = numbers[where] * self._mean_shift()
        return f"to a Weissenberg number of {share * whole:.3g} {where}, of {whole:.3g}"

    def advice(self) -> str:
        if self._equations.formulation.outlet_factor > 1 and self._equations.openings.outlet_count:
            return "ROT's outlet can drive a flow of its own: try GL"
        if self._equations.openings.free or self._equations.step_rate:
            return super().advice()
        return (
            "There may be no steady flow: try stepping in time, a finer mesh where the stress "
            "peaks, or a model that bounds the stretch, such as ptt or giesekus"
        )
