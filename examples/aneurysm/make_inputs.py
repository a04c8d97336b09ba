"""Write this example's two made-up inputs: a bent vessel with a bulge, and a flow curve of
blood."""

from pathlib import Path

import meshio
import numpy as np

HERE = Path(__file__).parent
ALONG, AROUND = 70, 32

# In millimetres: a quarter turn of radius 16, whose tube of radius 2 swells to 3.2 in the middle.
turn, angle = np.meshgrid(
    np.linspace(0, np.pi / 2, ALONG), np.arange(AROUND) * 2 * np.pi / AROUND, indexing="ij"
)
radius = 2 + 1.2 * np.exp(-(((turn - np.pi / 4) / 0.2) ** 2))
reach = 16 + radius * np.cos(angle)
points = np.stack(
    [reach * np.sin(turn), 16 - reach * np.cos(turn), radius * np.sin(angle)], axis=-1
)
here = np.arange(ALONG * AROUND).reshape(ALONG, AROUND)
beside = np.roll(here, -1, axis=1)
corners = [here[:-1], here[1:], beside[1:], here[:-1], beside[1:], beside[:-1]]
surface = meshio.Mesh(
    points.reshape(-1, 3), [("triangle", np.stack(corners, axis=-1).reshape(-1, 3))]
)
surface.write(HERE / "vessel.stl", binary=True)

# Cho and Kensey's Carreau law, with 1 % of noise.
rate = np.geomspace(0.1, 2000, 27)
viscosity = 3.45 + (56 - 3.45) * (1 + (3.313 * rate) ** 2) ** ((0.3568 - 1) / 2)
viscosity *= np.random.default_rng(1).normal(1, 0.01, len(rate))
heading = "Shear rate (1/s),Viscosity (mPa s)"
np.savetxt(HERE / "blood.csv", np.c_[rate, viscosity], "%.4g", ",", header=heading, comments="")
