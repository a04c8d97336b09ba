"""A run's main answers with their estimated errors, in words."""

import xarray as xr

from varvisc.analysis.quantities import quantities

SMALLEST = 1e-3  # below this the estimate is not known to hold


def main_answers(run: xr.Dataset) -> dict[str, tuple[float, float]]:
    """Each value, and the relative error that the mesh leaves in it."""
    found, errors = quantities(run), run["estimated_error"].to_series()
    return {
        str(name): (found[str(name)].value, error)
        for name, error in errors.items()
        if name in found
    }


def in_words(error: float) -> str:
    return f"below {SMALLEST:.1%}" if error < SMALLEST else f"about {error:.{int(error < 0.03)}%}"


def summary(run: xr.Dataset) -> str:
    unit = {"SI": " Pa", "CGS": " dyn/cm²"}.get(run.attrs["units"], "")
    titles = {"pressure_drop": "pressure drop", "mean_wall_shear": "mean wall shear"}
    if run.sizes["time"] > 1:
        titles["pressure_drop"] += " at the end"
    return "\n".join(
        f"{titles[name]}: {value:.5g}{unit}, with an estimated mesh error of {in_words(error)}"
        for name, (value, error) in main_answers(run).items()
    )
