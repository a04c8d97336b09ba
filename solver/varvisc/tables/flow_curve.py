"""A flow curve from a rheometer's export: which table, which columns, and in which units."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from varvisc.errors import InputError
from varvisc.tables.headings import plain, stated_unit, units_in_remarks
from varvisc.tables.sheets import Table, read_tables
from varvisc.tables.units import UnitError

FEWEST_POINTS = 3
NARROWEST_RANGE = 1.5
HELD_WITHIN, MOSTLY = 0.02, 0.6  # a hold has that share of its rows so near to one rate
# Exports round their columns, but a wrong unit or column is off by far more.
STRESS_AGAINST_VISCOSITY = 0.2
WIDEST_DRIFT = 3  # degrees, of the temperature along one curve

_SI = {"shear_rate": "1/s", "stress": "Pa", "viscosity": "Pa s"}
_NAMES = {
    "shear_rate": r"rate\b|scherrate|schergeschw|gradient|taux|vitesse de cis|velocidad|velocita"
    r"|taxa|snelheid|gamma|γ|ɣ|\bgp\b|速率|速度",
    "stress": r"stress|spannung|contrainte|esfuerzo|tensi|tensao|spanning|sforzo"
    r"|\btau\b|sigma|τ|σ|应力|応力",
    "viscosity": r"vis[ck]|\beta\b|\bmu\b|η|^μ\b|粘度|黏度",
}
_SOMETHING_ELSE = re.compile(
    r"normal|[ck]ompl[ei]|modul|sinus|oscill|[ck]inemat|yield|extens|error|\bstd|deviation|η\*"
    r"|heating|cooling|flow rate|\blog|\bln\b|speed|drehzahl|rotation|spindle|rpm|rad/s|frequen"
    r"|omega|ω|pressure|druck|pression|presion|давлен|частот|压力|圧力|torque"
)
# A unit alone tells a column only if its name is not one that we could have known. Haake's own
# font turns γ̇ into Á.
_SYMBOL_OR_FOREIGN = re.compile(r"[adtxy]?|[^a-z]*")
_TEMPERATURE = re.compile(r"^(?!.*(rate|/))(.*\btemp(erat\w*|\b)|t\W*(in )?°)")
_ANY_NAME = "|".join([*_NAMES.values(), r"^[dtxy]$"])
_WITH_A_UNIT = re.compile(r"(.*\S)\s*(\[[^\[\]]*\])")
Columns = Mapping[str, str | None]
"""For `shear_rate`, `stress` or `viscosity`: a heading, or a column's number from 1. A unit in
square brackets may follow, and then holds in place of the heading's."""


@dataclass(frozen=True)
class FlowCurve:
    """In SI units if the file names its units, and by rising shear rate."""

    shear_rate: np.ndarray
    stress: np.ndarray
    block: int
    left_out: int
    """Rows whose shear rate or stress is missing, or not positive."""
    sources: tuple[str, ...] = ()
    """The two columns that were used, and their units."""

    @property
    def viscosity(self) -> np.ndarray:
        return self.stress / self.shear_rate


def read_flow_curve(
    path: Path, block: int | None = None, columns: Columns | None = None
) -> FlowCurve:
    try:
        tables = read_tables(path)
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(f'{path}: ')}") from None
    if not tables:
        raise InputError(
            f"{path}: found no two columns of plain numbers; a unit belongs in the heading"
        )
    curves, faults = {}, {}
    for number, table in enumerate(tables, 1):
        try:
            curves[number] = _curve(table, number, columns or {})
        except InputError as error:
            faults[number] = str(error)
    candidates = [number for number in curves if block in (None, number)]
    if len(candidates) == 1:
        return curves[candidates[0]]
    if block:
        cause = f"table {block}: {faults[block]}" if block in faults else f"has no table {block}"
    elif curves:
        cause = "has several flow curves; choose one with 'block' or --block"
    else:
        cause = faults[1] if len(tables) == 1 else "none of its tables is a flow curve"
    lines = [f"{path}: {cause}. Its tables are:"]
    for number, table in enumerate(tables, 1):
        curve = curves.get(number)
        state = faults.get(number, "")
        if curve:
            state = f"shear rates {curve.shear_rate[0]:.3g} to {curve.shear_rate[-1]:.3g}"
        listed = "; ".join(f"{i + 1} {table.headings[i]}".strip() for i in table.numeric_columns)
        lines += [f"  {number}. {table.title} ({len(table.rows)} rows): {state}"]
        lines += [f"     columns: {listed}"]
    raise InputError("\n".join(lines))


