"""`varvisc fit`: a rheometer's export as a `viscosity:` block."""

import logging
from pathlib import Path

from varvisc.errors import InputError, about
from varvisc.physics.fitting import FITTED, fit_laws
from varvisc.schema import one_of
from varvisc.tables.flow_curve import Columns, read_flow_curve

log = logging.getLogger(__name__)

POOR_FIT = 0.1


def fit_file(
    path: Path, block: int | None, law: str | None, columns: Columns, figure: Path | None
) -> str:
    """Valid YAML as a whole: all but the block is comments."""
    try:
        names = [one_of(law, FITTED)] if law else None
    except ValueError as error:
        raise InputError(f"--law: {error}") from None
    curve = read_flow_curve(path, block, columns)
    with about(path):
        fits = fit_laws(curve, names)
    best = fits[0]
    if curve.left_out:
        log.warning(
            "warning: %d rows are left out, as their shear rate or stress is missing or "
            "not positive",
            curve.left_out,
        )
    if best.rms_error > POOR_FIT:
        log.warning(
            "warning: the fit is off by %.0f %%; look at it with --plot, and remove noisy rows",
            100 * best.rms_error,
        )
    if figure:
        from varvisc.plots.fit import draw_fit

        draw_fit(curve, fits, figure)
    parameters = {
        "m" + key[1:] if key.startswith("nu") else key: value
        for key, value in best.law.model_dump(exclude_none=True).items()
    }
    entries = ", ".join(f"{key}: {value}" for key, value in parameters.items())
    lines = [
        f"Table {curve.block}: {len(curve.stress)} points, shear rates from "
        f"{curve.shear_rate[0]:.4g} to "
        f"{curve.shear_rate[-1]:.4g}. Outside that range the fit is a guess.",
        *(f"The {' '.join(source.split())}." for source in curve.sources),
        f"Of its {len(curve.stress) + curve.left_out} rows, {curve.left_out} are left out.",
        "The laws, best first, with the relative error of the stress:",
        *(
            f"  {fit.law.law:<17} r.m.s. {fit.rms_error:6.2%}, at most "
            f"{abs(fit.errors).max():6.2%}, "
            f"{fit.free_parameters} fitted"
            for fit in fits
        ),
        "Values are dynamic, in Pa and s if the file names its units. Give the case a 'density'.",
    ]
    return "\n".join([*(f"# {line}" for line in lines), f"viscosity: {{{entries}}}"])
