"""The pressure behind each opening: given, tied to its flow rate, or whatever a given rate needs.

Each opening bears a uniform normal load. Where that is not simply given, it is an unknown, whose
equation borders the system: P = slope·Q + offset behind a resistance or Windkessel, and Q = rate
for a share or a periodic boundary. P is the load itself, or the mean pressure on a free outlet.
"""

from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Outflow, Periodic
from varvisc.case.signals import function_of_time
from varvisc.flow.algebra import constant_matrix, product
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.term import Term
from varvisc.flow.model.unknown import Unknown
from varvisc.flow.parameter import Parameter
from varvisc.meshing.boundary.values import BoundaryVelocity

# The share of GL's condition that a free outlet keeps. With none, slow flow has disturbances that
# only the discretisation's error decides, and an unlucky mesh makes them large.
HELD = 0.002


class Openings(Term):
    """∫ P n·w. The outlets come first, and then the periodic boundaries that have a flow rate."""

    is_inside = False

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        domain, outlets = self.domain, self.case.conditions(Outflow)
        self.outlet_count = len(outlets)
        periodic = self.case.conditions(Periodic).items()
        self._entering = {n: function_of_time(s) for n, p in periodic for s in p.signals().values()}
        self._shares = {name: float(o.share or 0) for name, o in outlets.items() if o.is_held}
        held = [*self._shares, *self._entering]
        if outlets and len(self._shares) == len(outlets):  # the last takes the rest, at P = 0
            held.remove(list(outlets)[-1])
        outlets |= dict.fromkeys(self._entering, Outflow())
        self.names, self._conditions = list(outlets), list(outlets.values())
        self.is_held = np.isin(self.names, held)
        """Whether its flow rate is given."""
        self.is_free = np.array([outlet.free for outlet in self._conditions], dtype=bool)
        self.free = [name for name, outlet in outlets.items() if outlet.free]
        resists = [bool(outlet.resistance or outlet.windkessel) for outlet in self._conditions]
        self.bordering = np.flatnonzero(self.is_held | self.is_free | np.array(resists, dtype=bool))
        count = 0 if domain.comm.rank else len(self.bordering)
        self.unknown = Unknown("opening_loads", domain, (count,), np.arange(count), 2)
        """Their loads, in the units of the solution's pressure. Rank 0 has them all."""

        self._downstream = [function_of_time(outlet.pressure) for outlet in self._conditions]
        size = len(self.names), len(domain.nodes) * domain.components
        self.flux_weights = np.reshape([domain.flux_weights(name) for name in self.names], size)
        self.slope, self.offset, self.rates, self.pressure = np.zeros((4, len(self.names)))
        self.flow_correction = np.zeros(len(self.names))
        """What a splitting scheme's projection adds to the flow rates of the stored velocity."""
        self.circuits = np.array([_circuit(outlet) for outlet in self._conditions]).reshape(-1, 3).T
        """Each one's proximal resistance, distal resistance and capacitance."""
        self.datums = flow.datum + flow.hydrostatics.on(self.names)
        """The pressure on each at which the solution's is zero."""
        self.windkessels = np.flatnonzero([bool(outlet.windkessel) for outlet in self._conditions])
        initial = [outlet.initial_pressure for outlet in self._conditions]
        self.capacitor = np.array([initial, initial])
        """The pressure behind the proximal resistance, at the last two time levels."""

    @property
    def proximal(self) -> np.ndarray:
        return self.circuits[0]

    @property
    def distal_resistances(self) -> np.ndarray:
        return self.circuits[1, self.windkessels]

    @property
    def capacitances(self) -> np.ndarray:
        return self.circuits[2, self.windkessels]

    @cached_property
    def _given(self) -> BoundaryVelocity:
        return BoundaryVelocity(self.case, self.domain.mesh)

    def promised(self, time: float) -> dict[str, float]:
        """The flow rates that the case asks for, outwards."""
        rates = {name: -float(rate(time)) for name, rate in self._entering.items()}
        if not self._shares:
            return rates
        total = self._given.inflow(time)
        return rates | {name: share * total for name, share in self._shares.items()}

    def begin_step(self) -> None:
        clock, derivative = self.flow.clock, self.flow.clock.derivative
        self.slope, promised = self.proximal.copy(), self.promised(clock.time)
        self.rates = np.array([promised.get(name, 0.0) for name in self.names])
        if not clock.step:  # a Stokes start leaves the capacitors as they are
            self.offset = self.capacitor[0].copy()
            return
        self.offset = np.array([pressure(clock.time) for pressure in self._downstream], dtype=float)
        rows, distal = self.windkessels, self.distal_resistances
        admittance = self.capacitances * derivative[0] + 1 / distal
        stored = self.capacitances * (derivative[1:] @ self.capacitor[:, rows])
        self.slope[rows] += 1 / admittance
        self.offset[rows] = (self.offset[rows] / distal - stored) / admittance

    def flow_rates(self) -> np.ndarray:
        return self.domain.total(self.flux_weights @ self.flow.velocity.dat.data_ro.ravel())

    def loads(self) -> np.ndarray:
        """On all openings, in the units of the solution's pressure."""
        loads = (self.offset - self.datums) / self.case.rho
        if len(self.bordering):
            loads[self.bordering] = self.domain.comm.bcast(self.unknown.values)
        return loads

    def load(self) -> np.ndarray:
        load = self.loads() @ self.flux_weights
        if self.free:
            load += product(self.free_pressure_matrix)(self.flow.pressure.dat.data_ro)
        return load.reshape(-1, self.domain.components)

    @cached_property
    def free_pressure_matrix(self) -> Any:
        """∫ p n·w over the free outlets."""
        domain = self.domain
        p, w = fd.TrialFunction(domain.pressure_space), fd.TestFunction(domain.velocity_space)
        return constant_matrix((1 - HELD) * p * fd.dot(domain.normal, w) * domain.ds(self.free))

    @cached_property
    def free_means(self) -> np.ndarray:
        """(opening, owned vertex): the weights of the mean pressure on each free outlet."""
        means = np.zeros((len(self.names), len(self.domain.vertices)))
        for name in self.free:
            means[self.names.index(name)] = self.domain.mean_weights(name)
        return means

    def _pressures(self) -> np.ndarray:
        """P, in the units of the solution's pressure."""
        if not self.free:
            return self.loads()
        means = self.domain.total(self.free_means @ self.flow.pressure.dat.data_ro)
        return np.where(self.is_free, means, self.loads())

    def coefficients(self) -> np.ndarray:
        """a, b and c in each opening's equation aP − bQ = c, with P as in `_pressures`."""
        rho, ones = self.case.rho, np.ones(len(self.names))
        tied = ones, self.slope / rho, (self.offset - self.datums) / rho
        return np.where(self.is_held, [0 * ones, ones, -self.rates], tied)

    def residual(self) -> np.ndarray:
        a, b, c = self.coefficients()
        residual = (a * self._pressures() - b * self.flow_rates() - c)[self.bordering]
        return residual[:0] if self.domain.comm.rank else residual

    def true_pressures(self) -> np.ndarray:
        tied = self.slope * (self.flow_rates() + self.flow_correction) + self.offset
        return np.where(self.is_held, self.case.rho * self._pressures() + self.datums, tied)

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
        self.pressure = self.true_pressures()
        self.capacitor = np.array([self.charge(), self.capacitor[0]])

    def state(self) -> dict[str, np.ndarray]:
        return {"capacitor": self.capacitor, "circuits": self.circuits}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self.capacitor = state["capacitor"]
        self.circuits = state.get("circuits", self.circuits).copy()


def _circuit(outlet: Outflow) -> tuple[float | None, ...]:
    model = outlet.windkessel
    return (model.proximal, model.distal, model.capacitance) if model else (outlet.resistance, 0, 0)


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
        kept = flow.formulation.outlet_factor * flow.stress.transposed_traction(u, nu)
        return flow.stress.traction(u, p, nu) - kept
