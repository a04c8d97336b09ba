"""A flow curve from a rheometer's export: which table, which columns, and in which units."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from varvisc.errors import InputError
from varvisc.tables import choosing
from varvisc.tables.choosing import Columns
from varvisc.tables.frequency_sweep import is_oscillatory
from varvisc.tables.headings import plain, stated_unit
from varvisc.tables.sheets import Table
from varvisc.tables.units import UnitError

FEWEST_POINTS = 3
# Exports round their columns, but a wrong unit or column is off by far more.
STRESS_AGAINST_VISCOSITY = 0.2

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
_ANY_NAME = "|".join([*_NAMES.values(), r"^[dtxy]$"])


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
    """`columns` may name the `shear_rate`, and the `stress` or `viscosity`."""
    return choosing.the_one(
        path,
        block,
        partial(_curve, chosen=columns or {}),
        lambda curve: f"shear rates {curve.shear_rate[0]:.3g} to {curve.shear_rate[-1]:.3g}",
        "flow curve",
        "'block' or --block",
    )


def is_steady_shear(table: Table) -> bool:
    """Whether its headings are those of a flow curve."""
    try:
        found = _identify(table, {})
    except InputError:  # reading it will say why
        return False
    return "shear_rate" in found and len(found) > 1 and not _has_amplitudes(table, found)


def _has_amplitudes(table: Table, found: dict[str, int]) -> bool:
    """An oscillation also lists a shear rate and a stress, but no steady viscosity."""
    return "viscosity" not in found and is_oscillatory(table)


def _curve(table: Table, number: int, chosen: Columns) -> FlowCurve:
    found = _identify(table, chosen)
    if not any(chosen.values()) and _has_amplitudes(table, found):
        raise InputError("has G′ or G″, so this is an oscillation and no flow curve")
    if "shear_rate" not in found or len(found) < 2:
        raise InputError(
            "cannot tell the shear rate and the stress or viscosity; name their columns with "
            "'columns', or with --shear-rate and --stress or --viscosity"
        )
    factors = {
        name: choosing.factor_to(
            _SI[name],
            choosing.named(table, text)[1] if (text := chosen.get(name)) else table.headings[i],
            name.replace("_", " "),
            _ANY_NAME,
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
    if rate[valid].max() < choosing.NARROWEST_RANGE * rate[valid].min():
        raise InputError("the shear rate does not vary")
    if choosing.is_held(rate[valid]):
        raise InputError("the shear rate is held at one value, so this is no flow curve")
    if len(given) == 2 and bool(factors["stress"]) == bool(factors["viscosity"]):
        ratio = np.nanmedian(np.asarray(stresses["viscosity"])[valid] / stress[valid])
        if abs(ratio - 1) > STRESS_AGAINST_VISCOSITY:
            raise InputError(
                f"viscosity times shear rate is {ratio:.3g} times the stress; check the units, "
                "or name the one column to use"
            )
    for name in ("shear_rate", given[0]):
        if not factors[name]:
            choosing.check_no_unit_is_remarked(table, found[name], _SI[name])
    if not any(chosen.values()):
        choosing.check_isothermal(table, valid)
    order = np.argsort(rate[valid], kind="stable")
    sources = tuple(
        choosing.source(table, found[name], name.replace("_", " "), factors[name])
        for name in ("shear_rate", given[0])
    )
    return FlowCurve(rate[valid][order], stress[valid][order], number, int((~valid).sum()), sources)


def _has_a_unit_of(heading: str, quantity: str) -> bool:
    try:
        return bool(stated_unit(heading, [_SI[quantity]], _ANY_NAME).conversion)
    except UnitError:
        return False


def _identify(table: Table, chosen: Columns) -> dict[str, int]:
    numeric = table.numeric_columns
    found = {name: choosing.named(table, text)[0] for name, text in chosen.items() if text}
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
