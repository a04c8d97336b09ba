"""The least stable small disturbance of a steady flow.

It grows as exp(λt), where (J + λM) u = 0 with Newton's matrix J and the mass matrix M. Arnoldi's
method on (J + σM)⁻¹M finds the slow modes with σ = 0, and the oscillating ones with a σ near their
frequency. ARPACK is serial, and restarts towards one part of the spectrum; this needs neither.
"""

from collections.abc import Iterator

import numpy as np

from varvisc.flow.algebra import product
from varvisc.flow.equations.equations import Equations
from varvisc.flow.linear.solver import LinearSolver

# On the top speed and the hydraulic diameter. No flow is known to be unstable below this: a sudden
# expansion has 400 at its onset, and a cylinder in a channel 500.
MAY_BE_UNSTABLE_FROM = 100.0
# Of a Ritz pair's residual. Convection amplifies any rougher one into a mode that is not there.
CONVERGED = 1e-6
EVERY = 10
# Iterations: the least for the slow modes and for the oscillating ones, and the most for either.
SLOW, OSCILLATING, MOST = 10, 60, 200


def leading_eigenvalue(equations: Equations, linear: LinearSolver, swift: bool) -> complex:
    """Of the steady flow that the equations hold. NaN if none is found."""
    velocity = equations.velocity.dat.data_ro
    equations.wind.dat.data_wo[:] = velocity
    equations.tangency.assign(1)
    equations.viscosity.forget(aligned=True)
    equations.follow(velocity)
    shear = equations.viscosity.shear_rate
    total, count = equations.domain.total(np.array([shear.sum(), len(shear)]))
    searches = [(0.0, SLOW * (1 + 2 * swift)), *[(total / count, OSCILLATING)] * swift]
    found = np.zeros(0, dtype=complex)
    for shift, least in searches:
        equations.rate.assign(shift)
        for size, values, errors in _ritz_values(equations, linear):
            rates, is_sound = shift - 1 / values, errors < CONVERGED
            # One that may yet prove unstable is worth following.
            is_open = ((rates.real > 0) & ~is_sound & (errors < 0.1)).any() and swift
            if (rates[is_sound].real > 0).any():
                break
            if (
                size >= least
                and not is_open
                and (shift or errors[abs(values).argmax()] < 1e-3 or size >= 4 * least)
            ):
                is_sound[abs(values).argmax()] |= not shift and rates[abs(values).argmax()].real < 0
                break
        found = np.r_[found, rates[is_sound]]
        if (found.real > 0).any():
            break
    equations.rate.assign(0)
    return complex(found[found.real.argmax()]) if len(found) else complex(np.nan)


def _ritz_values(
    equations: Equations, linear: LinearSolver
) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
    """Every few iterations: their number, the values, and the relative residual of each."""
    domain, system, mass = equations.domain, linear.system, product(equations.domain.mass_matrix)
    system.begin_step()
    linear.lu.factorise()
    given, solution, split = system.new_vector(), system.new_vector(), len(system.free)
    weights = np.repeat(domain.mass_matrix.getDiagonal().array_r, domain.dimension)

    def image(vector: np.ndarray) -> np.ndarray:
        load = np.column_stack([*map(mass, vector.reshape(-1, domain.dimension).T)]).ravel()
        equations.constraints.project(load)
        given.array[:split] = load
        linear.lu.solve_again(given, solution, CONVERGED**1.5)
        equations.constraints.project(result := solution.array_r[:split].copy())
        return result

    # Without any symmetry, and the same on any number of ranks.
    numbers = domain.dimension * domain.numbers()[:, None] + np.arange(domain.dimension)
    vector = image(np.sin(numbers.ravel().astype(float) ** 2))
    basis, hessenberg = np.empty((MOST + 1, split)), np.zeros((MOST + 1, MOST))
    basis[0] = vector / (domain.norm(vector * weights**0.5) or 1)
    for size in range(1, MOST + 1):
        vector = image(basis[size - 1])
        for _ in range(2):  # once leaves round-off that grows
            parts = domain.total(basis[:size] @ (weights * vector))
            vector -= parts @ basis[:size]
            hessenberg[:size, size - 1] += parts
        hessenberg[size, size - 1] = length = domain.norm(vector * weights**0.5)
        is_whole = not length > 1e-12 * abs(hessenberg).max()
        if size % EVERY == 0 or is_whole:
            values, vectors = np.linalg.eig(hessenberg[:size, :size])
            values = np.where(values == 0, 1e-300, values)
            yield size, values, length * abs(vectors[-1]) / abs(values)
        if is_whole:
            return
        basis[size] = vector / length
