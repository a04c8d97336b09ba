"""The pressure behind each outlet: given, or coupled implicitly to the outlet's flow rate."""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from scipy.sparse import csr_array

from varvisc.case.boundaries import Outflow
from varvisc.case.signals import function_of_time
from varvisc.flow.algebra import constant_matrix, from_scipy, product, to_scipy
from varvisc.flow.equations.flow import Flow
from varvisc.flow.equations.given_rates import GivenRates
from varvisc.flow.equations.term import Term
from varvisc.flow.parameter import Parameter

# A free outlet's mean pressure misses P by the multiplier, itself a discretisation error, over
# this.
MULTIPLIER_GAIN = 1e4
# The share of GL's condition that a free outlet keeps. With none, slow flow has disturbances that
# only the discretisation's error decides, and an unlucky mesh makes them large.
HELD = 0.002


class Outlets(Term):
    """∫ P n·w, where at each step P = slope·Q + offset, in the case's units."""

    is_inside = False

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        domain, outlets = self.domain, self.case.conditions(Outflow)
        self.given_rates = GivenRates(flow)
        outlets |= {
            name: Outflow(resistance=r, free=name in outlets and outlets[name].free)
            for name, r in self.given_rates.resistances.items()
        }
        outlets |= {n: o.model_copy(update={"share": None}) for n, o in outlets.items() if o.share}
        self.names, self._conditions = list(outlets), list(outlets.values())
        self._downstream = [function_of_time(outlet.pressure) for outlet in self._conditions]
        weights = [domain.mesh.flux_weights(name)[domain.nodes] for name in self.names]
        self.flux_weights = np.reshape(
            weights, (len(weights), len(domain.nodes) * domain.dimension)
        )
        self.free = [name for name, outlet in outlets.items() if outlet.free]
        self._gain = (
            np.array([MULTIPLIER_GAIN if o.free else 1 for o in self._conditions]) / self.case.rho
        )
        self.lumped = any(outlet.lumped for outlet in self._conditions)
        self.slope, self.offset, self.pressure = np.zeros((3, len(weights)))
        self.flow_correction = np.zeros(len(weights))
        """What a splitting scheme's projection adds to the flow rates of the stored velocity."""
        self.proximal = np.array(
            [o.windkessel.proximal if o.windkessel else o.resistance for o in self._conditions]
        )
        self.datums = flow.datum + flow.hydrostatics.on(self.names)
        """The pressure on each at which the solution's is zero."""
        models = [outlet.windkessel for outlet in self._conditions]
        self.windkessels = np.flatnonzero(list(map(bool, models)))
        self.capacitances = np.array([model.capacitance for model in models if model])
        self.distal_resistances = np.array([model.distal for model in models if model])
        initial = [outlet.initial_pressure for outlet in self._conditions]
        self.capacitor = np.array([initial, initial])
        """The pressure behind the proximal resistance, at the last two time levels."""

    def begin_step(self) -> None:
        clock, derivative = self.flow.clock, self.flow.clock.derivative
        self.slope = self.proximal.copy()
        if not clock.step:  # a Stokes start leaves the capacitors as they are
            self.offset = self.capacitor[0].copy()
            self._give_rates()
            return
        self.offset = np.array([pressure(clock.time) for pressure in self._downstream], dtype=float)
        for index, outlet in enumerate(self._conditions):
            if model := outlet.windkessel:
                admittance = model.capacitance * derivative[0] + 1 / model.distal
                stored = model.capacitance * derivative[1:] @ self.capacitor[:, index]
                self.slope[index] += 1 / admittance
                self.offset[index] = (self.offset[index] / model.distal - stored) / admittance
        self._give_rates()

    def _give_rates(self) -> None:
        for name, rate in self.given_rates.at(self.flow.clock.time).items():
            index = self.names.index(name)
            self.offset[index] = self.datums[index] - self.slope[index] * rate

    def flow_rates(self) -> np.ndarray:
        return self.domain.total(self.flux_weights @ self.flow.velocity.dat.data_ro.ravel())

    def load(self) -> np.ndarray:
        pressure = self.slope * self.flow_rates() + (self.offset - self.datums)
        load = self._gain * pressure @ self.flux_weights
        if self.free:
            load += product(self.free_pressure_matrix)(self.flow.pressure.dat.data_ro)
        return load.reshape(-1, self.domain.dimension)

    def flow_rate_loads(self) -> dict[str, np.ndarray]:
        loads = (self._gain * self.slope)[:, None] * self.flux_weights
        return dict(zip(self.names, loads, strict=True)) if self.lumped else {}

    @cached_property
    def free_pressure_matrix(self) -> Any:
        """∫ (p − g p̄) n·w over the free outlets. With the load, g (P − p̄) is their multiplier."""
        domain = self.domain
        p, w = fd.TrialFunction(domain.pressure_space), fd.TestFunction(domain.velocity_space)
        matrix = constant_matrix(p * fd.dot(domain.normal, w) * domain.ds(self.free))
        rows = (1 - HELD) * to_scipy(matrix)
        for name in self.free:
            moments = fd.assemble(fd.TestFunction(domain.pressure_space) * domain.ds([name]))
            mean = np.concatenate(domain.comm.allgather(moments.dat.data_ro))
            flux = csr_array(self.flux_weights[self.names.index(name), :, None])
            rows = rows - (MULTIPLIER_GAIN - HELD) * flux @ csr_array(mean[None] / mean.sum())
        return from_scipy(rows, matrix.getSizes(), matrix.comm)

    def charge(self) -> np.ndarray:
        """The capacitors' pressure at the time that is being solved for."""
        return (self.slope - self.proximal) * (
            self.flow_rates() + self.flow_correction
        ) + self.offset

    def _distal_drops(self) -> np.ndarray:
        downstream = [self._downstream[row](self.flow.clock.time) for row in self.windkessels]
        return self.capacitor[0, self.windkessels] - downstream

    def working_pressure(self) -> float:
        """What the Windkessels' errors are measured against."""
        through = self.proximal * self.flow_rates()
        return float(np.abs(np.r_[self._distal_drops(), through[self.windkessels]]).max(initial=0))

    def charging(self) -> float:
        """How far the capacitors are from their steady pressure, relative."""
        steady = self.distal_resistances * self.flow_rates()[self.windkessels]
        gap = np.abs(self._distal_drops() - steady).max(initial=0)
        return float(gap / (self.working_pressure() or 1))

    def end_step(self) -> None:
        self.pressure = self.slope * (self.flow_rates() + self.flow_correction) + self.offset
        self.capacitor = np.array([self.charge(), self.capacitor[0]])

    def state(self) -> dict[str, np.ndarray]:
        return {"capacitor": self.capacitor}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.capacitor = state["capacitor"]


class Tractions(Term):
    """∫ t·w on the outlets whose whole traction is given."""

    is_inside = False

    def source(self, w: Any) -> Any:
        return sum(
            fd.inner(self._traction(outlet.traction), w) * self.domain.ds([name])
            for name, outlet in self.case.conditions(Outflow).items()
            if outlet.traction
        )

    def _traction(self, given: list[str | float] | str) -> Any:
        flow, domain = self.flow, self.domain
        if isinstance(given, list):
            beneath = Parameter(flow.datum / self.case.rho) + flow.head()
            return flow.expressions.traction(given, flow.time) + beneath * domain.normal
        u, p = flow.expressions.exact(flow.time)
        nu = flow.expressions.viscosity(u, flow.time)
        kept = flow.formulation.outlet_factor * flow.transposed_traction(u, nu)
        return domain.traction(flow.stress(u, nu)) - kept - p * domain.normal
