"""Whether the law holds at the shear rates of this flow."""

import numpy as np

from varvisc.case.model import Case
from varvisc.flow.model.friction import Friction
from varvisc.flow.observe.checks.check import Check, FinalCheck
from varvisc.flow.space.kinematics import shear_rate
from varvisc.physics.rheology import SHEAR_RATE_FLOOR
from varvisc.tables.formula import mentions


def _is_moved(check: Check) -> bool:
    """Whether a velocity or a flow rate has been given, and not only forces."""
    return bool(check.stepper.given_speed or check.flow.openings.is_held.any())


def _sliding_power(check: Check) -> float:
    """What friction takes where the fluid slips, as even a rigid plug may."""
    return check.flow.term(Friction).power() if Friction.is_needed(check.flow) else 0.0


def _structures(case: Case) -> list[str]:
    """The scalars that shear changes, and that change the law."""
    sheared = [name for name, one in case.species.items() if mentions(one.source, "shear_rate")]
    return [name for name in sheared if case.viscosity.depends_on(name)]


class _OfTheLaw(FinalCheck):
    NOTICEABLE = 0.01  # of the dissipation


class MeasuredRange(_OfTheLaw):
    name = "range"

    def fault(self, is_last: bool) -> str | None:
        audit, limits = self.auditor.latest, self.case.viscosity.measured_range
        if (
            not limits
            or max(audit.below_range * audit.activity, audit.above_range) <= self.NOTICEABLE
        ):
            return None
        return (
            f"the flow leaves the measured range of shear rates, {limits[0]:.3g} to "
            f"{limits[1]:.3g}: {audit.below_range:.0%} of the dissipation is below it and "
            f"{audit.above_range:.0%} above, up to {audit.fastest_shear:.3g}; the curve is "
            "extrapolated there, so measure further"
        )


class FallingStress(_OfTheLaw):
    name = "law"

    def fault(self, is_last: bool) -> str | None:
        if self.auditor.latest.falling_stress <= self.NOTICEABLE:
            return None
        return (
            "the law's stress falls with the shear rate in a part of the flow, which is then not "
            "unique and depends on the mesh; check the law's parameters"
        )


class Negative(_OfTheLaw):
    name = "negative"

    def fault(self, is_last: bool) -> str | None:
        if not self.auditor.latest.is_negative:
            return None
        return (
            "the viscosity is negative in a part of the flow; keep the law positive where a scalar "
            "overshoots, as with max(s, 0), or refine the mesh"
        )


class SlowShear(_OfTheLaw):
    """The floor under the shear rate is the one absolute number in the equations."""

    name, memory = "floor", {"fastest_shear": 0.0}
    MARGIN = 100  # the floor then moves the fastest shear by 10⁻⁴, and a tenth of it by 1 %

    def fault(self, is_last: bool) -> str | None:
        law, floor = self.case.viscosity, SHEAR_RATE_FLOOR
        fastest = max(self.memory["fastest_shear"], self.auditor.latest.fastest_shear)
        self.memory["fastest_shear"] = fastest
        if not (is_last and 0 < fastest < self.MARGIN * floor):
            return None
        if not abs(law.slope(floor)) > self.NOTICEABLE * law.at(floor):
            return None
        return (
            f"the shear rate stays below {fastest:.1e}, and the law is flattened below {floor:g}; "
            "use a longer unit of time"
        )


class Regularisation(_OfTheLaw):
    """A regularised plug creeps. To first order, that changes the power by the stress that the law
    lacks times the shear rate, and a given pressure's flow rate by that over the law's slope."""

    name = "regularisation"
    memory = {"softening": 0.0, "against": 0.0, "loading": 0.0, "time": 0.0}
    AIM, LIMIT = 1e-3, 0.02  # of a chosen m, and of a given one

    @property
    def error(self) -> float:
        return abs(self.memory["softening"]) / (self.memory["against"] or 1)

    @property
    def never_yields(self) -> bool:
        """Under a given force, the true fluid then stays at rest."""
        return not _is_moved(self) and 0 < self.memory["loading"] < 1

    def fault(self, is_last: bool) -> str | None:
        law, audit, memory = self.case.viscosity, self.auditor.latest, self.memory
        if not law.sharpened(1):
            return None
        weight, memory["time"] = self.flow.clock.time - memory["time"] or 1, self.flow.clock.time
        memory["softening"] += weight * audit.softening
        sliding = _sliding_power(self)
        is_driven = self.stepper.is_driven or self.flow.openings.rates.any()
        memory["against"] += weight * (
            sliding + (audit.dissipation if is_driven else audit.stiffness)
        )
        memory["loading"] = max(
            memory["loading"], audit.loading, float(sliding > audit.dissipation)
        )
        if is_last and self.never_yields:
            return (
                "the stress stays below the yield stress, so the true fluid is at rest; what "
                f"moves here creeps only because of the regularisation m = {dict(law)['m']:.3g}"
            )
        if not is_last or self.error <= self.LIMIT:
            return None
        return (
            f"the regularisation m = {dict(law)['m']:.3g} lets the fluid flow below its yield "
            f"stress, and changes the answers by about {self.error:.0%}; raise m, or leave it out"
        )


class Solid(FinalCheck):
    """Saramito's fluid is a solid below its yield stress, and then flows only by rounding."""

    name = "solid"

    def fault(self, is_last: bool) -> str | None:
        polymer = self.flow.polymer
        if not (polymer and self.case.time.is_steady and self.stepper.speed) or _is_moved(self):
            return None
        slides = _sliding_power(self) > self.auditor.latest.dissipation
        if slides or not polymer.is_held_by_its_yield_stress():
            return None
        return (
            "the stress stays below the yield stress, or all but, so the true fluid is at rest; "
            "what moves here creeps only because the yield is rounded"
        )


