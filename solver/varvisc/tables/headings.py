"""The unit that a column's heading states, wherever in it that stands."""

import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from varvisc.tables import units
from varvisc.tables.units import Conversion, UnitError

MOST_CHARACTERS = 200
LONGEST_UNIT = 4  # words
_BRACKET = re.compile(r"\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\}")
_NO_UNIT = re.compile(r"(?i)[\s\-1]*|t|a\.? ?u\.?|si")
# What a column was measured at, which is not its unit.
_CONDITION = re.compile(r"(?i)(?:\bat\b|\bbei\b|@)\s*[-\d.,]+\s*\S*|[-\d.,]+\s*(?:°\s*[cf]|[ck])\b")
_MULTIPLIER = re.compile(
    r"(?i)(?:\bx|[×*·/])\s*10|10\^|\b1e[+-]?\d|\b1,?000+\b|\b(milli|kilo|micro|centi|mega|thousands?)\b"
)
# Words that are known to be no unit.
_ORDINARY = re.compile(
    r"\d+|in|en|of|de|di|du|the|and|at|no|nr|dot|app(arent[ea]?)?|dyn(amic|amisch\w*|amique)|shear"
    r"|cisaillement|corte|taglio|mean|av(g|erage[d]?)?|med(ian)?|meas(ured)?|corr(ected)?|raw|true"
    r"|eff(ective)?|exp(erimental)?|fit(ted)?|data|values?|samples?|run|test|up|down|steady|state"
    r"|wall|total|inlet|outlet|blood|water|fluid|melt|solution|[^\W\d_]\d+"
)

# Programs write a name and its unit as one word, as in timeMs or viscositycp.
_RUN_ON = re.compile(
    r"(?i)(?<![a-z])((?:shear|flow)rate|time|flow|velocity|pressure|(?:shear)?stress|viscosity)"
    r"([a-z]{2,12})\b"
)
_CAMEL_HUMP = re.compile(r"(?<=[a-z]{3})(?=[A-Z])|(?<=[A-Za-z])(?=Per[A-Z])|(?<=Per)(?=[A-Z])")


class Stated(NamedTuple):
    conversion: Conversion | None
    strange: tuple[str, ...] = ()
    """Where it has none: the words that are not understood, any of which may be a unit."""


def plain(heading: str) -> str:
    """In small letters, without accents."""
    letters = unicodedata.normalize("NFKD", heading).replace("_", " ").lower()
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def stated_unit(heading: str, wanted: Sequence[str], names: str) -> Stated:
    """`names` matches the words that name the quantity. Raises a UnitError for a heading that
    surely has a unit, and not one that can be read as `wanted`."""
    if len(heading) > MOST_CHARACTERS:
        raise UnitError(f"is longer than {MOST_CHARACTERS} characters")
    text = _CONDITION.sub(" ", units.normalised(heading).replace("\\", " ").replace("$", ""))
    text = _RUN_ON.sub(_name_and_unit, _CAMEL_HUMP.sub(" ", text))
    brackets = ["".join(parts).strip() for parts in _BRACKET.findall(text)]
    brackets = [one for one in brackets if not _NO_UNIT.fullmatch(one)]
    read = {one: unit for one in brackets if (unit := _in_a_bracket(one, wanted))}
    rest = " ".join([_BRACKET.sub(" ", text), *(one for one in brackets if one not in read)])
    # Haake writes "t in s", and scientists "t/s".
    rest = re.sub(r"\b(?:in|en)\s+(?!H[g2])|^\s*([^\W\d]+)\s*/(?=\s*\S)", _kept_apart, rest)
    words = [word for word in re.split(r"[\s_,;:]+", rest) if word]
    found = [*read.values()]
    if unbracketed := _among_words(words, wanted, is_alone=not found):
        found, words = [*found, unbracketed[0]], unbracketed[1]
    if len({(f"{one.factor:.9g}", one.wanted) for one in found}) > 1:
        raise UnitError("states two units")
    if _MULTIPLIER.search(" ".join(words)):
        raise UnitError("has a factor beside its unit, which may multiply or divide it")
    known = re.compile(rf"{_ORDINARY.pattern}|.*(?:{names}).*")
    strange = [word for word in words if not known.fullmatch(plain(word).strip(".-/*'#") or "0")]
    if found and not read and any(map(_could_be_a_prefix, strange)):
        raise UnitError(f"has words beside its unit that may change it: {' '.join(strange)}")
    if not found and (unread := [one for one in brackets if set(one.split()) & {*strange}]):
        raise UnitError(f"has a unit that is not known for it: {unread[-1]}")
    return Stated(found[0]) if found else Stated(None, tuple(strange))


