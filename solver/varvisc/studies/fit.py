"""`varvisc fit`: a rheometer's export as a `viscosity:` block."""

import logging
from contextlib import suppress
from pathlib import Path
from typing import Any

from varvisc.errors import InputError, about
from varvisc.physics.fitting import FITTED, fit_laws, fit_shifted, master_curve
from varvisc.physics.shifts import SHIFTS
from varvisc.schema import one_of
from varvisc.tables import units
from varvisc.tables.choosing import Columns
from varvisc.tables.flow_curve import FlowCurve, read_flow_curve

log = logging.getLogger(__name__)

POOR_FIT = 0.1


def _kelvins(text: str) -> float:
    with suppress(units.UnitError):
        number, rest = units.split(text)
        if number is not None and (value := units.conversion(rest, ("K",))(number)) > 0:
            return value
    raise InputError(
        f"--temperatures: '{text}' needs a unit, as in 180degC or 453K, and to be above 0 K"
    )


def _curves(paths: list[Path], block: int | None, columns: Columns, count: int) -> list[FlowCurve]:
    """One from each file, or from each of a single file's tables."""
    if len(paths) == 1 and count > 1:
        return [read_flow_curve(paths[0], number, columns) for number in range(1, count + 1)]
    if len(paths) != count:
        raise InputError("--temperatures: give one for each file")
    return [read_flow_curve(path, block, columns) for path in paths]


def as_yaml(law: dict[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, dict):
            return as_yaml(value)
        if isinstance(value, bool):
            return str(value).lower()
        return repr(float(f"{value:.12g}")) if isinstance(value, float) else str(value)

    keys = {key: "m" + key[1:] if key.startswith("nu") else key for key in law if key != "scalar"}
    return (
        "{"
        + ", ".join(f"{keys[key]}: {shown(law[key])}" for key in sorted(keys, key="shift".__eq__))
        + "}"
    )


def described(curve: FlowCurve) -> list[str]:
    return [
        f"Table {curve.block}: {len(curve.stress)} points, shear rates from "
        f"{curve.shear_rate[0]:.4g} to {curve.shear_rate[-1]:.4g}. Outside that range the fit is a "
        "guess.",
        *(f"The {' '.join(source.split())}." for source in curve.sources),
        f"Of its {len(curve.stress) + curve.left_out} rows, {curve.left_out} are left out.",
    ]


def warn_of_rows_left_out(curves: list[FlowCurve]) -> None:
    if left_out := sum(curve.left_out for curve in curves):
        log.warning(
            "warning: %d rows are left out, as their shear rate or stress is missing or "
            "not positive",
            left_out,
        )


def fit_file(
    paths: list[Path],
    block: int | None,
    law: str | None,
    columns: Columns,
    figure: Path | None,
    temperatures: list[str],
    shift: str,
) -> str:
    """Valid YAML as a whole: all but the block is comments."""
    kinds = {kind.model_fields["type"].default: kind for kind in SHIFTS}
    try:
        names, kind = [one_of(law, FITTED)] if law else None, kinds[one_of(shift, kinds)]
    except ValueError as error:
        raise InputError(f"--law or --shift: {error}") from None
    kelvins = [*map(_kelvins, temperatures)]
    curves = _curves(paths, block, columns, len(kelvins) or 1)
    with about(paths[0]):
        fits = fit_shifted(curves, kelvins, names, kind) if kelvins else fit_laws(curves[0], names)
    best = fits[0]
    warn_of_rows_left_out(curves)
    if best.rms_error > POOR_FIT:
        log.warning(
            "warning: the fit is off by %.0f %%; look at it with --plot, and remove noisy rows",
            100 * best.rms_error,
        )
    if figure:
        from varvisc.plots.fit import draw_fit

        draw_fit(
            master_curve(curves, kelvins, best) if kelvins else curves[0],
            fits[:1] if kelvins else fits,
            figure,
        )
    lines = [
        *(line for curve in curves for line in described(curve)),
        "The laws, best first, with the relative error of the stress:",
        *(
            f"  {fit.law.law:<17} r.m.s. {fit.rms_error:6.2%}, at most "
            f"{abs(fit.errors).max():6.2%}, {fit.free_parameters} fitted"
            for fit in fits
        ),
        "Values are dynamic, in Pa and s if the file names its units. Give the case a 'density'.",
    ]
    block_text = as_yaml(best.law.model_dump(exclude_none=True))
    return "\n".join([*(f"# {line}" for line in lines), f"viscosity: {block_text}"])
