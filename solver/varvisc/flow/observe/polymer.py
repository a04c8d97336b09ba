"""What a run records of its polymer, in the case's units."""

import numpy as np

from varvisc.flow.model.polymer import Polymer

STILL = 1e-6  # of the largest speed or shear rate, which is then as good as none


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True).clip(1e-300)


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


def normal_stress_differences(
    stress: np.ndarray, velocity: np.ndarray, gradient: np.ndarray, speed: float
) -> tuple[np.ndarray, np.ndarray]:
    """τ₁₁ − τ₂₂ and τ₂₂ − τ₃₃, with 1 along the flow and 2 along its shear. Where the fluid is at
    rest, as on a wall, 1 is the way in which it moves nearby. All three are (node, 3, …)."""
    along, is_still = _unit(velocity), np.linalg.norm(velocity, axis=1) <= STILL * speed
    along[is_still] = np.linalg.svd(gradient[is_still])[0][:, :, 0]
    strain = gradient + gradient.swapaxes(1, 2)
    shear = np.einsum("nij,nj->ni", strain, along)
    shear -= np.vecdot(shear, along)[:, None] * along
    # With no shear, as on a centreline, 2 lies in the plane of x and y.
    sideways = np.cross([0, 0, 1], along)
    sideways[np.linalg.norm(sideways, axis=1) < STILL] = [0, 1, 0]
    is_sheared = np.linalg.norm(shear, axis=1) > STILL * np.linalg.norm(strain, axis=(1, 2))
    across = _unit(np.where(is_sheared[:, None], shear, sideways))
    first, second = (np.einsum("ni,nij,nj->n", axis, stress, axis) for axis in (along, across))
    return first - second, 2 * second + first - np.einsum("nii->n", stress)


def stress_jumps(polymer: Polymer) -> np.ndarray:
    """In each owned cell: the integral of the squared gap between its stress and the mean of the
    cells round it, and that of the stress's size."""
    broken, entries = polymer.broken, polymer.layout.stretch
    stress = polymer.stress_of(polymer.unknown.values)
    gap = broken.from_nodal(broken.nodal(stress)) - stress
    gaps, sizes = ((entries.tensor(one.T) ** 2).sum(axis=(0, 1)).T for one in (gap, stress))
    volumes = polymer.masses.sum(axis=1)
    return np.column_stack([np.vecdot(volumes, v) for v in (gaps, np.sqrt(sizes), 1 + 0 * sizes)])
