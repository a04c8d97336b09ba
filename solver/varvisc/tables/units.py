"""The one reader of units, for cases, flow curves and waveforms.

People write `W/mK` for W/(m K), and `cps` for centipoise. So a text is read in every way that it
could be meant, and the dimension that is wanted chooses among the readings. Pint knows the sizes of
the units. It takes a third of a second to load, so only a text with a unit loads it.
"""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import cache, lru_cache
from itertools import islice, product
from typing import Any, NamedTuple

from varvisc.tables.spellings import IN_ANY_CASE, MEANINGS

MOST_CHARACTERS = 60
MOST_FACTORS = 6
MOST_READINGS = 2000
HIGHEST_POWER = 9
TEMPERATURE = "K"
"""As a wanted unit: a point on the scale, so that 0 °C is 273.15."""
TEMPERATURE_DIFFERENCE = "delta_degC"

_DECIMAL = r"(?:\d+\.?\d*|\.\d+)"
_NUMBER = re.compile(
    r"(?P<sign>[+-]?)\s*(?:"
    r"(?:(?P<whole>\d+)[ -])?(?P<over>\d+)/(?P<under>[1-9]\d*)(?![\d.])"
    r"|10\^\(?(?P<alone>[+-]?\d{1,3})\)?"
    r"|(?P<digits>[1-9]\d{0,2}(?:[ ']\d{3})+(?![\d/])(?:[.,]\d+)?|\d[\d.,]*|\.\d+)"
    r"(?:(?:[eE]|\s*[x×*·]\s*10\^\(?)(?P<exponent>[+-]?\d{1,3})\)?)?)"
)
_TOKEN = re.compile(
    rf"(?P<mark>[/()])|(?P<count>[1-9]\d{{0,3}}(?![\d.]))"
    rf'|(?P<word>(?:°|[^\W\d_])+(?:_[^\W\d_]+|2[Oo](?:_?[^\W\d_]+)?)*|")'
    rf"|\^(?:\((?P<bracketed>[+-]?(?:{_DECIMAL}|n))\)|(?P<raised>[+-]?(?:{_DECIMAL}|n\b)))|\s+"
)
_REWRITTEN = (
    (r"\*\*", "^"),
    (r"\^\s*\{([^{}]*)\}", r"^\1"),
    (r"\s*\^\s*", "^"),
    (r"(?i)\b(mm|cm|m|in|ft)\.?[ _-]?(?:of )?(hg|h2o|wc|ws)\b", r"\1\2"),
    (r"(?i)(?:\bdeg(?:rees?)?\.?[ _]?|°\s+)([cfkr])(?:elsius|ahrenheit|elvin|ankine)?\b", r"°\1"),
    (r"(?i)\b(wood|us|uk|imp)\.? (units?|gal)\b", r"\1\2"),
    (r"(?i)\b(?:sq|square)\.? ?([a-z]+)", r"\1^2"),
    (r"(?i)\b(?:cubic |cu\.? ?(?=ft|in|m\b|cm))([a-z]+)", r"\1^3"),
    (r"(?i)\bper\b", "/"),
    (r"(?i)\bfl\.? ?oz\b", "floz"),
    (r"\bsn\b", "s^n"),  # a superscript that was lost in copying
    (r"\^\(1/2\)", "^0.5"),
    (r"(?i)\br\.p\.m\b\.?", "rpm"),
    (r"(?i)\b(bar|psi) ?\([ag]\)", r"\1"),
    (r"\b(?:mpa|MPA)(?=[ .·*-]?[sS](?:ec|EC)?\b)", "mPa"),  # no fluid flows at megapascal seconds
    (r"\bM[Ll](?=/d(?:ay)?\b)", "megaliter"),
    (r"(?<=[^\W\d_]|\))(?<![Hh](?=2[Oo]))([+-]?\d+)(?![\d.]\d)", r"^\1"),  # m2, s-1
    (r"[·⋅∙•*×]|\.(?!\d)|(?<=[\w)])-(?=[^\W\d_]|°)", " "),
)
_SUPERSCRIPTS = "⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ"
# Pint has these, but they are constants, counts, or far more often a slip of the pen.
_NO_UNIT = re.compile(
    r"yotta|zetta|exa|peta|tera|ronna|quetta|yocto|zepto|atto|ronto|quecto|megameter|gigameter"
    r"|megasecond|constant|speed_of_light|hertz|count|becquerel|baud|cup"
)