class Creep(Check):
    """Below its yield stress the true fluid is at rest. A regularised one creeps, and that strain
    may break a structure down that would have held."""

    name, memory = "creep", {"has_yielded": 0.0, "strain": 0.0}
    LIMIT = 0.02
    FASTEST = 5.0  # times 1/m: the creep within 1 % of the yield stress

    @property
    def strain(self) -> float:
        return self.memory["strain"]

    def fault(self, is_last: bool) -> str | None:
        law, memory = self.case.viscosity, self.memory
        if not (law.sharpened(1) and _structures(self.case)) or _is_moved(self):
            return None
        if (scalars := self.flow.scalars) and not memory["has_yielded"]:
            audit = self.auditor.measure(aside=True)
            memory["has_yielded"] = float(audit.loading >= 1)
            # A long step may hold both the creep and the flow that it lets loose.
            before = law.yield_stress_at(scalars=self.flow.expressions.named(scalars.levels[1]))
            weakest = min(self.domain.comm.allgather(np.min(before)))
            if audit.loading < 1 or audit.largest_stress < weakest:
                rate = min(audit.fastest_shear, self.FASTEST / dict(law)["m"])
                memory["strain"] += rate * self.flow.clock.size
        if not is_last or self.strain <= self.LIMIT:
            return None
        return (
            f"the regularisation m = {dict(law)['m']:.3g} lets the fluid creep by a strain of "
            f"{self.strain:.2g} below its yield stress, which changes its structure; raise m"
        )


class Front(_OfTheLaw):
    """Between a gel and its broken form a structure can jump. The elements smear that jump, the
    weakened gel yields, and so the front moves on at a speed that only the mesh sets."""

    name = "front"
    JUMP = 0.3  # of its range, within one cell
    CONTRAST = 100.0  # of the largest viscosity in that cell, over the mean

    def patience(self, is_last: bool) -> int:
        return 1  # it hides each time that it passes from one cell to the next

    def fault(self, is_last: bool) -> str | None:
        flow, names = self.flow, _structures(self.case)
        if not (names and flow.scalars):
            return None
        scales = dict(zip(self.case.species, flow.scalars.scales(), strict=True))
        velocity, jumps = flow.velocity.dat.data_ro_with_halos, np.zeros(len(names))
        for sample in self.auditor.samples:
            where = sample.where(flow.clock.time, flow.expressions.named_at(slice(None)))
            strain = sample.strain(sample.values(velocity), sample.slopes(velocity))[0]
            nu = self.case.viscosity.at(shear_rate([*strain]), *where)
            is_gel = nu.max(axis=0) > self.CONTRAST * self.case.rho * self.auditor.latest.viscosity
            found = [np.max(is_gel * np.ptp(where[-1][n], axis=0)) / scales[n] for n in names]
            jumps = np.maximum(jumps, found)
        jumps = np.max(self.domain.comm.allgather(jumps), axis=0)
        if jumps.max() <= self.JUMP:
            return None
        return (
            f"'{names[jumps.argmax()]}' jumps within one cell at the edge of a gel; that front "
            "eats into it at a speed that the mesh sets, so the flow may become several times "
            "too fast; give it its true diffusivity, and refine until the front is resolved"
        )


class Plateau(_OfTheLaw):
    """A formula may hide a regularised yield stress. It shows as a plateau in the flow curve."""

    name, memory = "plateau", {"has_yielded": 0.0, "strain": 0.0, "time": 0.0}
    FLAT = 0.05  # of the curve's logarithmic slope
    STRAIN = 1.0  # so much creep can break a gel that would have held
    MOST_NODES = 200

    def fault(self, is_last: bool) -> str | None:
        law, audit, memory = self.case.viscosity, self.auditor.latest, self.memory
        if law.law != "formula" or not law.depends_on_shear or not audit.fastest_shear:
            return None
        is_moved = _is_moved(self) or _sliding_power(self) > audit.dissipation
        plateau = 0 if is_moved else self._lowest_plateau(audit.fastest_shear)
        since, memory["time"] = memory["time"], self.flow.clock.time
        if not audit.largest_stress < plateau:
            memory["has_yielded"] = 1
            return None
        memory["strain"] += audit.fastest_shear * (memory["time"] - since)
        if memory["strain"] < self.STRAIN and (memory["has_yielded"] or not is_last):
            return None
        return (
            f"the stress is below {plateau:.3g}, where the law's curve is flat; if that is a "
            "yield stress, the true fluid is at rest, and what moves here creeps only because of "
            "the regularisation in the formula; give it as the 'yield_stress' of a law, which may "
            "be a formula in the scalars"
        )

    def _lowest_plateau(self, fastest: float) -> float:
        """Beyond that shear rate, in any of the fluid; 0 if some of it has none."""
        domain = self.domain
        rows = np.arange(0, len(domain.nodes), len(domain.nodes) // self.MOST_NODES + 1)
        points = domain.mesh.points[domain.nodes[rows]]
        scalars = self.flow.expressions.named_at(rows)
        rates = fastest * 2.0 ** np.arange(40)[:, None] * np.ones(len(rows))
        stresses = rates * self.case.viscosity.at(rates, points, self.flow.clock.time, scalars)
        is_flat = stresses[1:] < 2**self.FLAT * stresses[:-1]
        plateaus = np.where(is_flat, stresses[:-1], 0)[is_flat.argmax(axis=0), np.arange(len(rows))]
        return min(domain.comm.allgather(plateaus.min(initial=np.inf)))
