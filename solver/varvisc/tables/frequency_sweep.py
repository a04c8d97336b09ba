"""A frequency sweep from a rheometer's export: G′ and G″ against the angular frequency."""

import re
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from varvisc.errors import InputError
from varvisc.tables import choosing
from varvisc.tables.choosing import Columns
from varvisc.tables.headings import plain
from varvisc.tables.sheets import Table

FEWEST_POINTS = 4
SAME_FREQUENCY = 0.1  # exports round their columns, but a wrong unit is off by 2π

_PRIMES = str.maketrans(dict.fromkeys("′’‘´`ʹʼ", "'") | dict.fromkeys('"″”“ʺ¨', "''"))
_START, _END = r"(?<![^\W_])", r"(?![^\W_])"  # of a word, where _ parts words too
_LOSS_SYMBOL = (
    rf"{_START}g(?:[ _^{{]*(?:' ?'|(?:\\prime ?){{2}})}}?"
    rf"|[ _]?(?:2|pp|dp|(?:double|dbl|d|prime)[ _]?prime|second){_END})"
)
_STORAGE_SYMBOL = (
    rf"(?!{_LOSS_SYMBOL}){_START}g(?:[ _^{{]*(?:'|\\prime)}}?|[ _]?(?:1|p|prime){_END})"
)
_WORDS = {
    "storage": r"storage|\belasti|speicher|conservation|stockage|almacen|armazen|conservativ"
    r"|opslag|储能|貯蔵|накоплен",
    "loss": r"loss|viscous|visqueu|viscos[oa]\b|verlust|pert[ae]|perdida|perda|dissipativ|verlies"
    r"|损耗|損失|потерь",
}
_SYMBOLS = {"storage": _STORAGE_SYMBOL, "loss": _LOSS_SYMBOL}
# A tensile modulus, E′, is about three times the shear modulus.
_NO_SHEAR_MODULUS = re.compile(
    r"tan\b|tan ?[dδ]|tangent|factor|faktor|facteur|angle|winkel|complian|nachgieb|vis[ck]osit"
    r"|tensile|young|bending|\b[ej] ?'|'\s*/\s*(g|ω|omega|sin)|error|\bstd|deviation|\blog|\bln\b"
    r"|normal|torque|stress|pa[ .·*-]?s\b|因子|正接"
)
_ANGULAR = r"angul|\bang\b|kreis|winkel|pulsa|hoek|omega|ω|角|углов|кругов"
_FREQUENCY = rf"{_ANGULAR}|fre[qck]u?e|\bfreq|^[fw]\b|频率|周波数|частот"
_NO_FREQUENCY = re.compile(
    r"\blog|\bln\b|velocity|geschw|speed|displacement|deflection|auslenk|phase|verlust|sampling"
)
_HERTZ = re.compile(r"(?i:(?<![a-z])(k?)(?:hz|hertz)(?![a-z]))|(?<=[a-z]{3})Hz\b")
_ONLY_A_UNIT = re.compile(r"(?i)\[?(k?hz|rad/s)\]?")
_ORDINARY = r"modul|component|^g$|模量|弾性率|модуль|oscill|^[fw]$|reduced|shifted|^[ab]?t$|^[ab]$"
_ANY_NAME = "|".join([*_WORDS.values(), _FREQUENCY, _ORDINARY])
_SAY_THE_UNIT = "say which with --frequency Hz or --frequency rad/s"


@dataclass(frozen=True)
class FrequencySweep:
    """In SI units if the file names its units, and by rising frequency."""

    frequency: np.ndarray
    """Angular, in rad/s."""
    storage: np.ndarray
    loss: np.ndarray
    block: int = 1
    left_out: int = 0
    """Rows with a value that is missing, or not positive."""
    sources: tuple[str, ...] = ()
    """The three columns that were used, and their units."""

    @property
    def modulus(self) -> np.ndarray:
        return self.storage + 1j * self.loss


def read_frequency_sweep(
    path: Path, block: int | None = None, columns: Columns | None = None
) -> FrequencySweep:
    """`columns` may name the `frequency`, `storage` and `loss`. For the first, a unit will do."""
    return choosing.the_one(
        path,
        block,
        partial(_sweep, chosen=columns or {}),
        lambda sweep: f"{sweep.frequency[0]:.3g} to {sweep.frequency[-1]:.3g} rad/s",
        "frequency sweep",
        "--sweep",
    )


def is_oscillatory(table: Table) -> bool:
    """Whether it has measured a G′ or a G″. A steady test may fill their columns with zeros."""
    columns = [index for name in _WORDS for index in _moduli(table, name)]
    cells = (row[index] for index in columns for row in table.rows)
    return any(re.match(r"\+?[0.,]*[1-9]", cell) for cell in cells)


def _plain(heading: str) -> str:
    return plain(heading.translate(_PRIMES)).replace("$", "").strip("# ")


def _moduli(table: Table, name: str) -> list[int]:
    def is_one(heading: str) -> bool:
        # G1 and G2 may as well be two samples, or the gaps of two plates.
        is_named = re.search(_SYMBOLS[name], heading) and re.search(r"'|pa\b|g.?[a-z]", heading)
        is_described = re.search(_WORDS[name], heading) and re.search(
            r"modul|模量|弾性率|модуль|pa\b|^g|^(storage|loss)$", heading
        )
        return bool(is_named or is_described) and not _NO_SHEAR_MODULUS.search(heading)

    return [index for index in table.numeric_columns if is_one(_plain(table.headings[index]))]


