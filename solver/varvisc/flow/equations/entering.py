"""Fluid that enters through an open boundary brings energy that nothing else bounds.

The traction a min(u·n, 0) (u − u_d) takes it out again. While the net flow is outwards, a is half
the outlet's `backflow` and u_d is zero. Once it has turned inwards, u_d is the flow that a long
duct would deliver at the same flow rate, so that an inlet driven by pressure loses none of it.
"""

from contextlib import suppress
from typing import Any

import firedrake as fd
import numpy as np

from varvisc.case.boundaries import Inflow, Outflow
from varvisc.case.model import Case
from varvisc.case.signals import function_of_time
from varvisc.errors import InputError
from varvisc.flow.algebra import vector_assembler
from varvisc.flow.domain import Domain
from varvisc.flow.equations import terms
from varvisc.flow.parameter import Parameter
from varvisc.meshing.boundary.section import Section

# The opening's Reynolds number from which a rises to 1, which it reaches at twice this. Below it,
# viscosity bounds the energy by itself.
GUARDED_FROM = 15.0


def _may_reverse(case: Case) -> bool:
    signals = [s for inflow in case.conditions(Inflow).values() for s in inflow.signals().values()]
    sucks = any((function_of_time(signal)(case.time.levels) < 0).any() for signal in signals)
    return sucks or len(case.conditions(Outflow)) > 1


class EnteringFlow:
    def __init__(self, case: Case, domain: Domain, wind: Any, inertia: Any) -> None:
        self._case, self._domain, self._wind, self._inertia = case, domain, wind, inertia
        self._sections: dict[str, Section] = {}
        outlets = case.conditions(Outflow)
        for name, outlet in outlets.items():
            if outlet.traction is None and _may_reverse(case):
                with suppress(InputError):  # a curved opening has no developed flow
                    self._sections[name] = Section(case, domain.mesh, name)
        self._owned = {name: domain.owns(section.nodes) for name, section in self._sections.items()}
        self._least = {
            n: o.backflow / 2 for n, o in outlets.items() if o.backflow or n in self._sections
        }
        self.weights = {name: Parameter(least) for name, least in self._least.items()}
        self._developed, self._sensitivity = (fd.Function(domain.velocity_space) for _ in "ud")
        self._past: dict[str, np.ndarray] = {}
        self._speeds: dict[str, np.ndarray] = {}
        """Of the duct flow on each opening that has been an inlet: two old levels, and the new."""
        self._responses: dict[str, Any] = {}
        self._time, self._derivative, self._levels = 0.0, np.zeros(3), [np.zeros(0)]

    def _on_each(self, integrand: Any) -> Any:
        integrand = self._inertia * integrand
        return sum(a * integrand * self._domain.ds([name]) for name, a in self.weights.items())

    def form(self, u: Any, w: Any) -> Any:
        return self._on_each(fd.inner(terms.entering_momentum(self._domain, u, self._wind), w))

    def load(self, w: Any) -> Any:
        return self.form(self._developed, w) if self._sections else 0

    def derivative(self, u: Any, w: Any) -> Any:
        excess = self._wind - self._developed
        change = terms.entering_momentum_change(self._domain, excess, self._wind, u)
        return self._on_each(fd.inner(change, w))

    def begin_step(self, time: float, derivative: np.ndarray, levels: list[np.ndarray]) -> None:
        """`derivative` weighs the new velocity and the two old `levels` into d/dt."""
        self._time, self._derivative, self._levels = time, derivative, levels

    def _speed(self, name: str, velocity: np.ndarray) -> np.ndarray:
        section, (rows, places) = self._sections[name], self._owned[name]
        speed = np.zeros(len(section.nodes))
        speed[places] = velocity[rows] @ section.direction
        return self._domain.total(speed)

    def _duct_flow(self, name: str, flow_rate: float) -> np.ndarray:
        section, history = self._sections[name], self._derivative[1:] @ self._past[name]
        guess = self._speeds.get(name, self._past[name][0]) if self._derivative[0] else None
        return section.flow(
            section.flux, flow_rate, self._time, guess, self._derivative[0], history
        )

    def _set(self, function: Any, name: str, speed: np.ndarray) -> None:
        rows, places = self._owned[name]
        function.dat.data[rows] = np.outer(speed[places], self._sections[name].direction)

    def update(self, with_response: bool = False) -> dict[str, np.ndarray]:
        """For the present wind. Returns, if asked, how each load changes with its inflow."""
        responses = {}
        for name, section in self._sections.items():
            flow_rate = float(section.flux @ self._speed(name, self._wind.dat.data_ro))
            if name not in self._past:
                if flow_rate <= 0:
                    continue
                self._past[name] = np.array([self._speed(name, old) for old in self._levels[:2]])
            self._speeds[name] = speed = self._duct_flow(name, flow_rate)
            reynolds = (
                flow_rate
                / section.area
                * section.width
                / section.viscosity(speed, self._time).min()
            )
            weight = max(self._least[name], min(reynolds / GUARDED_FROM - 1, 1))
            self.weights[name].assign(weight)
            self._set(self._developed, name, speed.clip(0))
            if with_response and weight and flow_rate > 0:
                change = (self._duct_flow(name, 1.001 * flow_rate) - speed) / (0.001 * flow_rate)
                self._set(self._sensitivity, name, change * (speed > 0))
                responses[name] = self._response(name)
        return responses

    def _response(self, name: str) -> np.ndarray:
        if name not in self._responses:
            domain = self._domain
            momentum = terms.entering_momentum(domain, self._sensitivity, self._wind)
            test = fd.TestFunction(domain.velocity_space)
            form = self._inertia * self.weights[name] * fd.inner(momentum, test) * domain.ds([name])
            self._responses[name] = vector_assembler(form)
        return self._responses[name]().ravel()

    def guards(self, name: str) -> bool:
        """Whether the opening is treated as an inlet while its net flow is inwards."""
        return name in self._sections

    def end_step(self, velocity: np.ndarray) -> None:
        for name, past in self._past.items():
            section, speed = self._sections[name], self._speeds.pop(name, past[0])
            # The step was made with an extrapolated flow rate; the duct goes on from the true one.
            missing = section.flux @ (self._speed(name, velocity) - speed)
            self._past[name] = np.array([speed + missing * section.parabolic, past[0]])

    def state(self) -> dict[str, np.ndarray]:
        return {f"duct_{i}": self._past[n] for i, n in enumerate(self._sections) if n in self._past}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._past = {
            n: state[f"duct_{i}"] for i, n in enumerate(self._sections) if f"duct_{i}" in state
        }
