"""The same equations with convection and viscosity at the new time, and their derivative."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.flow.equations import terms
from varvisc.flow.equations.equations import Equations
from varvisc.flow.equations.expressions import shear_rate
from varvisc.flow.equations.viscosity import ImplicitViscosity
from varvisc.flow.parameter import Parameter
from varvisc.physics.formulations import Formulation

PICARD_BEYOND = 1 / 30


class ImplicitEquations(Equations):
    """The wind is the velocity itself. No form needs ∇ν: each is SD with an outlet term."""

    is_nonlinear = True
    viscosity: ImplicitViscosity
    _responses: dict[str, np.ndarray] = {}

    def _formulation(self) -> Formulation:
        return super()._formulation().implicit()

    def _viscosity(self) -> ImplicitViscosity:
        self._held_rate, self._thinning_share = Parameter(0), Parameter(1)
        self._facet_rate = shear_rate(self.domain.grad(self.wind), self._held_rate)
        self.facet_nu = self.expressions.law(self._facet_rate, self.time)
        return ImplicitViscosity(self.case, self.domain, self.velocity, self.time)

    def follow_wind(self) -> None:
        """Nothing follows an extrapolated wind here; see `linearise`."""

    @contextmanager
    def creeping(self, shear_rate: float) -> Iterator[None]:
        """For a first guess: no inertia, and the viscosity of one shear rate everywhere."""
        inertia, self._responses = float(self.inertia), {}
        self.inertia.assign(0)
        self.wind.dat.data_wo[:] = 0
        self.viscosity.hold(shear_rate)
        self._held_rate.assign(shear_rate)
        try:
            yield
        finally:
            self._held_rate.assign(0)
            self.inertia.assign(inertia)

    def ease(self, floor: float) -> None:
        """Flatten the law below this shear rate."""
        self.viscosity.floor = floor
        self._held_rate.assign(floor)

    def linearise(self, stepped: bool = False, distance: float = 0) -> None:
        """About the present velocity, which has `stepped` there by one of Newton's corrections,
        and is about this relative distance from the solution."""
        self.wind.dat.data_wo[:] = self.velocity.dat.data_ro
        self.viscosity.update(stepped)
        if self.outlets.free:
            # That outlet's term all but cancels the cells', so both must be linearised alike.
            share = 1 - np.sqrt(min(distance / PICARD_BEYOND, 1))
            self._thinning_share.assign(share)
            self.viscosity.blend(share)
        self._responses = self.entering.update(with_response=True)

    def velocity_block(self, u: Any, w: Any) -> Any:
        domain, wind = self.domain, self.wind
        skew = self.case.convection == "skew_symmetric"
        inside = self.inertia * fd.inner(terms.convection(domain, wind, u, skew), w)
        speeding = fd.dot(wind, u) / terms.speed(wind) ** 2
        inside += self.stabilisation * speeding * domain.div(wind) * domain.div(w)
        form = self.momentum(u, w) + self.entering.derivative(u, w)
        if self.case.viscosity.depends_on_shear:
            inside += self.viscosity.derivative(u, w)
            strain, rate = fd.sym(domain.grad(wind)), self._facet_rate
            shearing = 2 * fd.inner(strain, domain.grad(u)) / rate**2
            slope = self.expressions.slope(rate, self.time)
            if self.outlets.free:
                slope = fd.max_value(slope, self._thinning_share * slope)
            form += self.boundary_stress(wind, w, slope * shearing)
        return form + inside * domain.dx

    def flow_rate_loads(self) -> np.ndarray | None:
        if not self._responses:
            return super().flow_rate_loads()
        loads = self.outlets.load_slopes()
        for name, response in self._responses.items():
            loads[self.outlets.names.index(name)] += response
        return loads