# Only these take every prefix. The oil trade's M is a thousand, and mt is a metric ton.
_METRIC = re.compile(
    r"(force_)?gram|meter|second|liter|pascal|bar|torr|newton|dyne|joule|watt(_hour)?|calorie|poise"
    r"|stokes|mole|kelvin|radian"
)

Factor = tuple[str, float, bool]
"""A word, its power, and whether its side of the fraction is open to doubt."""


class UnitError(ValueError):
    """Its text completes a sentence about the unit, as in "'3 Pa' has the wrong dimension"."""


class Conversion(NamedTuple):
    factor: float
    offset: float
    wanted: str
    """Which of the wanted units it leads to."""

    def __call__(self, number: float) -> float:
        return float(f"{number * self.factor + self.offset:.15g}")


class _Size(NamedTuple):
    in_base_units: float
    powers: tuple[float, ...]
    """Of length, mass, time, temperature, amount and angle."""

    def times(self, other: "_Size", power: float) -> "_Size":
        powers = (ours + power * theirs for ours, theirs in zip(self[1], other[1], strict=True))
        return _Size(self[0] * other[0] ** power, tuple(round(one, 9) for one in powers))


_BASE_UNITS = ("meter", "kilogram", "second", "kelvin", "mole", "radian")
_ONE = _Size(1.0, (0,) * len(_BASE_UNITS))


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@lru_cache(maxsize=4096)
def _size(name: str) -> _Size | None:
    """Of one of Pint's units. That of a temperature is a degree's."""
    registry = _registry()
    try:
        unit = registry.parse_units(name)
        one, zero = (registry.Quantity(x, unit).to_base_units() for x in (1.0, 0.0))
    except Exception:  # Pint has many errors for a text that is no unit
        return None
    powers = dict(one.unit_items())
    if not powers or powers.keys() - {*_BASE_UNITS} or _NO_UNIT.search(str(unit)):
        return None
    size = float(f"{one.magnitude - zero.magnitude:.{12 if zero.magnitude else 15}g}")
    return _Size(5 / 9 if name == "degF" else size, tuple(powers.get(b, 0) for b in _BASE_UNITS))


def normalised(text: str) -> str:
    """In plain letters, with `^` before each power."""
    text = re.sub("[º˚]", "°", re.sub("[−–]", "-", text))
    text = re.sub(rf"\^?(-?[{_SUPERSCRIPTS}]+)", r"^\1", text)
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("⁄", "/").strip()


def split(text: str) -> tuple[float | None, str]:
    """The number at the start of a text, if there is one, and the rest."""
    text = normalised(text)
    if re.match(r"1\s*/\s*[^\d\s]", text) or not (found := _NUMBER.match(text)):
        return (1.0, text[1:].strip()) if text.startswith("1") else (None, text)
    if found["over"]:
        if int(found["over"]) > max(int(found["under"]), 9):  # as in 120/80 mmHg
            raise UnitError("has two numbers; give one")
        number = int(found["whole"] or 0) + int(found["over"]) / int(found["under"])
    else:
        exponent = found["alone"] or found["exponent"] or 0
        number = float(f"{_with_a_point(found['digits'] or '1')}e{exponent}")
    return -number if found["sign"] == "-" else number, text[found.end() :].strip()


def _with_a_point(digits: str) -> str:
    digits = re.sub("[ ']", "", digits)
    if re.fullmatch(r"[1-9]\d{0,2},\d{3}", digits):
        raise UnitError("has a comma that may mark decimals or thousands; write it without")
    if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", digits):
        return digits.replace(",", "")
    if not re.fullmatch(r"\d*[.,]?\d*", digits):
        raise UnitError("does not begin with a plain number")
    return digits.replace(",", ".")


