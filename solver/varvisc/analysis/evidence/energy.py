"""The BDF2 energy Eₙ = ‖uₙ‖² + ‖2uₙ − uₙ₋₁‖² against the paper's three theorems."""

from typing import Any

import numpy as np
import xarray as xr

from varvisc.analysis.checks import Check, named, with_checks
from varvisc.analysis.runs import Runs, all_diverged, each
from varvisc.physics.formulations import FORMULATIONS
from varvisc.storage.netcdf import mesh_from_dataset
from varvisc.storage.run_schema import case_of

# Below this share of its start, an energy is too near underflow to have a meaningful balance.
_NEGLIGIBLE = 1e-200


def growth_rate(formulation: str, gradient: float, nu_min: float, gamma: float) -> float:
    """The theorems' exponent over T, with the largest ε that each allows: 1/10 and 1/40."""
    form = FORMULATIONS[formulation]
    coercivity = min(gamma, 1) if form.grad_div else 1
    return (
        10 * form.explicit_factor**2 * gradient**2 / (coercivity * nu_min) if coercivity else np.inf
    )


def _budget(run: xr.Dataset) -> dict[str, Any]:
    case, mesh, tau = case_of(run), mesh_from_dataset(run), float(run["time"][0])
    energy, nu = run["bdf2_energy"].values, run["viscosity"].values / case.rho
    gradient = np.linalg.norm(mesh.nodal_gradient(nu[:, None]), axis=-1).max()
    form, constant = FORMULATIONS[case.formulation], energy[0]
    if form.explicit_factor:
        name = "gradient_norm2" if form.grad_div else "weighted_gradient_norm2"
        weight = min(case.grad_div.gamma, 1) * nu.min() if form.grad_div else 1
        constant += 0.8 * tau * weight * float(5 * run[name][0] + run[f"initial_{name}"])
    rate = growth_rate(case.formulation, gradient, nu.min(), case.grad_div.gamma)
    log_bound = np.log10(constant / energy[0]) + rate * run["time"].values / np.log(10)

    resolved = energy[:-1] > _NEGLIGIBLE * energy[0]
    losses = (run["second_difference_norm2"] + 4 * tau * run["dissipation"]).values
    with np.errstate(all="ignore"):
        log_energy = np.log10(np.maximum(energy / energy[0], _NEGLIGIBLE))
        gain = np.where(resolved, np.diff(energy) / energy[:-1], np.nan)
        defect = np.abs(gain + losses[1:] / energy[:-1])
    steps = {"step": np.arange(1, len(energy) + 1)}
    return {
        "log_energy": xr.DataArray(log_energy, steps, attrs={"long_name": "log10(E_n/E_1)"}),
        "log_bound": xr.DataArray(log_bound, steps, attrs={"long_name": "log10(bound/E_1)"}),
        "identity_defect": xr.DataArray(np.r_[np.nan, defect], steps),
        "largest_step_gain": np.nanmax(gain),
        "log_peak_energy": log_energy[1:].max(),
        "growth_exponent": rate * float(run["time"][-1]),
        "obeys_identity": case.convection == "skew_symmetric" and not form.explicit_factor,
    }


def decay(runs: Runs) -> xr.Dataset:
    dataset, round_off = runs.collect(lambda run, _: _budget(run)), runs.options["round_off"]
    if all_diverged(dataset):
        return dataset
    dataset["grows"] = (dataset["largest_step_gain"] > round_off) | (dataset["failure"] != "")
    checks = []
    for labels, part in each(dataset, list(runs.axes)):
        later = part.isel(step=slice(1, None))
        excess = later["log_energy"] - later["log_bound"]
        worst = later.isel(step=int(excess.values.argmax()))
        ours, bound = float(worst["log_energy"]), float(worst["log_bound"])
        checks.append(Check(named(labels, "log10 energy"), ours, bound, ours - bound, round_off))
        if part["obeys_identity"] == 1:
            defect = float(part["identity_defect"].max())
            checks.append(Check(named(labels, "identity defect"), defect, 0, defect, round_off))
    note = (
        "log10 of E/E₁ against log10 of the theorem's bound over E₁, at the step where they are "
        "closest; and, where the proof of SD's theorem applies exactly, the largest defect of its "
        "energy identity relative to the energy."
    )
    return with_checks(dataset, checks, note)
