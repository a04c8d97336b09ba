"""Integrals over the flow that show whether it can be trusted."""

import logging
from typing import NamedTuple

import numpy as np

from varvisc.flow.model.equations import Equations
from varvisc.flow.model.stabilisation import STABILISED_FROM
from varvisc.flow.observe.sampling import samples
from varvisc.flow.space.kinematics import shear_rate

log = logging.getLogger(__name__)


class Audit(NamedTuple):
    """The powers are shares of the viscous dissipation."""

    lag: float
    """The error in the stress from taking the viscosity of the extrapolated flow, relative."""
    peclet: float
    """The largest |u|h/2ν."""
    convective_power: float
    """What convection makes out of nothing, since the discrete velocity is not solenoidal."""
    divergence: float
    """‖∇·u‖/‖γ̇‖ where the mesh does not resolve the convection."""
    below_range: float
    above_range: float
    """Dissipated at shear rates that were not measured."""
    falling_stress: float
    """Dissipated where the law's stress falls with the shear rate."""
    activity: float
    """The dissipation over its recent size. In a pulse at rest, any error is a large share."""
    fastest_shear: float
    dissipation: float
    softening: float
    """The power that a sharp yield stress would add at the same shear rates."""
    stiffness: float
    """∫ γ̇² dτ/dγ̇, against which that power slows a flow that pressure drives."""
    largest_stress: float
    loading: float
    """The largest ratio of the stress to the yield stress."""
    is_negative: bool
    """Whether the viscosity is, anywhere."""
    viscosity: float
    """Its mean, weighted by γ̇²."""


class Auditor:
    EVERY = 20  # steps, so that it costs about 1 % of a run
    FIRST = 10  # an impulsive start has passed by then
    latest: Audit

    def __init__(self, equations: Equations) -> None:
        self._equations, self.recent_dissipation = equations, 0.0
        self.samples = list(samples(equations.domain.own_mesh, equations.domain.mesh.curved))

    def update(self, is_last: bool) -> bool:
        """Whether an audit was due."""
        step = self._equations.clock.step
        if due := is_last or step == self.FIRST or step % self.EVERY == 0:
            self.latest = self.measure()
            log.debug("step %d: %s", step, self.latest)
        return due

    def measure(self, aside: bool = False) -> Audit:
        """One made `aside` leaves no trace."""
        equations, case, domain = self._equations, self._equations.case, self._equations.domain
        law, fluid, time = case.viscosity, case.fluid, float(equations.time)
        velocity, wind = (f.dat.data_ro_with_halos for f in (equations.velocity, equations.wind))
        low, high = law.measured_range or (0, np.inf)
        sums, peaks, sharp = np.zeros(11), np.zeros(5), law.sharpened(1e6)
        scalars = equations.expressions.named_at(slice(None))
        for sample in self.samples:
            where, u = sample.where(time, scalars), sample.values(velocity)
            entries, divergence = sample.strain(u, sample.slopes(velocity))
            rate, squares = shear_rate([*entries]), u**2
            nu = lagged = law.at(rate, *where) / case.rho
            if law.depends_on_shear and not equations.is_nonlinear:
                entries = sample.strain(sample.values(wind), sample.slopes(wind))[0]
                lagged = law.at(shear_rate([*entries]), *where) / case.rho
            across = np.sqrt(squares[: domain.dimension].sum(axis=0))
            whole = fluid.at(rate, *where) / case.rho if case.polymer else nu
            peclet = case.inertia * across * domain.node_spacing[sample.chosen] / (2 * whole)
            power = nu * rate**2
            falls = fluid.may_fall and 1.01 * fluid.at(1.01 * rate, *where) / case.rho < whole
            integrands = (
                power,
                ((lagged - nu) * rate) ** 2,
                (nu * rate) ** 2,
                divergence * squares.sum(axis=0) / 2 * (case.convection != "skew_symmetric"),
                (peclet / STABILISED_FROM - 1).clip(0, 1) * divergence**2,
                rate**2,
                power * (rate < low),
                power * (rate > high),
                whole * rate**2 * falls,
                sharp.at(rate, *where) / case.rho * rate**2 - power if sharp else 0,
                power + law.slope(rate, *where) / case.rho * rate**2 if sharp else 0,
            )
            sums += [np.sum(sample.weights * integrand) for integrand in integrands]
            loading = case.rho * nu * rate / np.maximum(law.yield_stress_at(*where), 1e-100)
            peaks = np.maximum(peaks, [a.max() for a in (peclet, rate, nu * rate, loading, nu < 0)])
        if equations.polymer:
            sums[[0, -1]] += equations.polymer.dissipation()
        power, lag, stress, made, diverging, shear, *shares, softening, stiffness = (
            domain.total(sums) + 1e-300
        )
        recent = max(power, self.recent_dissipation / 2)
        self.recent_dissipation = self.recent_dissipation if aside else recent
        return Audit(
            np.sqrt(lag / max(stress, 1e-200)),
            domain.largest(peaks[:1]),
            made / max(power, 1e-200),
            np.sqrt(diverging / max(shear, 1e-200)),
            *(share / max(power, 1e-200) for share in shares),
            activity=power / recent,
            fastest_shear=domain.largest(peaks[1:2]),
            dissipation=power,
            softening=softening,
            viscosity=power / shear,
            stiffness=stiffness,
            largest_stress=case.rho * domain.largest(peaks[2:3]),
            loading=domain.largest(peaks[3:4]),
            is_negative=domain.largest(peaks[4:]) > 0,
        )  # type: ignore[misc]
