"""Answers in words, in the units that the user has chosen."""

import numpy as np
import pandas as pd
import xarray as xr

from varvisc.case.report import Report
from varvisc.measures.errors import COARSER, FINER, INDICATOR
from varvisc.measures.names import is_named
from varvisc.measures.readings import Readings
from varvisc.measures.table import whole_table
from varvisc.storage.run_schema import case_of

MOST_DIGITS, PLAIN_DIGITS = 5, 4
_STATISTICS = {"final": ", at the end", "mean": ", mean", "min": ", least", "max": ", largest"}
METHODS = {
    FINER: "The errors are estimated from a second solve on a finer mesh.",
    COARSER: "The errors are estimated from a second solve on a coarser mesh.",
    INDICATOR: "The errors are rough estimates from this mesh alone, with no second solve. Where "
    "none is given, it is not known.",
}


def in_shown_units(table: pd.DataFrame, report: Report, attributes: dict) -> pd.DataFrame:
    """`attributes` are those of a run or a study."""
    table = table.copy()
    for kind, rows in table.groupby("kind").indices.items():
        if str(kind) in report.units:
            shown = report.display(str(kind), attributes["units"], bool(attributes.get("planar")))
            is_chosen = np.isin(np.arange(len(table)), rows)
            table.loc[is_chosen, "value"] = shown(table["value"][is_chosen])
            table.loc[is_chosen, ["error", "scale"]] *= shown.factor
            table.loc[is_chosen, "unit"] = shown.label
    units = table["unit"].replace("1", "").str.replace("^2", "²").str.replace("^3", "³")
    return table.assign(unit=units)


def to_open_with(table: pd.DataFrame, report: Report) -> pd.DataFrame:
    """One row for each of the answers that the case asks for, with its range if it is a mean."""
    if report.answers:
        names = [name for asked in report.answers for name in _meant_by(asked, table)]
        first = table.loc[list(dict.fromkeys(names))]
    else:
        first = table[table["is_headline"] & table["is_main"]]
    stems = [name.removesuffix(".mean") if name.endswith(".mean") else "" for name in first.index]
    ends = {e: table["value"].reindex([f"{s}.{e}" for s in stems]).values for e in ("min", "max")}
    words = first["words"] + first["statistic"].map(_STATISTICS)
    return first.assign(**ends, words=first["words"].where(first["is_headline"], words))


def _meant_by(asked: str, table: pd.DataFrame) -> list[str]:
    """A quantity alone stands for its main places, if it has any."""
    rows = table.loc[[is_named(name, [asked]) for name in table.index]]
    for column in ("is_headline", "is_main"):
        rows = rows[rows[column]] if rows[column].any() else rows
    return list(rows.index)


def lacking(table: pd.DataFrame, report: Report) -> str:
    absent = [asked for asked in report.answers or () if not _meant_by(asked, table)]
    return f"This flow has no such answer as: {', '.join(absent)}." if absent else ""


def _power(number: float) -> int:
    return int(np.floor(np.log10(abs(number) or 1)))


def _written(number: float, last: int, power: int) -> str:
    """Down to the digit of 10**last, beside a number of the size 10**power."""
    number = round(number, -last) + 0.0
    if -4 < power < 6:
        return f"{number:,.{max(-last, 0)}f}"
    return f"{number / 10.0**power:.{max(power - last, 0)}f}e{power}"


def with_its_error(value: float, error: float, scale: float = 0) -> str:
    """To two digits of the error, which is never shown as zero. Round-off is small by `scale`."""
    power = _power(max(abs(value), scale if abs(value) < 1e-4 * scale else 0))
    if not np.isfinite(error):
        return _written(value, power + 1 - PLAIN_DIGITS, power)
    last = max(_power(error) - 1 if error else power - MOST_DIGITS, power + 1 - MOST_DIGITS)
    if not round(value, -last):
        return f"0 ± {error:.1g}" if error > 1e-9 * scale else "0"
    error, power = max(error, 10.0**last), max(power, last)
    return f"{_written(value, last, power)} ± {_written(error, last, power)}"


def its_range(row: pd.Series) -> str:
    if not row["max"] > row["min"]:
        return ""
    power = _power(max(abs(row["min"]), abs(row["max"])))
    low, high = (_written(row[end], power + 1 - PLAIN_DIGITS, power) for end in ("min", "max"))
    return f"{low} to {high}" if low != high else ""


def on_the_time(run: xr.Dataset) -> str:
    times, unit = run["time"].values, " s" if run.attrs.get("units") else ""
    if Readings(run).headline != "mean":
        is_moving = np.isfinite(run.attrs.get("averaged_from", np.nan))
        return f"Values are those at the end, t = {times[-1]:g}{unit}." if is_moving else ""
    if case_of(run).time.until and "averaging_error" not in run:
        return "Values are means over the last period."
    start = run.attrs.get("averaged_from", case_of(run).output.average_from)
    text = f"Values are means from t = {start:g} to {times[-1]:g}{unit}"
    return f"{text}." if start else f"{text}, which includes the start; see 'output.average_from'."


def summary(run: xr.Dataset) -> str:
    report = case_of(run).report
    table = in_shown_units(whole_table(run), report, run.attrs)
    first = to_open_with(table, report)
    lines = []
    for _, row in first.iterrows():
        number = with_its_error(*row[["value", "error", "scale"]])
        line = f"{row['words']}: {number} {row['unit']}".strip()
        span = its_range(row)
        lines.append(line + (f" (from {span})" if span else ""))
    last = [
        on_the_time(run),
        METHODS[run.attrs.get("error_method", INDICATOR)],
        lacking(table, report),
    ]
    return "\n".join([*lines, " ".join(filter(None, last))])
