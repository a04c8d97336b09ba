"""The least stable small disturbance of a steady flow, its scalars included.

It grows as exp(λt), where (J + λM) x = 0 with Newton's matrix J and the mass matrix M. Arnoldi's
method on (J + σM)⁻¹M finds the slow modes with σ = 0, and the others with a σ near their frequency
or their rate. ARPACK is serial, and restarts towards one part of the spectrum; this needs neither.
"""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from varvisc.flow.algebra import constant_matrix, product, scrambled
from varvisc.flow.model.linearisation import Linearisation
from varvisc.flow.solve.problems import FlowProblem

# Of a Ritz pair's residual. Convection amplifies any rougher one into a mode that is not there.
CONVERGED = 1e-6
# Iterations: the least for the slow modes and for the others, and the most for either.
SLOW_ITERATIONS = 10
SHIFTED_ITERATIONS = 60
MOST_ITERATIONS = 200


class _Disturbances:
    """Of the velocity, and of the scalars beside it, as one array."""

    def __init__(self, problem: FlowProblem) -> None:
        self._problem, self._domain = problem, problem.equations.domain
        domain, self._inertia = self._domain, problem.equations.case.inertia
        self._mass, self._transport = product(domain.mass_matrix), None
        scales = np.full(domain.components, problem.system.norms()[0] / domain.node_count**0.5 or 1)
        self.weights = self._inertia / scales**2
        if problem.system.coupling and (transport := problem.equations.transport):
            self._transport, self._storage = (
                transport,
                product(constant_matrix(transport.storage())),
            )
            self.weights = np.r_[self.weights, 1 / transport.unknown.scales() ** 2]
            scales = np.r_[scales, transport.unknown.scales()]
        self.weights = np.outer(domain.mass_matrix.getDiagonal().array_r, self.weights).ravel()
        self.noise = scrambled(domain.numbers(), len(scales)) * scales

    def image(self, vector: np.ndarray) -> np.ndarray:
        problem, count = self._problem, self._domain.components
        velocity, scalars = np.hsplit(vector.reshape(self.noise.shape), [count])
        loads = [np.zeros_like(unknown.levels[0]) for unknown in problem.unknowns]
        if self._inertia:
            loads[0] = problem.system.constraint.project(
                np.column_stack([*map(self._mass, velocity.T)])
            )
        if not self._transport:
            return problem.linear.response(loads)[0].ravel()
        loads[-1] = self._transport.constraint.project(self._storage(scalars)).reshape(
            scalars.shape
        )
        velocity, *_, scalars = problem.linear.response(loads)
        return np.hstack([velocity, scalars]).ravel()


def leading_eigenvalue(problem: FlowProblem, shifts: list[float]) -> complex:
    """Of the steady flow that the equations hold; NaN if none is found. The slow modes are searched
    for, and those near each of the `shifts`."""
    searches = [(0.0, SLOW_ITERATIONS * (3 if shifts else 1))]
    searches += [(shift, SHIFTED_ITERATIONS) for shift in shifts]
    found, total = np.zeros(0, dtype=complex), problem.equations.domain.total
    for unknown in problem.unknowns:
        unknown.start()
    space = _Disturbances(problem)
    for shift, least in searches:
        problem.factorise(Linearisation(damping=shift))
        for size, values, errors in _arnoldi(
            space.image, space.image(space.noise), space.weights, total
        ):
            rates, is_sound, slowest = shift - 1 / values, errors < CONVERGED, abs(values).argmax()
            if (rates[is_sound].real > 0).any():
                break
            # One that may yet prove unstable is worth following.
            is_open = shifts and ((rates.real > 0) & ~is_sound & (errors < 0.1)).any()
            has_the_slowest = shift or errors[slowest] < 1e-3 or size >= 4 * least
            if size >= least and has_the_slowest and not is_open:
                is_sound[slowest] |= not shift and rates[slowest].real < 0
                break
        found = np.r_[found, rates[is_sound]]
        if (found.real > 0).any():
            break
    return complex(found[found.real.argmax()]) if len(found) else complex(np.nan)


def _arnoldi(
    image: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    weights: np.ndarray,
    total: Callable[[Any], Any],
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Every ten iterations: their number, the Ritz values, and the relative residual of each."""
    most = MOST_ITERATIONS
    basis, hessenberg = np.empty((most + 1, len(start))), np.zeros((most + 1, most))
    basis[0] = start / (np.sqrt(total(start**2 @ weights)) or 1)
    for size in range(1, most + 1):
        vector = image(basis[size - 1])
        for _ in range(2):  # once leaves round-off that grows
            parts = total(basis[:size] @ (weights * vector))
            vector = vector - parts @ basis[:size]
            hessenberg[:size, size - 1] += parts
        hessenberg[size, size - 1] = length = np.sqrt(total(vector**2 @ weights))
        is_whole = not length > 1e-12 * abs(hessenberg).max()
        if size % 10 == 0 or is_whole:
            values, vectors = np.linalg.eig(hessenberg[:size, :size])
            values = np.where(values == 0, 1e-300, values)
            yield size, values, length * abs(vectors[-1]) / abs(values)
        if is_whole:
            return
        basis[size] = vector / length
