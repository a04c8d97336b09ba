"""Which table of a rheometer's export is meant, which column, and in which unit."""

import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

import numpy as np

from varvisc.errors import InputError
from varvisc.tables.headings import plain, stated_unit, units_in_remarks
from varvisc.tables.sheets import Table, read_tables
from varvisc.tables.units import UnitError

NARROWEST_RANGE = 1.5
HELD_WITHIN, MOSTLY = 0.02, 0.6  # a hold has that share of its rows so near to one value
WIDEST_DRIFT = 3  # degrees, of the temperature along one curve

_TEMPERATURE = re.compile(r"^(?!.*(rate|/))(.*\btemp(erat\w*|\b)|t\W*(in )?°)")
_WITH_A_UNIT = re.compile(r"(.*\S)\s*(\[[^\[\]]*\])")
Curve = TypeVar("Curve")
Columns = Mapping[str, str | None]
"""For each quantity: a heading, or a column's number from 1. A unit in square brackets may follow,
and then holds in place of the heading's."""


def tables_in(path: Path) -> list[Table]:
    try:
        tables = read_tables(path)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    if not tables:
        raise InputError(
            f"{path}: found no two columns of plain numbers; a unit belongs in the heading"
        )
    return tables


def the_one(
    path: Path,
    block: int | None,
    read: Callable[[Table, int], Curve],
    described: Callable[[Curve], str],
    kind: str,
    option: str,
) -> Curve:
    """The only table that `read` accepts, or the one numbered `block`. Otherwise all are listed."""
    tables, curves, faults = tables_in(path), {}, {}
    for number, table in enumerate(tables, 1):
        try:
            curves[number] = read(table, number)
        except InputError as error:
            faults[number] = str(error)
    candidates = [number for number in curves if block in (None, number)]
    if len(candidates) == 1:
        return curves[candidates[0]]
    if block:
        cause = f"table {block}: {faults[block]}" if block in faults else f"has no table {block}"
    elif curves:
        cause = f"has several {kind}s; choose one with {option}"
    else:
        cause = faults[1] if len(tables) == 1 else f"none of its tables is a {kind}"
    lines = [f"{path}: {cause}. Its tables are:"]
    for number, table in enumerate(tables, 1):
        state = faults.get(number) or described(curves[number])
        listed = "; ".join(f"{i + 1} {table.headings[i]}".strip() for i in table.numeric_columns)
        lines += [f"  {number}. {table.title} ({len(table.rows)} rows): {state}"]
        lines += [f"     columns: {listed}"]
    raise InputError("\n".join(lines))


def named(table: Table, text: str) -> tuple[int, str]:
    """The column, and the heading that states its unit."""
    headings = [plain(heading) for heading in table.headings]
    matches = [i for i, heading in enumerate(headings) if heading == plain(text)]
    matches = matches or [
        i for i, heading in enumerate(headings) if heading.startswith(plain(text))
    ]
    if text.isdecimal() and 0 < int(text) <= len(headings):
        matches = [int(text) - 1]
    if len(matches) == 1:
        return matches[0], table.headings[matches[0]]
    if not matches and (found := _WITH_A_UNIT.fullmatch(text)):
        return named(table, found[1])[0], found[2]
    raise InputError(f"no single column '{text}'")


def factor_to(unit: str, heading: str, title: str, names: str, shown: str = "") -> float | None:
    """None if the heading is understood, and states no unit. An error calls it `shown`."""
    column = f"the column '{shown or heading}'"
    remedy = f"; if it is a {title}, give its number and its unit, as in '2 [{unit}]'"
    if re.search(r"MPa[\s.·*_-]?[sS]", heading):
        raise InputError(f"{column} may mean milli or mega; write mPa s or kPa s")
    try:
        conversion, strange = stated_unit(heading, [unit], names)
    except UnitError as error:
        raise InputError(f"{column} {error}{remedy}") from None
    if strange:
        raise InputError(f"{column} may have a unit that is not known: {' '.join(strange)}{remedy}")
    return conversion.factor if conversion else None


def check_no_unit_is_remarked(table: Table, index: int, unit: str) -> None:
    if remarked := units_in_remarks(table.remarks, [unit]):
        raise InputError(
            f"column {index + 1} states no unit, but the text around the table names "
            f"{remarked[0]}; give the column with its unit, as in '{index + 1} [{remarked[0]}]'"
        )


def is_held(values: np.ndarray) -> bool:
    return bool(np.mean(np.abs(values / np.median(values) - 1) < HELD_WITHIN) > MOSTLY)


def check_isothermal(table: Table, used: np.ndarray) -> None:
    for index in table.numeric_columns:
        if _TEMPERATURE.search(plain(heading := table.headings[index])):
            known = (values := table.column(index)[used])[np.isfinite(values)]
            if known.size and np.ptp(known) > WIDEST_DRIFT:
                raise InputError(
                    f"'{heading}' goes from {known.min():g} to {known.max():g}, so this is no "
                    "curve at one temperature; give each temperature a table of its own, or name "
                    "the columns to use the rows all the same"
                )


def source(table: Table, index: int, title: str, factor: float | None) -> str:
    return f"{title} from column {index + 1}, '{table.headings[index]}', " + (
        f"times {factor:g} to SI" if factor else "which states no unit"
    )