def _modulus(table: Table, name: str, chosen: str | None) -> tuple[int, float | None]:
    """Its column, and its factor to pascals if it states a unit."""
    if chosen:
        index, heading = choosing.named(table, chosen)
    elif len(found := _moduli(table, name)) == 1:
        index, heading = found[0], table.headings[found[0]]
    else:
        cause = "has several columns that may be" if found else "cannot tell"
        raise InputError(f"{cause} the {name} modulus in shear; name its column with --{name}")
    # The symbol must not be read as a gram, nor its primes as an inch.
    text = heading.translate(_PRIMES).replace("$", "")
    text = re.sub(f"(?i){_LOSS_SYMBOL}|{_STORAGE_SYMBOL}", " modulus ", text)
    text = re.sub(r"modulus\s*/", "modulus ", text)
    factor = choosing.factor_to("Pa", text, f"{name} modulus", _ANY_NAME, heading)
    if not factor:
        choosing.check_no_unit_is_remarked(table, index, "Pa")
    return index, factor


def _to_radians(heading: str) -> float:
    """The factor to rad/s. It is never guessed, as a wrong one would shift every time by 2π."""
    is_angular = re.search(_ANGULAR, _plain(heading))
    text = _HERTZ.sub(lambda unit: " rev/ms " if unit[1] else " rev/s ", heading)
    if text != heading and is_angular:
        raise InputError(
            f"the column '{heading}' is named as angular, but is in Hz; {_SAY_THE_UNIT}"
        )
    text = re.sub(r"^[\s#]*[fwω]\s*(/|(?=[\s_(\[]))", "frequency ", text)
    factor = choosing.factor_to("rad/s", text, "frequency", _ANY_NAME, heading)
    if not factor or not (is_angular or re.search("(?i)rad|rev", text)):
        raise InputError(f"the column '{heading}' may be in Hz or in rad/s; {_SAY_THE_UNIT}")
    return factor


def _frequency(table: Table, chosen: str | None) -> tuple[int, float]:
    """Its column, and its factor to rad/s."""
    if chosen and not _ONLY_A_UNIT.fullmatch(chosen):
        index, heading = choosing.named(table, chosen)
        return index, _to_radians(heading)
    headings = {index: _plain(table.headings[index]) for index in table.numeric_columns}
    found = [
        index
        for index, heading in headings.items()
        if re.search(rf"{_FREQUENCY}|^\W*(hz|rad/s)\W*$", heading)
        and not _NO_FREQUENCY.search(heading)
        and not re.search(f"{_LOSS_SYMBOL}|{_STORAGE_SYMBOL}|modul", heading)
    ]
    if not found:
        raise InputError(
            "has no column of frequencies, as an amplitude or a time sweep has none; if it is a "
            "frequency sweep, name that column with its unit, as in --frequency '1 [Hz]'"
        )
    several = "name the one to use with its unit, as in --frequency '1 [Hz]'"
    if chosen:
        if len(found) > 1:
            raise InputError(f"has several columns of frequencies; {several}")
        return found[0], _to_radians(f"[{chosen.strip('[]')}]")
    factors, faults = {}, []
    for index in found:
        try:
            factors[index] = _to_radians(table.headings[index])
        except InputError as error:
            faults.append(error)
    if not factors:
        raise faults[0]
    first, *others = (factor * table.column(index) for index, factor in factors.items())
    if any((np.abs(other - first) > SAME_FREQUENCY * first).mean() > 0.5 for other in others):
        raise InputError(f"its columns of frequencies disagree; {several}")
    return next(iter(factors.items()))


def _sweep(table: Table, number: int, chosen: Columns) -> FrequencySweep:
    found = {f"{name} modulus": _modulus(table, name, chosen.get(name)) for name in _WORDS}
    if len({bool(factor) for _, factor in found.values()}) > 1:
        raise InputError(
            "only one modulus states its unit; give the other's, as in --loss '3 [Pa]'"
        )
    found = {"frequency": _frequency(table, chosen.get("frequency")), **found}
    if len({index for index, _ in found.values()}) < len(found):
        raise InputError("one column is taken twice; name --frequency, --storage and --loss")
    values = np.array([table.column(index) * (factor or 1) for index, factor in found.values()])
    valid = ((values > 0) & np.isfinite(values)).all(axis=0)
    if valid.sum() < FEWEST_POINTS:
        raise InputError(f"fewer than {FEWEST_POINTS} rows have a positive frequency, G′ and G″")
    frequency, storage, loss = values[:, valid][:, np.argsort(values[0, valid], kind="stable")]
    if frequency[-1] < choosing.NARROWEST_RANGE * frequency[0] or choosing.is_held(frequency):
        raise InputError(
            "the frequency is held at one value, as in an amplitude or a time sweep; "
            "the fit needs a frequency sweep"
        )
    if not (chosen.get("storage") or chosen.get("loss")):
        choosing.check_isothermal(table, valid)
    sources = tuple(choosing.source(table, i, name, factor) for name, (i, factor) in found.items())
    return FrequencySweep(frequency, storage, loss, number, int((~valid).sum()), sources)
