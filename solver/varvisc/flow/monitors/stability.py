"""The least stable small disturbance of a steady flow.

It grows as exp(λt), where (J + λM) u = 0 with Newton's matrix J and the mass matrix M. Arnoldi's
method on (J + σM)⁻¹M finds the slow modes with σ = 0, and the oscillating ones with a σ near their
frequency. ARPACK is serial, and restarts towards one part of the spectrum; this needs neither.
"""

import numpy as np

from varvisc.flow.algebra import arnoldi, product, scrambled
from varvisc.flow.equations.equations import Equations
from varvisc.flow.schemes.newton import Newton

# On the top speed and the hydraulic diameter. No flow is known to be unstable below this: a sudden
# expansion has 400 at its onset, and a cylinder in a channel 500.
MAY_BE_UNSTABLE_FROM = 100.0
# Of a Ritz pair's residual. Convection amplifies any rougher one into a mode that is not there.
CONVERGED = 1e-6
# Iterations: the least for the slow modes and for the oscillating ones, and the most for either.
SLOW, OSCILLATING, MOST = 10, 60, 200


def leading_eigenvalue(equations: Equations, newton: Newton, swift: bool) -> complex:
    """Of the steady flow that the equations hold. NaN if none is found."""
    domain, mass = equations.domain, product(equations.domain.mass_matrix)
    weights = np.repeat(domain.mass_matrix.getDiagonal().array_r, domain.dimension)

    def image(vector: np.ndarray) -> np.ndarray:
        load = np.column_stack([*map(mass, vector.reshape(-1, domain.dimension).T)])
        return newton.linear.response(load).ravel()

    newton.factorise()
    shear = equations.viscosity.shear_rate
    total, count = equations.domain.total(np.array([shear.sum(), len(shear)]))
    searches = [(0.0, SLOW * (1 + 2 * swift)), *[(total / count, OSCILLATING)] * swift]
    found = np.zeros(0, dtype=complex)
    for shift, least in searches:
        equations.rate.assign(shift)
        if shift:
            newton.factorise()
        start = image(scrambled(domain.numbers(), domain.dimension))
        for size, values, errors in arnoldi(image, start, weights, domain.total, MOST):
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
