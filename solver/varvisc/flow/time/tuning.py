"""Windkessels that are set again after each beat, until the inlet has its two pressures."""

import numpy as np

from varvisc.flow.model.equations import Equations
from varvisc.physics.windkessel import SAMPLES, Circuit, tuned

WITHIN = 2e-3  # the relative miss that calls for no change
START = 0.1  # of the first beat, in which the pressure may still show how the flow began


class Tuning:
    def __init__(self, equations: Equations) -> None:
        self._equations, self._openings = equations, equations.openings
        case, domain = equations.case, equations.domain
        self._outlets = case.tuned_outlets
        self._rows = [self._openings.names.index(name) for name in self._outlets]
        shares = np.array([outlet.share for outlet in self._outlets.values()], dtype=float)
        self._shares = shares / shares.sum()
        self._inlet = domain.mean_weights(case.inlets[0])
        self._centre = equations.hydrostatics.centre(case.inlets[0])
        self.beat = np.zeros((0, 3 + len(self._rows)))
        """For each step: the time, the inlet's pressure, the flow rate, and each outlet's drop."""
        self.miss = np.inf
        """Of the last whole beat's pressures, relative."""

    def record(self) -> None:
        equations, openings = self._equations, self._openings
        mean = equations.domain.total(self._inlet @ equations.p.levels[0])
        inlet = float(equations.true_pressure(mean, self._centre))
        row = np.r_[equations.clock.time, inlet, openings.flow_rates()[self._rows].sum()]
        self.beat = np.vstack([self.beat, np.r_[row, inlet - openings.pressure[self._rows]]])

    def better_circuits(self) -> tuple[np.ndarray, np.ndarray] | None:
        """At the end of a beat: the openings' circuits and their capacitors' pressures, unless the
        present ones will do."""
        period, first = self._equations.schedule.span, next(iter(self._outlets.values()))
        beat, self.beat = self.beat, self.beat[:0]
        self.miss = np.abs(np.percentile(beat[:, 1], [0, 100]) / first.targets - 1).max()
        even, later = period * np.arange(SAMPLES) / SAMPLES, beat[beat[:, 0] > START * period]
        rates = np.interp(even, beat[:, 0], beat[:, 2], period=period)
        drops = np.array([np.interp(even, later[:, 0], d, period=period) for d in later[:, 3:].T])
        downstream = first.initial_downstream
        circuit, _ = tuned(rates, period, self._shares @ drops + downstream, first.targets)
        # Each outlet makes up for the resistance on the way to it, so as to take its share.
        excess = (drops.mean(axis=1) - self._shares @ drops.mean(axis=1)) / rates.mean()
        distal = np.maximum(circuit.distal - excess, circuit.distal / 10)
        parts = [
            Circuit(circuit.proximal, own, circuit.capacitance * circuit.distal / own).part(share)
            for own, share in zip(distal, self._shares, strict=True)
        ]
        circuits, charges = self._openings.circuits.copy(), self._openings.capacitor[0].copy()
        circuits[:, self._rows] = np.transpose(parts)
        if self.miss < WITHIN or np.allclose(self._openings.circuits, circuits, WITHIN, 0):
            return None
        for row, part, share in zip(self._rows, parts, self._shares, strict=True):
            charges[row] = downstream + part.charge(share * rates, period)[0]
        return circuits, charges

    def results(self) -> dict[str, tuple[tuple[str], np.ndarray]]:
        values = np.full((3, self._openings.outlet_count), np.nan)
        values[:, self._rows] = self._openings.circuits[:, self._rows]
        pairs = zip(Circuit._fields, values, strict=True)
        return {f"windkessel_{name}": (("outlet",), row) for name, row in pairs}
