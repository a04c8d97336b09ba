"""What a run records of its polymer, in the case's units."""

import numpy as np

from varvisc.flow.model.polymer import Polymer


def nodal_stress(polymer: Polymer) -> np.ndarray:
    """(owned node, 3, 3)"""
    entries = polymer.broken.nodal(polymer.stress_of(polymer.unknown.values))
    return polymer.layout.stretch.tensor(entries.T, 3).transpose(2, 0, 1)


def nodal_stretch(polymer: Polymer) -> np.ndarray:
    """(owned node, mode, 3, 3)"""
    unknown = polymer.unknown
    times = np.array([[one.mode.lambda_] for one in unknown.each])
    entries = times * polymer.broken.nodal(polymer.broken.in_cells(unknown.values))
    return np.eye(3) + polymer.layout.stretch.tensor(entries.T, 3).transpose(3, 2, 0, 1)


def from_nodal_stretch(polymer: Polymer, stretch: np.ndarray) -> np.ndarray:
    """The unknown's values."""
    times = np.array([[one.mode.lambda_] for one in polymer.unknown.each])
    excess = stretch.reshape(len(stretch), -1, 3, 3) - np.eye(3)
    values = polymer.broken.from_nodal(polymer.layout.stretch.of(excess.T).T / times)
    return polymer.broken.flat(values)


def stress_jumps(polymer: Polymer) -> np.ndarray:
    """In each owned cell: the integral of the squared gap between its stress and the mean of the
    cells round it, and that of the stress's size."""
    broken, entries = polymer.broken, polymer.layout.stretch
    stress = polymer.stress_of(polymer.unknown.values)
    gap = broken.from_nodal(broken.nodal(stress)) - stress
    gaps, sizes = ((entries.tensor(one.T) ** 2).sum(axis=(0, 1)).T for one in (gap, stress))
    volumes = polymer.masses.sum(axis=1)
    return np.column_stack([np.vecdot(volumes, v) for v in (gaps, np.sqrt(sizes), 1 + 0 * sizes)])