def _factors(text: str, n: float) -> list[Factor] | None:
    """None if the text is no product of powers. As written, `a/b c` is a c/b, and `a/b/c` is
    a/(b c); but people also mean the other in each."""
    text = re.sub(r"\^\(n ?- ?(\d)\)", lambda power: f"^{n - int(power[1]):.9f}", text)
    text = re.sub(r"\^\((\d) ?- ?n\)", lambda power: f"^{int(power[1]) - n:.9f}", text)
    for pattern, replacement in _REWRITTEN:
        text = re.sub(pattern, replacement, text)
    groups: list[list[Factor]] = [[]]
    states = [(1, False, False)]  # in each bracket: the next sign, its doubt, and a slash so far
    last, position = 0, 0  # how many factors a power would apply to
    while position < len(text):
        if not (token := _TOKEN.match(text, position)):
            return None
        position, (sign, is_doubtful, has_slash) = token.end(), states[-1]
        if token["mark"] == "/":
            if sign < 0:
                return None
            states[-1], last = (-1, has_slash, True), 0
        elif token["mark"] == "(":
            groups, states, last = [*groups, []], [*states, (1, False, False)], 0
        elif power := token["bracketed"] or token["raised"]:
            if not last:
                return None
            value = float(power.replace("n", repr(n)))
            groups[-1][-last:] = [(w, p * value, doubt) for w, p, doubt in groups[-1][-last:]]
            last = 0
        elif not token[0].isspace():
            inner = [(token[0], 1.0, False)]
            if token["mark"]:
                if len(groups) == 1 or states.pop()[0] < 0:
                    return None
                inner, (sign, is_doubtful, has_slash) = groups.pop(), states[-1]
            groups[-1] += [(w, sign * p, doubt or is_doubtful) for w, p, doubt in inner]
            last = len(inner)
            if token["count"] in (None, "1"):  # lb/100 ft² goes on below the line
                states[-1] = (1, has_slash, has_slash)
            elif math.prod(state[0] for state in states) > 0:
                return None
    factors = [factor for factor in groups[0] if factor[0] != "1"]
    is_whole = len(groups) == 1 and states[0][0] > 0 and 0 < len(factors) <= MOST_FACTORS
    return factors if is_whole and all(abs(p) <= HIGHEST_POWER for _, p, _ in factors) else None


def _as_written(word: str) -> list[str]:
    return MEANINGS.get(word, [])


def _in_any_case(word: str) -> list[str]:
    # Beside a capital, a small m is meant as it stands: mPA is no megapascal. And Nl and Nm³ are
    # a gas's normal volumes.
    names = IN_ANY_CASE.get(word.lower(), [])
    is_milli = word.startswith("m") and not word.islower()
    not_meant = "mega" if is_milli else "nano" if word.startswith("N") else None
    return [name for name in names if not (not_meant and name.startswith(not_meant))]


def _known_to_pint(word: str) -> list[str]:
    if word in MEANINGS or word in ("cp", "Mm") or not _size(word):
        return _as_written(word)
    if not (parsed := _registry().parse_unit_name(word)):
        return []
    prefix, name, _ = parsed[0]
    is_usual = prefix in ("", "kilo", "micro") or _METRIC.fullmatch(name)
    return [prefix + re.sub("^barrel$", "oil_barrel", name)] if is_usual else []


def _run_together(
    word: str, meanings: Callable[[str], list[str]], most: int
) -> Iterator[list[str]]:
    """Each way to read a word as so many symbols or fewer, as `kgK` is kg and K."""
    yield from ([name] for name in meanings(word))
    for cut in range(1, len(word) if most > 1 else 0):
        for name in meanings(word[:cut]):
            yield from ([name, *rest] for rest in _run_together(word[cut:], meanings, most - 1))


