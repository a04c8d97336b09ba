"""Flows with heat, torque, slip or periodicity, whose answers are exact or published."""

import numpy as np
import xarray as xr
from scipy.optimize import brentq

from varvisc.storage.run_schema import case_of, sample_fields

Compared = tuple[dict[str, tuple[float, float]], dict[str, xr.DataArray]]

# Nu and the r.m.s. speed, by the viscosity's contrast (Blankenbach and others, 1989).
MANTLE = {1: (4.884409, 42.864947), 1000: (10.066, 480.4334)}
CAVITY = {3: 1.118, 4: 2.243, 5: 4.519, 6: 8.800}  # Nu, by log₁₀ Ra (de Vahl Davis, 1983)
GRAETZ = {1: 3.6568, 2: 3.9494, 3: 4.1753}  # Nu at a fixed temperature, by 1/n
ARRAY = {0.05: 15.56, 0.1: 24.83, 0.3: 102.90, 0.5: 532.55}  # F/μU, by the solid fraction


def _flux(run: xr.Dataset, name: str) -> float:
    return run["scalar_flux"].sel(patch=name).item()


def blankenbach(run: xr.Dataset) -> Compared:
    law = case_of(run).viscosity
    contrast = float(law.at(1.0, None, 0, {"T": 0.0}) / law.at(1.0, None, 0, {"T": 1.0}))
    nusselt, speed = MANTLE.get(round(contrast), (np.nan, np.nan))
    ours = np.sqrt(2 * run["kinetic_energy"].item())
    return {"Nu": (_flux(run, "top"), nusselt), "r.m.s. speed": (ours, speed)}, {}


def de_vahl_davis(run: xr.Dataset) -> Compared:
    rayleigh = round(-2 * np.log10(case_of(run).viscosity.at(1.0)) + np.log10(0.71))
    conduction = case_of(run).scalars["T"].diffusivity
    return {"Nu": (_flux(run, "outlet") / conduction, CAVITY.get(rayleigh, np.nan))}, {}


def viscous_heating(run: xr.Dataset) -> Compared:
    """In units where all is 1 but the drive: the lid's speed U, or the gradient G along a pipe."""
    case, hottest = case_of(run), float(run["scalar"].max())
    if case.axisymmetric:
        drive = float((case.typical_force or [0])[0]) ** 2 / 4
        b = brentq(lambda b: 32 * b / (1 + b) ** 2 - drive, 0, 1)
        return {"temperature": (hottest, 2 * np.log1p(b))}, {}
    return {"temperature": (hottest, np.log1p(float(run["velocity"].max()) ** 2 / 8))}, {}


def graetz(run: xr.Dataset) -> Compared:
    """In a pipe of radius 1, the developed excess temperature decays as exp(−π k Nu x/Q)."""
    case, (near, far) = case_of(run), sample_fields(run, [[20, 0], [28, 0]])["scalar"].values[:, 0]
    carried = run["flow_rate"].sel(patch="outlet").item() / case.scalars["T"].diffusivity
    nusselt = np.log(near / far) / 8 * carried / np.pi
    return {"Nu": (nusselt, GRAETZ.get(round(1 / dict(case.viscosity).get("n", 1)), np.nan))}, {}


def torques(run: xr.Dataset) -> Compared:
    """Of the fluids of workflow/config/validation.yaml, at an angular velocity of 1."""
    law, (x, r) = dict(case_of(run).viscosity), run["points"].values.T
    torque, k, n = abs(run["torque"].sel(axis="x").item()), law["k"], law["n"]
    inner, outer, length = r.min(), r.max(), np.ptp(x)
    if not inner and np.ptp(x[r == 0]):
        exact = 2 * np.pi * k * outer**3 * (outer / length) ** n / (n + 3)
    elif not inner:
        exact = 2 * np.pi / 3 * outer**3 * k / np.arctan(length / outer) ** n
    elif "yield_stress" in law:
        rate = 1 + law["yield_stress"] / k * np.log(outer / inner)
        exact = 4 * np.pi * k * length * rate / (inner**-2 - outer**-2)
    else:
        rate = 2 / (n * (1 - (inner / outer) ** (2 / n)))
        exact = 2 * np.pi * k * inner**2 * length * rate**n
    return {"torque": (torque, exact)}, {}


def slip(run: xr.Dataset) -> Compared:
    """A pipe of radius 1 with G = μ = 1."""
    length = dict(case_of(run).patches["top"])["length"]
    return {
        "flow rate": (run["flow_rate"].sel(patch="outlet").item(), np.pi * (1 + 4 * length) / 8)
    }, {}


def array(run: xr.Dataset) -> Compared:
    fraction = round(np.pi * float(np.linalg.norm(run["points"].values, axis=1).min()) ** 2, 3)
    return {
        "drag": (1 / run["flow_rate"].sel(patch="right").item(), ARRAY.get(fraction, np.nan))
    }, {}
