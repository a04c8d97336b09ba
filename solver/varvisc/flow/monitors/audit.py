"""Integrals over the flow that show whether it can be trusted.

They are taken with NumPy at a few points of each cell, which is cheap and compiles no kernel.
"""

import logging
from typing import Any, NamedTuple

import numpy as np
from FIAT import create_quadrature, ufc_cell

from varvisc.case.scalars import SWIRL
from varvisc.flow.equations.equations import Equations
from varvisc.flow.equations.stabilisation import STABILISED_FROM
from varvisc.mesh.mesh import CELLS_AT_ONCE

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
    viscosity: float
    """Its mean, weighted by γ̇²."""


class Auditor:
    EVERY = 20  # steps, so that it costs about 1 % of a run
    FIRST = 10  # an impulsive start has passed by then
    latest: Audit

    def __init__(self, equations: Equations) -> None:
        self._equations, domain, mesh = equations, equations.domain, equations.domain.mesh
        rule = create_quadrature(ufc_cell(mesh.element.name), 4 if mesh.dimension == 2 else 3)
        reference, self._weights = rule.get_points(), rule.get_weights()
        self._shape = mesh.element.shape(reference)
        self._slopes = mesh.element.shape_gradient(reference)
        self.recent_dissipation = 0.0
        self._rows = domain.own_mesh.cells
        self._chunks = [
            slice(i, i + CELLS_AT_ONCE) for i in range(0, len(self._rows), CELLS_AT_ONCE)
        ]
        self._geometry = [self._mapping(chunk) for chunk in self._chunks]

    def _mapping(self, chunk: slice) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Positions, inverse Jacobians and weights. Cells come last, where NumPy's loops are
        fast."""
        domain, mesh = self._equations.domain, self._equations.domain.mesh
        cells = mesh.cells[domain.cells[chunk]]
        affine = mesh.element.simplex and not mesh.curved
        jacobians = np.einsum(
            "cni,qnj->qcij", mesh.points[cells], self._slopes[: 1 if affine else None]
        )
        weights = (
            np.linalg.det(jacobians) * self._weights[:, None] * mesh.ring(self._shape, cells).T
        )
        inverse = np.ascontiguousarray(np.linalg.inv(jacobians).transpose(2, 3, 0, 1))
        return self._shape @ mesh.points[cells].T, inverse, weights

    def _kinematics(
        self, nodal: np.ndarray, chunk: int
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Speed, shear rate and divergence: (point, cell)."""
        positions, inverse, _ = self._geometry[chunk]
        values = nodal.T[:, self._rows[self._chunks[chunk]].T]
        velocity, local = self._shape @ values, self._slopes.transpose(2, 0, 1)[:, None] @ values
        gradient = sum(along[:, None] * rows for along, rows in zip(local, inverse, strict=True))
        assert isinstance(gradient, np.ndarray)
        hoop = velocity[1] / positions[1] if self._equations.case.axisymmetric else 0
        strain = gradient + gradient.swapaxes(0, 1)
        rate = np.sqrt(np.einsum("ijqc,ijqc->qc", strain, strain) / 2 + 2 * hoop**2)
        return (
            np.sqrt(np.einsum("iqc,iqc->qc", velocity, velocity)),
            rate,
            np.trace(gradient) + hoop,
        )

    def _swirl_rate(self, chunk: int) -> np.ndarray:
        expressions, (positions, inverse, _) = self._equations.expressions, self._geometry[chunk]
        omega = expressions.named(expressions.nodal_scalars())[SWIRL][
            self._rows[self._chunks[chunk]]
        ]
        local = np.einsum("qnj,cn->jqc", self._slopes, omega)
        return positions[1] * np.linalg.norm((local[:, None] * inverse).sum(axis=0), axis=0)

    def _scalars(self, chunk: int) -> dict[str, np.ndarray] | None:
        if not self._equations.case.species:
            return None
        expressions = self._equations.expressions
        nodal = expressions.nodal_scalars()[self._rows[self._chunks[chunk]]]
        return expressions.named(np.einsum("qn,cns->qcs", self._shape, nodal))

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
        law, time = case.viscosity, float(equations.time)
        velocity, wind = (f.dat.data_ro_with_halos for f in (equations.velocity, equations.wind))
        low, high = law.measured_range or (0, np.inf)
        sums, peaks, sharp = np.zeros(11), np.zeros(3), law.sharpened(1e6)
        for index, (positions, _, weights) in enumerate(self._geometry):
            points = positions.reshape(domain.dimension, -1).T

            where = points, time, self._scalars(index)

            def viscosity(rates: np.ndarray, of: Any = law.at, where: Any = where) -> np.ndarray:
                return of(rates.ravel(), *where).reshape(rates.shape) / case.rho

            speed, rate, divergence = self._kinematics(velocity, index)
            if case.swirl:
                rate = np.hypot(rate, self._swirl_rate(index))
            nu = lagged = viscosity(rate)
            if law.depends_on_shear and not equations.is_nonlinear:
                lagged = viscosity(self._kinematics(wind, index)[1])
            coefficient = case.inertia * speed * domain.node_spacing[self._chunks[index]] / 2
            ramp = (coefficient / (STABILISED_FROM * nu) - 1).clip(0, 1)
            power = nu * rate**2
            falls = law.may_fall and viscosity(1.01 * rate) * 1.01 < nu
            integrands = (
                power,
                ((lagged - nu) * rate) ** 2,
                (nu * rate) ** 2,
                divergence * speed**2 / 2 * (case.convection != "skew_symmetric"),
                ramp * divergence**2,
                rate**2,
                power * (rate < low),
                power * (rate > high),
                power * falls,
                viscosity(rate, sharp.at) * rate**2 - power if sharp else 0,
                power + viscosity(rate, law.slope) * rate**2 if sharp else 0,
            )
            sums += [np.sum(weights * integrand) for integrand in integrands]
            peaks = np.maximum(peaks, [(coefficient / nu).max(), rate.max(), (nu * rate).max()])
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
            largest_stress=case.rho * domain.largest(peaks[2:]),
        )  # type: ignore[misc]