def _readings(factor: Factor, meanings: Callable[[str], list[str]], most: int) -> set[_Size]:
    word, power, is_doubtful = factor
    if word.isdecimal():
        return {_ONE.times(_Size(float(word), _ONE.powers), power)}
    found = set()
    for *leading, last in _run_together(word, meanings, most):
        sizes = [size for name in (*leading, last) if (size := _size(name))]
        if len(sizes) != len(leading) + 1 or len({size.powers for size in sizes}) < len(sizes):
            continue  # nobody writes a length and another length as one word
        if leading and "standard_gravity" in (*leading, last):
            continue
        # A power is that of the last symbol, and a slash holds for them all: ms-1, and W/mK.
        sides = [1.0] if power > 0 else [1.0, -1.0]
        for side, turned in product(sides if leading else [1.0], [1, -1][: 1 + is_doubtful]):
            total = _ONE.times(sizes[-1], turned * power)
            for size in sizes[:-1]:
                total = total.times(size, turned * side)
            found.add(total)
    return found


@lru_cache(maxsize=4096)
def conversion(
    text: str, wanted: Sequence[str], n: float = 1, is_rare_allowed: bool = True
) -> Conversion:
    """From a unit to one of `wanted`, a tuple of units in Pint's words. `n` is a flow index, which
    any of them may use. Without `is_rare_allowed`, only the usual spellings count."""
    if len(text) > MOST_CHARACTERS:
        raise UnitError(f"has a unit of more than {MOST_CHARACTERS} characters")
    factors = _factors(normalised(text), n)
    targets = {name: _size(name.replace("^n", f"**{n!r}")) for name in wanted}
    # From the most literal reading to the loosest. The first that fits the dimension holds.
    ways = [(_as_written, 1), (_in_any_case, 1), (_as_written, 3), (_in_any_case, 2)]
    if is_rare_allowed:
        ways.insert(1, (_known_to_pint, 1))
    is_a_unit = False
    for meanings, most in ways if factors else ():
        found = set()
        choices = [_readings(factor, meanings, most) for factor in factors or ()]
        for sizes in islice(product(*choices), MOST_READINGS):
            is_a_unit, total = is_a_unit or most == 1, _ONE
            for size in sizes:
                total = total.times(size, 1)
            for name, target in targets.items():
                if target and _fits(total, target):
                    found.add((total[0] / target[0], name))
        if len({float(f"{factor:.9g}") for factor, _ in found}) > 1:
            sizes_in_si = " or ".join(f"{factor:.4g} {name}" for factor, name in sorted(found)[:3])
            raise UnitError(
                f"has a unit that may mean {sizes_in_si}; write it in full, with its own capitals"
            )
        if found and math.isfinite(factor := min(found)[0]) and factor:
            name = min(found)[1]
            return Conversion(
                factor, _offset(factors or [], meanings) * (name == TEMPERATURE), name
            )
    raise UnitError(_why_not(text, wanted, is_a_unit))


def _fits(size: _Size, target: _Size) -> bool:
    """SI lets a radian go unsaid in 1/s. In 1/min, what goes unsaid is a revolution."""
    is_per_second = (size, target.powers[-1]) == (_size("1/second"), 1)
    powers = tuple(round(power, 9) for power in target.powers)
    return size.powers == powers or (is_per_second and size.powers[:-1] == powers[:-1])


def _offset(factors: list[Factor], meanings: Callable[[str], list[str]]) -> float:
    """Where the scale's zero lies, in kelvins."""
    names = [name for name in meanings(factors[0][0]) if _size(name)] if len(factors) == 1 else []
    zeros = (_registry().Quantity(0.0, name).to_base_units().magnitude for name in names)
    return float(max(zeros, default=0))


def _why_not(text: str, wanted: Sequence[str], is_a_unit: bool) -> str:
    if wanted[0] == "rad/s" and re.search(r"(?i)hz|cps|min|^1?\s*/", text):
        return "may count radians or revolutions; write rad/s, rpm or rev/s"
    example = wanted[0].replace(TEMPERATURE_DIFFERENCE, "K")
    if is_a_unit:
        return f"has the wrong dimension; expected that of {' or '.join([example, *wanted[1:]])}"
    return f"is no number with a known unit, such as '2 {example}'"


def is_a_symbol(word: str) -> bool:
    return word.lower() in IN_ANY_CASE


def is_made_of_symbols(word: str) -> bool:
    return any(_run_together(word, _in_any_case, 3))
