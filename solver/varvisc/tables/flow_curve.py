"""A flow curve from a rheometer's export: which table, which columns, and in which units."""

import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from varvisc.errors import InputError
from varvisc.tables import units
from varvisc.tables.sheets import Table, read_tables

FEWEST_POINTS = 3
NARROWEST_RANGE = 1.5
HELD_WITHIN, MOSTLY = 0.02, 0.6  # a hold has that share of its rows so near to one rate
# Exports round their columns, but a wrong unit or column is off by far more.
STRESS_AGAINST_VISCOSITY = 0.2

_PREFIXES = {"": 1.0, "k": 1e3, "K": 1e3, "M": 1e6, "m": 1e-3, "μ": 1e-6, "u": 1e-6}
# By quantity: the factor to SI of the units as instruments spell them, without spaces and dots.
# Pint reads any other, but would take several of these for something else.
_UNITS = {
    "shear_rate": {
        **dict.fromkeys(("1/s", "/s", "s-1", "1/sec", "sec-1", "1/S", "1/с"), 1.0),
        **dict.fromkeys(("1/min", "min-1"), 1 / 60),
    },
    "stress": {
        **{f"{prefix}Pa": factor for prefix, factor in _PREFIXES.items()},
        **dict.fromkeys(("N/m2", "pa", "PA", "Па"), 1.0),
        **dict.fromkeys(("dyn/cm2", "dyne/cm2", "dynes/cm2", "D/cm2", "dyncm-2"), 0.1),
    },
    "viscosity": {
        **{f"{prefix}Pa{s}": factor for prefix, factor in _PREFIXES.items() for s in "sS"},
        **dict.fromkeys(("Ns/m2", "kg/ms", "pas", "PAS", "Пас"), 1.0),
        **dict.fromkeys(("cP", "cp", "cps", "cPs", "CP", "mpas", "MPAS", "centipoise"), 1e-3),
        **dict.fromkeys(("P", "poise", "Poise", "dPas"), 0.1),
    },
}
_SI = {"shear_rate": "1/s", "stress": "Pa", "viscosity": "Pa s"}
_NAMES = {
    "shear_rate": r"rate\b|scherrate|schergeschw|gradient|taux|vitesse de cis|velocidad|velocita"
    r"|taxa|gamma|γ|速率|速度",
    "stress": r"stress|spannung|contrainte|esfuerzo|tensi|sforzo|\btau\b|sigma|τ|σ|应力|応力",
    "viscosity": r"vis[ck]|\beta\b|\bmu\b|η|^μ\b|粘度|黏度",
}
_SOMETHING_ELSE = re.compile(
    r"normal|[ck]ompl[ei]|modul|sinus|oscill|[ck]inemat|yield|extens|error|\bstd|deviation|η\*"
    r"|heating|cooling|flow rate|\blog|\bln\b|speed|drehzahl|rotation|spindle|rpm|rad/s|frequen"
    r"|omega|ω|pressure|druck|pression|presion|давлен|частот|压力|圧力|torque"
)
# A unit alone tells a column only if its name is not one that we could have known.
_SYMBOL_OR_FOREIGN = re.compile(r"[dtxy]?|[^a-z]*")
# Words that are surely units, whether or not they suit the column.
_A_UNIT = re.compile(
    r"(?i)(psi[ag]?|[mk]?bar|atm|torr|mmhg|lbf?|kgf|dynes?|dyn|c?st|hz|rpm|reyn)\d?"
)
Columns = Mapping[str, str | None]
"""For `shear_rate`, `stress` or `viscosity`: a heading, or a column's number from 1."""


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
        raise InputError(f"{path}: found no table of numbers")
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
    factors = {name: _factor(table.headings[index], name) for name, index in found.items()}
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
    order = np.argsort(rate[valid], kind="stable")
    sources = tuple(
        f"{name.replace('_', ' ')} from column {found[name] + 1}, '{table.headings[found[name]]}', "
        + (f"times {factors[name]:g} to SI" if factors[name] else "which states no unit")
        for name in ("shear_rate", given[0])
    )
    return FlowCurve(rate[valid][order], stress[valid][order], number, int((~valid).sum()), sources)


def _plain(heading: str) -> str:
    letters = unicodedata.normalize("NFKD", heading).replace("_", " ").lower()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def _unit(heading: str) -> tuple[str, bool]:
    """The last bracket of a heading or else its last words, and whether it surely is a unit."""
    heading = unicodedata.normalize("NFKC", heading).replace("\N{MINUS SIGN}", "-")
    brackets = re.findall(r"[\[(]([^\[\]()]*)[\])]", heading)
    words = re.split(r"[\s_,]+", heading)
    # The longest run of words comes first, and then the last. A lone P may be a sample's name.
    runs = [
        words[start : start + count]
        for count in (3, 2, 1)
        for start in range(len(words) - count, -1, -1)
    ]
    endings = ["".join(run) for run in runs if len("".join(run)) > 1 or run == words[-1:]]
    spellings = [re.sub(r"[\s.·⋅∙•*^{}×]|(?<=a)-", "", text) for text in brackets[::-1] + endings]
    spellings += [text.rpartition("/")[2] for text in spellings[len(brackets) :]]
    known = [text for text in spellings if any(text in units for units in _UNITS.values())]
    if known:
        return known[0], True
    first = next(
        (i for i, w in enumerate(words) if re.search("Pa|/", w) or _A_UNIT.fullmatch(w)), len(words)
    )
    stated = brackets[-1] if brackets else " ".join(words[first:])
    return stated, bool(stated.strip(" -1"))


def _factor(heading: str, quantity: str) -> float | None:
    unit, stated = _unit(heading)
    if unit in ("MPas", "MPaS"):
        raise InputError(f"the column '{heading}' may mean milli or mega; write mPa s or kPa s")
    if stated and unit not in _UNITS[quantity]:
        is_turning = re.search(
            r"(?i)rp[ms]|rev|rad|hz", unit
        )  # Pint would take a turn for a number
        known = None if is_turning else units.unit_of(unit)
        if known is not None and (factor := units.converted(1, known, _SI[quantity])):
            return factor
        raise InputError(f"the column '{heading}' has a unit that is not known for a {quantity}")
    return _UNITS[quantity].get(unit)


def _identify(table: Table, chosen: Columns) -> dict[str, int]:
    numeric = table.numeric_columns
    found = {name: _named(table, text) for name, text in chosen.items() if text}
    wanted = ["shear_rate"] if found.keys() & {"stress", "viscosity"} else list(_NAMES)
    for quantity in wanted:
        free = [i for i in numeric if i not in found.values()]
        free = [i for i in free if not _SOMETHING_ELSE.search(_plain(table.headings[i]))]
        by_name = [i for i in free if re.search(_NAMES[quantity], _plain(table.headings[i]))]
        by_unit = [i for i in free if _unit(table.headings[i])[0] in _UNITS[quantity]]
        bare = {
            i: re.sub(r"[\[(].*|\S*(/|pa)\S*", "", _plain(table.headings[i])).strip()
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


def _named(table: Table, text: str) -> int:
    if text.isdecimal() and 0 < int(text) <= len(table.headings):
        return int(text) - 1
    plain = [_plain(heading) for heading in table.headings]
    matches = [i for i, heading in enumerate(plain) if heading == _plain(text)]
    matches = matches or [i for i, heading in enumerate(plain) if heading.startswith(_plain(text))]
    if len(matches) != 1:
        raise InputError(f"no single column '{text}'")
    return matches[0]
