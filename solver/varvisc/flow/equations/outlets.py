"""The pressure behind each outlet: given, or coupled implicitly to the outlet's flow rate."""

from typing import Any

import firedrake as fd
import numpy as np
from scipy.sparse import csr_array

from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.case.signals import function_of_time
from varvisc.flow.algebra import constant_matrix, from_scipy, to_scipy
from varvisc.flow.domain import Domain

# A free outlet's mean pressure misses P by the multiplier, itself a discretisation error, over
# this.
MULTIPLIER_GAIN = 1e4
# The share of GL's condition that a free outlet keeps. With none, slow flow has disturbances that
# only the discretisation's error decides, and an unlucky mesh makes them large.
HELD = 0.002


class Outlets:
    """At each step P = slope·Q + offset, in the case's units."""

    def __init__(self, case: Case, domain: Domain) -> None:
        self._domain, self._density = domain, case.rho
        outlets = case.conditions(Outflow)
        self.names, self._conditions = list(outlets), list(outlets.values())
        self._downstream = [function_of_time(outlet.pressure) for outlet in self._conditions]
        weights = [domain.mesh.flux_weights(name)[domain.nodes] for name in self.names]
        self.flux_weights = np.reshape(
            weights, (len(weights), len(domain.nodes) * domain.dimension)
        )
        self.free = [name for name, outlet in outlets.items() if outlet.free]
        self._gain = np.array([MULTIPLIER_GAIN if o.free else 1 for o in self._conditions])
        self.lumped = any(outlet.lumped for outlet in self._conditions)
        self.slope, self.offset, self.pressure = np.zeros((3, len(weights)))
        self.flow_correction = np.zeros(len(weights))
        """What a splitting scheme's projection adds to the flow rates of the stored velocity."""
        self._proximal = np.array(
            [o.windkessel.proximal if o.windkessel else o.resistance for o in self._conditions]
        )
        initial = self.downstream(0.0)
        for index, outlet in enumerate(self._conditions):
            if outlet.windkessel and outlet.windkessel.initial_pressure is not None:
                initial[index] = outlet.windkessel.initial_pressure
        self.capacitor = np.array([initial, initial])
        """The pressure behind the proximal resistance, at the last two time levels."""

    def downstream(self, time: float) -> np.ndarray:
        return np.array([pressure(time) for pressure in self._downstream], dtype=float)

    def hold(self) -> None:
        """Freeze the capacitors, for the Stokes problem at t = 0."""
        self.slope, self.offset = self._proximal.copy(), self.capacitor[0].copy()

    def begin_step(self, time: float, derivative: np.ndarray) -> None:
        """`derivative` weighs the new and the two old levels into d/dt, as for the velocity."""
        self.slope, self.offset = self._proximal.copy(), self.downstream(time)
        for index, outlet in enumerate(self._conditions):
            if model := outlet.windkessel:
                admittance = model.capacitance * derivative[0] + 1 / model.distal
                stored = model.capacitance * derivative[1:] @ self.capacitor[:, index]
                self.slope[index] += 1 / admittance
                self.offset[index] = (self.offset[index] / model.distal - stored) / admittance

    def flow_rates(self, velocity: np.ndarray) -> np.ndarray:
        return self._domain.total(self.flux_weights @ velocity.ravel())

    def load(self, velocity: np.ndarray) -> np.ndarray:
        """∫ P n·w, flattened."""
        pressure = self.slope * self.flow_rates(velocity) + self.offset
        return self._gain * pressure / self._density @ self.flux_weights

    def load_slopes(self) -> np.ndarray:
        """The derivative of that load with respect to each outlet's flow rate."""
        return (self._gain * self.slope / self._density)[:, None] * self.flux_weights

    def free_pressure_matrix(self) -> Any:
        """∫ (p − g p̄) n·w over the free outlets. With the load, g (P − p̄) is their multiplier."""
        domain = self._domain
        p, w = fd.TrialFunction(domain.pressure_space), fd.TestFunction(domain.velocity_space)
        matrix = constant_matrix(p * fd.dot(domain.normal, w) * domain.ds(self.free))
        rows = (1 - HELD) * to_scipy(matrix)
        for name in self.free:
            moments = fd.assemble(fd.TestFunction(domain.pressure_space) * domain.ds([name]))
            mean = np.concatenate(domain.comm.allgather(moments.dat.data_ro))
            flux = csr_array(self.flux_weights[self.names.index(name), :, None])
            rows = rows - (MULTIPLIER_GAIN - HELD) * flux @ csr_array(mean[None] / mean.sum())
        return from_scipy(rows, matrix)

    def end_step(self, velocity: np.ndarray) -> None:
        flow_rates = self.flow_rates(velocity) + self.flow_correction
        self.pressure = self.slope * flow_rates + self.offset
        self.capacitor = np.array([self.pressure - self._proximal * flow_rates, self.capacitor[0]])
