"""A mode's equation at many points, for the square root of its conformation (Balci and others,
2011). The conformation then stays positive whatever the discretisation does.

With that stretch b = I + λr and the velocity gradient L, the unknown r obeys

    λ Dr/Dt = b Lᵀ + a b − b⁻¹ relaxation(b² − I)/(2 λ shift),

where the skew tensor a keeps b symmetric. As λ falls, r tends to the strain rate. All arrays have
the entries of r or of L first, and then the points.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from varvisc.physics.polymers import Mode
from varvisc.physics.tensors import (
    Entries,
    dot,
    double_dot,
    identity,
    inverse,
    is_positive,
    spin_for,
)

NUDGE = 1e-7  # of a forward difference, relative
# One change keeps this share of the stretch in every direction, and at most divides it by that.
KEPT, MOST_HALVINGS = 0.25, 30


class Layout(NamedTuple):
    """Which entries a kind of flow has."""

    gradient: Entries
    stretch: Entries
    swirls: bool

    @classmethod
    def of(cls, pairs: list[tuple[int, int]], modes: list[Mode], swirls: bool = False) -> "Layout":
        """`pairs` are the entries of the velocity gradient."""
        across = [(2, 2)] * any(mode.pushes_along(2) for mode in modes)
        size = np.max([*pairs, *across]) + 1
        own = Entries([*pairs, (0, 0), (1, 1), *across], True, size)
        return cls(Entries(pairs, False, size), own, swirls)


class Stretch:
    def __init__(self, mode: Mode, layout: Layout) -> None:
        self.mode, self._time = mode, mode.lambda_
        self._gradient, self._entries, self._swirls = layout

    def tensor(self, r: np.ndarray) -> np.ndarray:
        """b."""
        excess = self._time * self._entries.tensor(r)
        return excess + identity(excess)

    def _strain(self, r: np.ndarray) -> np.ndarray:
        """b² − I."""
        excess = self._time * self._entries.tensor(r)
        return 2 * excess + dot(excess, excess)

    def admits(self, r: np.ndarray) -> np.ndarray:
        return is_positive(self.tensor(r)) & (self.mode.room(self._strain(r)) > 0)

    def stress(self, r: np.ndarray) -> np.ndarray:
        """In the case's units."""
        return self.mode.nu / self._time * self._entries.of(self.mode.stress(self._strain(r)))

    def dissipation(self, r: np.ndarray) -> np.ndarray:
        """τ : c⁻¹ relaxation/2λ: the power that relaxing turns into heat, with no shift."""
        strain = self._strain(r)
        release = dot(inverse(strain + identity(strain)), self.mode.relaxation(strain))
        return self.mode.nu / (2 * self._time**2) * double_dot(self.mode.stress(strain), release)

    def relaxing(self, r: np.ndarray) -> np.ndarray:
        relaxation = self.mode.relaxation(self._strain(r))
        return self._entries.of(dot(inverse(self.tensor(r)), relaxation)) / (2 * self._time)

    def stretching(self, r: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        b, slopes = self.tensor(r), self._gradient.tensor(gradient)
        pulled = dot(slopes, b)
        spin = spin_for(b, pulled - pulled.swapaxes(0, 1))
        if self._swirls:  # the axes themselves turn as the fluid goes round, at u_θ/r
            spin[1, 2] -= 2 * slopes[1, 2]
            spin[2, 1] += 2 * slopes[1, 2]
        return self._entries.of(pulled + dot(spin, b))

    def source(self, r: np.ndarray, gradient: np.ndarray, shift: Any) -> np.ndarray:
        return self.stretching(r, gradient) - self.relaxing(r) / shift

    def _nudged(self, r: np.ndarray, gradient: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        rate = np.clip(np.abs(gradient).max(axis=0), 1e-6 / self._time, 1 / self._time)
        step = NUDGE * (np.abs(r).max(axis=0) + rate)
        return [r + np.multiply.outer(unit, step) for unit in np.eye(len(r))], step

    def source_slopes(self, r: np.ndarray, gradient: np.ndarray, shift: Any) -> np.ndarray:
        """(entry, entry of r, …). Differences serve any model, and one with a kink too."""
        (nudged, step), now = self._nudged(r, gradient), self.source(r, gradient, shift)
        return np.stack([self.source(one, gradient, shift) - now for one in nudged], 1) / step

    @cached_property
    def fluidity_at_rest(self) -> float:
        """1 for an Oldroyd-B fluid, and next to nothing for a solid."""
        rest = np.zeros((len(self._entries), 1))
        return float(-self.source_slopes(rest, np.zeros((len(self._gradient), 1)), 1.0)[0, 0, 0])

    def stress_slopes(self, r: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        (nudged, step), now = self._nudged(r, gradient), self.stress(r)
        return np.stack([self.stress(one) - now for one in nudged], 1) / step

    def gradient_slopes(self, r: np.ndarray) -> np.ndarray:
        """Of the source, which is linear in the gradient: (entry, entry of L, …)."""
        units = np.eye(count := len(self._gradient)).reshape(count, count, *[1] * (r.ndim - 1))
        return np.stack([self.stretching(r, unit) for unit in units], 1)

    def safe_shares(self, r: np.ndarray, change: np.ndarray) -> np.ndarray:
        """At each point, the share of a change that keeps the stretch well within its bounds."""
        shares, left = np.ones(r[0].size), np.arange(r[0].size)
        start, change = r.reshape(len(r), -1), change.reshape(len(r), -1)
        for _ in range(MOST_HALVINGS):
            old = start[:, left]
            new = old + shares[left] * change[:, left]
            before, after = self.tensor(old), self.tensor(new)
            is_safe = is_positive(after - KEPT * before) & is_positive(before - KEPT * after)
            is_safe &= self.mode.room(self._strain(new)) > KEPT * self.mode.room(self._strain(old))
            if not len(left := left[~is_safe]):
                break
            shares[left] /= 2
        return shares.reshape(r.shape[1:])
