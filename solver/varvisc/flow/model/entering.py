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
from varvisc.case.schedule import Schedule
from varvisc.case.signals import function_of_time
from varvisc.errors import InputError
from varvisc.flow.algebra import vector_assembler
from varvisc.flow.model.flow import Flow
from varvisc.flow.model.term import Term
from varvisc.flow.parameter import Parameter
from varvisc.meshing.boundary.section import Section

# The opening's Reynolds number from which a rises to 1, which it reaches at twice this. Below it,
# viscosity bounds the energy by itself.
GUARDED_FROM = 15.0
NUDGE = 1e-3  # of the flow rate, for a difference quotient far above the duct solver's error


def _may_reverse(case: Case) -> bool:
    signals = [s for inflow in case.conditions(Inflow).values() for s in inflow.signals().values()]
    sucks = any((function_of_time(signal)(Schedule(case).levels) < 0).any() for signal in signals)
    return sucks or len(case.conditions(Outflow)) > 1


class EnteringFlow(Term):
    is_inside = False

    def __init__(self, flow: Flow) -> None:
        super().__init__(flow)
        case, domain = self.case, self.domain
        self._sections: dict[str, Section] = {}
        outlets = case.conditions(Outflow)
        for name, outlet in outlets.items():
            if outlet.traction is None and case.inertia and _may_reverse(case):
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
        self._assemblers: dict[str, Any] = {}
        self._responses: dict[str, np.ndarray] = {}

    def form(self, u: Any, w: Any, names: list[str] | None = None) -> Any:
        flow, domain = self.flow, self.domain
        brought = -flow.inertia * fd.min_value(fd.dot(flow.wind, domain.normal), 0) * fd.inner(u, w)
        return sum(self.weights[n] * brought * domain.ds([n]) for n in names or self.weights)

    def source(self, w: Any) -> Any:
        return self.form(self._developed, w) if self._sections else 0

    def responds(self, with_scalars: bool) -> bool:
        return bool(self._responses)

    def response(self, velocity: np.ndarray, scalars: np.ndarray | None) -> np.ndarray | float:
        """u_d follows the new flow rate. With the wind's, it would push the mean flow off."""
        return sum(
            -load * (self._sections[name].flux @ self._speed(name, velocity))
            for name, load in self._responses.items()
        )

    def _speed(self, name: str, velocity: np.ndarray) -> np.ndarray:
        section, (rows, places) = self._sections[name], self._owned[name]
        speed = np.zeros(len(section.nodes))
        speed[places] = velocity[rows, : self.domain.dimension] @ section.direction
        return self.domain.total(speed)

    def _duct_flow(self, name: str, flow_rate: float) -> np.ndarray:
        section, past, clock = self._sections[name], self._past[name], self.flow.clock
        rate, history = clock.derivative[0], clock.derivative[1:] @ past
        guess = self._speeds.get(name, past[0]) if rate else None
        return section.flow(section.flux, flow_rate, clock.time, guess, rate, history)

    def _set(self, function: Any, name: str, speed: np.ndarray) -> None:
        rows, places = self._owned[name]
        along = np.outer(speed[places], self._sections[name].direction)
        function.dat.data[rows, : self.domain.dimension] = along

    def follow_wind(self) -> None:
        flow, self._responses = self.flow, {}
        for name, section in self._sections.items():
            flow_rate = float(section.flux @ self._speed(name, flow.wind.dat.data_ro))
            if name not in self._past:
                if flow_rate <= 0 or not flow.clock.step:
                    continue
                self._past[name] = np.array([self._speed(name, old) for old in flow.u.levels[:2]])
            self._speeds[name] = speed = self._duct_flow(name, flow_rate)
            nu = section.viscosity(speed, flow.clock.time).min()
            reynolds = flow_rate / section.area * section.width / nu
            weight = max(self._least[name], min(reynolds / GUARDED_FROM - 1, 1))
            self.weights[name].assign(weight)
            self._set(self._developed, name, speed.clip(0))
            if weight and flow_rate > 0:
                change = self._duct_flow(name, (1 + NUDGE) * flow_rate) - speed
                self._set(self._sensitivity, name, change / (NUDGE * flow_rate) * (speed > 0))
                self._responses[name] = self._response(name)

    def _response(self, name: str) -> np.ndarray:
        if name not in self._assemblers:
            test = fd.TestFunction(self.domain.velocity_space)
            self._assemblers[name] = vector_assembler(self.form(self._sensitivity, test, [name]))
        return self._assemblers[name]().copy()

    def guards(self, name: str) -> bool:
        """Whether the opening is treated as an inlet while its net flow is inwards."""
        return name in self._sections

    def end_step(self) -> None:
        for name, past in self._past.items():
            # The step was made with an extrapolated flow rate; the duct goes on from the true one.
            flow_rate = self._sections[name].flux @ self._speed(name, self.flow.u.levels[0])
            self._past[name] = np.array([self._duct_flow(name, float(flow_rate)), past[0]])
            self._speeds.pop(name, None)

    def state(self) -> dict[str, np.ndarray]:
        return {f"duct_{i}": self._past[n] for i, n in enumerate(self._sections) if n in self._past}

    def restore(self, state: dict[str, np.ndarray]) -> None:
        self._past = {
            n: state[f"duct_{i}"] for i, n in enumerate(self._sections) if f"duct_{i}" in state
        }
