"""Flows of a polymer whose answers are exact or published."""

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from varvisc.analysis.evidence.heat import Compared
from varvisc.storage.run_schema import case_of, sample_fields

# F/η₀U by the Weissenberg number, for a solvent's share of 0.59 (Claus and Phillips, 2013).
DRAG = {0.1: 130.364, 0.3: 123.192, 0.5: 118.826, 0.6: 117.776, 0.7: 117.316}
# −dp/dx and the speed at the centre, for the fluids of workflow/config/validation.yaml. They are
# from a separate quadrature of each model's steady shear.
BETWEEN_PLATES = {
    "oldroyd_b": (3, 1.5),
    "ptt": (1.815093, 1.410442),
    "exponential ptt": (1.681703, 1.390688),
    "fene_p": (2.789406, 1.482647),
    "giesekus": (2.501539, 1.467992),
    "saramito": (4.38329, 1.34639),
}
START_UP_TIMES = np.array([0.5, 1, 2, 3, 5])
TERMS = 400


def cylinder(run: xr.Dataset) -> Compared:
    """Half of it is meshed. Its radius, the mean speed and η₀ are 1."""
    drag = 2 * run["force"].sel(boundary="cylinder", component="x").item()
    return {"drag": (drag, DRAG.get(case_of(run).polymer[0].lambda_, np.nan))}, {}


def plates(run: xr.Dataset) -> Compared:
    """Over the whole channel, and on its outlet. The half-width and the mean speed are 1."""
    mode, length = case_of(run).polymer[0], run["points"].values[:, 0].max()
    name = "exponential " * dict(mode).get("exponential", False) + mode.model
    gradient, speed = BETWEEN_PLATES.get(name, (np.nan, np.nan))
    inlet, outlet = run["mean_pressure"].sel(patch=["inlet", "outlet"]).values[0]
    centre = sample_fields(run, [[length, 0]])["velocity"].values[0, 0]
    return {
        "pressure gradient": ((inlet - outlet) / length, gradient),
        "speed at the centre": (centre, speed),
    }, {}


def waters_and_king(times: np.ndarray, solvent: float, polymer: float, time: float) -> np.ndarray:
    """The speed midway between plates at ±1, after a unit force starts an Oldroyd-B fluid from
    rest. Each Fourier mode is a damped oscillator, which starts at zero with the force's slope."""
    waves = (np.arange(TERMS)[:, None] + 0.5) * np.pi
    forces, stiffness = 2 * np.sin(waves) / waves, (solvent + polymer) * waves**2
    damping = (1 / time + solvent * waves**2) / 2
    fast = -damping - np.emath.sqrt(damping**2 - stiffness / time)
    slow, final = stiffness / time / fast, forces / stiffness
    of_the_slow = (forces + fast * final) / (slow - fast)
    parts = (
        final + of_the_slow * np.exp(slow * times) - (final + of_the_slow) * np.exp(fast * times)
    )
    return np.asarray(parts.sum(axis=0).real)


def start_up(run: xr.Dataset) -> Compared:
    case, (mode,) = case_of(run), case_of(run).polymer
    force, solvent = float((case.typical_force or [0])[0]), float(case.viscosity.at(1.0))
    ours = CubicSpline(run["time"], run["probe_velocity"].values[:, 0, 0])(START_UP_TIMES)
    exact = force * waters_and_king(START_UP_TIMES, solvent, mode.nu, mode.lambda_)
    rows = zip(START_UP_TIMES, ours, exact, strict=True)
    return {f"speed at t = {time:g}": (value, known) for time, value, known in rows}, {}


def cone_and_plate(run: xr.Dataset) -> Compared:
    """An Oldroyd-B fluid pushes them apart with πR²N₁/2, where N₁ = 2νλγ̇²."""
    (mode,), (gap, radius) = case_of(run).polymer, run["points"].values.max(axis=0)
    rate = np.abs(run["velocity"].values[:, 2]).max() / radius / np.arctan(gap / radius)
    force = -run["force"].sel(component="x").item()
    return {"normal force": (force, np.pi * radius**2 * mode.nu * mode.lambda_ * rate**2)}, {}