def units_in_remarks(remarks: Iterable[str], wanted: Sequence[str]) -> tuple[str, ...]:
    """What could be a column's unit, and not SI's, in the titles and comments around a table."""
    found: dict[str, None] = {}
    for line in remarks:
        words = [word.strip("()[],;:.#") for word in line.split()[:40]]
        for start, end in _runs(len(words)):
            text = " ".join(words[start:end])
            if len(text) < 2 or not all(words[start:end]) or re.match(r"(?!1/)\d|in\b", text):
                continue
            try:
                unit = _read(text, wanted, False)
            except UnitError:
                found[text] = None
                continue
            # After a number, it is that number's unit.
            if unit and unit.factor != 1 and not (start and re.search(r"\d$", words[start - 1])):
                found[text] = None
    return tuple(found)


def _name_and_unit(found: re.Match[str]) -> str:
    return f"{found[1]} {found[2]}" if units.is_made_of_symbols(found[2]) else found[0]


def _kept_apart(found: re.Match[str]) -> str:
    name = found[1] or ""
    return (
        found[0]
        if name not in ("t", "T", "p", "P", "u") and units.is_a_symbol(name)
        else f"{name} "
    )


def _could_be_a_prefix(word: str) -> bool:
    return word in ("m", "k", "M", "c", "d", "μ", "u") or (
        len(word) > 1 and units.is_a_symbol(word)
    )


def _in_a_bracket(text: str, wanted: Sequence[str]) -> Conversion | None:
    """It may begin with a power of ten, as in (10⁻³ Pa s)."""
    scale = 1.0
    if found := re.match(r"(?:10\^|1[eE])([+-]?\d{1,2})[ *·]\s*(?=\S)", text):
        scale, text = 10.0 ** int(found[1]), text[found.end() :]
    read = _read(re.split(r"[_,;]\s", text)[0], wanted, True) or _read_joined(
        text.split("_"), wanted
    )
    return read and read._replace(factor=scale * read.factor)


def _read(text: str, wanted: Sequence[str], is_rare_allowed: bool) -> Conversion | None:
    try:
        return units.conversion(text, tuple(wanted), 1, is_rare_allowed)
    except UnitError as error:
        if "may " in str(error):  # it is a unit, but which is in doubt
            raise
        return None


def _read_joined(words: list[str], wanted: Sequence[str]) -> Conversion | None:
    """A program's headings have no slash, as in flow_ml_min."""
    return _read(" ".join(words), wanted, False) or _read("/".join(words), wanted, False)


def _runs(count: int) -> Iterator[tuple[int, int]]:
    """The longest first, and of those the last."""
    for length in range(min(LONGEST_UNIT, count), 0, -1):
        for start in range(count - length, -1, -1):
            yield start, start + length


def _among_words(
    words: list[str], wanted: Sequence[str], is_alone: bool
) -> tuple[Conversion, list[str]] | None:
    """A unit, and the other words."""
    for start, end in _runs(len(words)):
        text = "".join(words[start:end])
        # A lone letter may be the quantity's symbol or a sample's name, unless it ends the heading.
        if len(text) == 1 and not (is_alone and end == len(words) and (start or text == "s")):
            continue
        if start == 0 < end - 1 and len(words[0]) == 1 and words[0] not in "m1":
            continue
        if found := _read_joined(words[start:end], wanted):
            return found, words[:start] + words[end:]
    return None
