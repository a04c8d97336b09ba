"""Write this example's two inputs: a frequency sweep and a flow curve of a polymer melt at 190 °C.
Both are made up, from eight exponential Phan-Thien–Tanner modes with 1 % of noise."""

from pathlib import Path

import numpy as np
from scipy.special import lambertw

HERE = Path(__file__).parent
TIMES = np.geomspace(1, 1e-3, 8)[:, None]  # s
VISCOSITIES = np.array([700, 850, 700, 450, 230, 100, 40, 15])[:, None]  # Pa s
EPSILON = 0.25
NOISE = np.random.default_rng(1)


def write(name: str, headings: str, swept: np.ndarray, *measured: np.ndarray) -> None:
    noisy = [values * NOISE.normal(1, 0.01, len(swept)) for values in measured]
    table = np.column_stack([swept, *noisy, np.full_like(swept, 190)])
    np.savetxt(
        HERE / name, table, "%.5g", ",", header=f"{headings},Temperature (degC)", comments=""
    )


frequency = np.geomspace(0.1, 100, 22)
modulus = (1j * frequency * VISCOSITIES / (1 + 1j * frequency * TIMES)).sum(axis=0)
headings = "Angular frequency (rad/s),Storage modulus (Pa),Loss modulus (Pa)"
write("moduli.csv", headings, frequency, modulus.real, modulus.imag)

# In steady shear a mode thins by the factor f that solves ln f = 2ε(λγ̇/f)².
rate = np.geomspace(0.01, 100, 21)
thinning = np.exp(lambertw(4 * EPSILON * (TIMES * rate) ** 2).real / 2)
viscosity = (VISCOSITIES / thinning).sum(axis=0)
write("flow_curve.csv", "Shear rate (1/s),Viscosity (Pa s)", rate, viscosity)
