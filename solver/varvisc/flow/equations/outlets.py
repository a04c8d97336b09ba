"""The pressure behind each outlet: given, or coupled implicitly to the outlet's flow rate."""

import numpy as np

from varvisc.case.boundaries import Outflow
from varvisc.case.model import Case
from varvisc.case.signals import function_of_time
from varvisc.flow.domain import Domain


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
        self.lumped = any(outlet.lumped for outlet in self._conditions)
        self.slope, self.offset, self.pressure = np.zeros((3, len(weights)))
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

    def _flow_rates(self, velocity: np.ndarray) -> np.ndarray:
        return self._domain.total(self.flux_weights @ velocity.ravel())

    def load(self, velocity: np.ndarray) -> np.ndarray:
        """∫ P n·w, flattened."""
        pressure = self.slope * self._flow_rates(velocity) + self.offset
        return pressure / self._density @ self.flux_weights

    def load_change(self, velocity_change: np.ndarray) -> np.ndarray:
        return self.slope * self._flow_rates(velocity_change) / self._density @ self.flux_weights

    def end_step(self, velocity: np.ndarray) -> None:
        flow_rates = self._flow_rates(velocity)
        self.pressure = self.slope * flow_rates + self.offset
        self.capacitor = np.array([self.pressure - self._proximal * flow_rates, self.capacitor[0]])
