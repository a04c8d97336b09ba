"""Whether the law holds at the shear rates of this flow."""

from varvisc.flow.monitors.checks.check import Check
from varvisc.physics.rheology import SHEAR_RATE_FLOOR


class _OfTheLaw(Check):
    audited = True
    NOTICEABLE = 0.01  # of the dissipation

    def patience(self, is_last: bool) -> int:
        return 1 if is_last else 2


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