def _curve(table: Table, number: int, chosen: Columns) -> FlowCurve:
    found = _identify(table, chosen)
    if "shear_rate" not in found or len(found) < 2:
        raise InputError(
            "cannot tell the shear rate and the stress or viscosity; name their columns with "
            "'columns', or with --shear-rate and --stress or --viscosity"
        )
    factors = {
        name: _factor(
            _named(table, text)[1] if (text := chosen.get(name)) else table.headings[i], name
        )
        for name, i in found.items()
    }
    values = {name: table.column(index) * (factors[name] or 1) for name, index in found.items()}
    rate = values["shear_rate"]
    stresses = {"stress": values.get("stress"), "viscosity": values.get("viscosity", np.nan) * rate}
    # A column that states its unit is the safer one.
    given = sorted((name for name in stresses if name in found), key=lambda n: not factors[n])
    stress = np.asarray(stresses[given[0]])
    valid = (rate > 0) & (stress > 0) & np.isfinite(rate * stress)
    if valid.sum() < FEWEST_POINTS:
        raise InputError(f"fewer than {FEWEST_POINTS} rows have a positive shear rate and stress")
    if rate[valid].max() < NARROWEST_RANGE * rate[valid].min():
        raise InputError("the shear rate does not vary")
    if np.mean(np.abs(rate[valid] / np.median(rate[valid]) - 1) < HELD_WITHIN) > MOSTLY:
        raise InputError("the shear rate is held at one value, so this is no flow curve")
    if len(given) == 2 and bool(factors["stress"]) == bool(factors["viscosity"]):
        ratio = np.nanmedian(np.asarray(stresses["viscosity"])[valid] / stress[valid])
        if abs(ratio - 1) > STRESS_AGAINST_VISCOSITY:
            raise InputError(
                f"viscosity times shear rate is {ratio:.3g} times the stress; check the units, "
                "or name the one column to use"
            )
    for name in ("shear_rate", given[0]):
        if not factors[name] and (remarked := units_in_remarks(table.remarks, [_SI[name]])):
            raise InputError(
                f"column {found[name] + 1} states no unit, but the text around the table names "
                f"{remarked[0]}; give the column with its unit, as in '{found[name] + 1} "
                f"[{remarked[0]}]'"
            )
    if not any(chosen.values()):
        _check_isothermal(table, valid)
    order = np.argsort(rate[valid], kind="stable")
    sources = tuple(
        f"{name.replace('_', ' ')} from column {found[name] + 1}, '{table.headings[found[name]]}', "
        + (f"times {factors[name]:g} to SI" if factors[name] else "which states no unit")
        for name in ("shear_rate", given[0])
    )
    return FlowCurve(rate[valid][order], stress[valid][order], number, int((~valid).sum()), sources)


def _check_isothermal(table: Table, used: np.ndarray) -> None:
    for index in table.numeric_columns:
        if _TEMPERATURE.search(plain(heading := table.headings[index])):
            known = (values := table.column(index)[used])[np.isfinite(values)]
            if known.size and np.ptp(known) > WIDEST_DRIFT:
                raise InputError(
                    f"'{heading}' goes from {known.min():g} to {known.max():g}, so this is no "
                    "curve at one temperature; give each temperature a table of its own, or name "
                    "the columns to use the rows all the same"
                )


def _factor(heading: str, quantity: str) -> float | None:
    """To SI; None if the heading is understood, and states no unit."""
    title = quantity.replace("_", " ")
    remedy = f"; if it is a {title}, give its number and its unit, as in '2 [{_SI[quantity]}]'"
    if re.search(r"MPa[\s.·*_-]?[sS]", heading):
        raise InputError(f"the column '{heading}' may mean milli or mega; write mPa s or kPa s")
    try:
        conversion, strange = stated_unit(heading, [_SI[quantity]], _ANY_NAME)
    except UnitError as error:
        raise InputError(f"the column '{heading}' {error}{remedy}") from None
    if strange:
        raise InputError(
            f"the column '{heading}' may have a unit that is not known: {' '.join(strange)}{remedy}"
        )
    return conversion.factor if conversion else None


def _has_a_unit_of(heading: str, quantity: str) -> bool:
    try:
        return bool(stated_unit(heading, [_SI[quantity]], _ANY_NAME).conversion)
    except UnitError:
        return False


def _identify(table: Table, chosen: Columns) -> dict[str, int]:
    numeric = table.numeric_columns
    found = {name: _named(table, text)[0] for name, text in chosen.items() if text}
    wanted = ["shear_rate"] if found.keys() & {"stress", "viscosity"} else list(_NAMES)
    for quantity in wanted:
        free = [i for i in numeric if i not in found.values()]
        free = [i for i in free if not _SOMETHING_ELSE.search(plain(table.headings[i]))]
        by_name = [i for i in free if re.search(_NAMES[quantity], plain(table.headings[i]))]
        by_unit = [i for i in free if _has_a_unit_of(table.headings[i], quantity)]
        bare = {
            i: re.sub(r"[\[(].*|\bin\b.*|\S*(/|pa|s-1)\S*", "", plain(table.headings[i])).strip()
            for i in by_unit
        }
        alone = [
            i for i in by_unit if quantity == "viscosity" or _SYMBOL_OR_FOREIGN.fullmatch(bare[i])
        ]
        candidates = [i for i in by_name if i in by_unit] or by_name or alone
        if len(candidates) == 1 and quantity not in found:
            found[quantity] = candidates[0]
    if not found and len(numeric) == 2 and not any(table.headings):
        rate, other = (table.column(index) for index in numeric)
        # A stress must rise with the shear rate. Values that rise could be either.
        if other[np.nanargmax(rate)] < other[np.nanargmin(rate)]:
            return {"shear_rate": numeric[0], "viscosity": numeric[1]}
    return found


def _named(table: Table, text: str) -> tuple[int, str]:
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
        return _named(table, found[1])[0], found[2]
    raise InputError(f"no single column '{text}'")
