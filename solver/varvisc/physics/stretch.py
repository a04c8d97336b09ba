"""A mode's equation at many points, for the square root of its conformation (Balci and others,
2011). The conformation then stays positive whatever the discretisation does.

With that stretch b = I + λr and the velocity gradient L, the unknown r obeys

    λ Dr/Dt = b Lᵀ + a b − b⁻¹ relaxation(b² − I)/(2 λ shift),

where the skew tensor a keeps b symmetric. As λ falls, r tends to the strain rate. All arrays have
the entries of r or of L first, and then the points.
"""

from typing import Any, NamedTuple

import numpy as np

from varvisc.errors import DivergedError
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
# In a uniform flow: Newton's tolerance and iterations, and the stages of the Weissenberg number.
TOLERANCE, ON_THE_WAY, MOST_ITERATIONS = 1e-11, 1e-2, 40
FIRST_STAGE, STAGE_GROWTH = 0.25, 3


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


class UniformFlow:
    """A mode at points through which nothing is carried, where λ Dr/Dt = rate·r + history."""

    def __init__(
        self, stretch: Stretch, shift: Any = 1.0, rate: float = 0, history: Any = 0.0
    ) -> None:
        self._stretch, self._shift, self._rate, self._history = stretch, shift, rate, history

    def _solved(self, r: np.ndarray, gradient: np.ndarray, loads: np.ndarray) -> np.ndarray:
        """With Newton's matrix, for (entry, column, point)."""
        slopes = self._stretch.source_slopes(r, gradient, self._shift)
        matrices = (self._rate * identity(slopes) - slopes).transpose(2, 0, 1)
        return np.linalg.solve(matrices, loads.transpose(2, 0, 1)).transpose(1, 2, 0)

    def _newton(self, r: np.ndarray, gradient: np.ndarray, tolerance: float) -> np.ndarray | None:
        stretch, last = self._stretch, np.inf
        for _ in range(MOST_ITERATIONS):
            missed = stretch.source(r, gradient, self._shift) - self._rate * r - self._history
            change = self._solved(r, gradient, missed[:, None])[:, 0]
            r = r + stretch.safe_shares(r, change) * change
            sizes = np.abs(r).max(axis=0) + 1e-12 / stretch.mode.lambda_
            size = (np.abs(change).max(axis=0) / sizes).max(initial=0)
            if size <= tolerance or last / 2 < size < tolerance**0.5 / 3 < ON_THE_WAY:  # round-off
                return r
            last = size
        return None

    def response(self, gradient: np.ndarray, guess: np.ndarray) -> np.ndarray:
        """r, by stages of the gradient if Newton's method does not find it from the guess."""
        if not (gradient.any() or guess.any() or np.any(self._history)):
            return guess
        with np.errstate(all="ignore"):
            if guess.any() and (found := self._newton(guess, gradient, TOLERANCE)) is not None:
                return found
            numbers = self._stretch.mode.lambda_ * self._shift * np.abs(gradient).max(axis=0)
            r = 0 * guess
            fluidity = -self._stretch.source_slopes(r, 0 * gradient, 1.0)[0, 0].max()  # at rest
            limit = FIRST_STAGE * (fluidity + self._rate)
            while np.isfinite(numbers).all():
                is_last = limit >= numbers.max()
                eased = gradient * np.minimum(limit / numbers, 1)
                if (found := self._newton(r, eased, TOLERANCE if is_last else ON_THE_WAY)) is None:
                    break
                if is_last:
                    return found
                r, limit = found, STAGE_GROWTH * limit
        raise DivergedError("the polymer's stress in developed flow could not be found")

    def sensitivity(self, r: np.ndarray, gradient: np.ndarray) -> np.ndarray:
        """Of that response to the gradient: (entry, entry of L, point)."""
        return self._solved(r, gradient, self._stretch.gradient_slopes(r))
