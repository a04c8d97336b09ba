"""Units, by Pint. It takes a third of a second to load, so only a text with a unit loads it."""

import re
import unicodedata
from functools import cache
from typing import Any

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_FACTOR = r"(?:°?[^\W\d_]+(?:_[^\W\d_]+|2O)*|1)(?:\^?[+-]?\d{1,2}(?:\.\d{1,4})?|\^n)?"
# Products and quotients of powers, and nothing that could take Pint's parser any time.
_UNIT = re.compile(rf"\(?{_FACTOR}\)?(?:\s*[*/ ]\s*\(?{_FACTOR}\)?){{0,7}}")
_QUANTITY = re.compile(rf"\s*({_NUMBER}(?![eE\d.]))?\s*(\S.*?)\s*")


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFKC", text.replace("ⁿ", "^n")).replace("\N{MINUS SIGN}", "-")
    text = re.sub(r"[·⋅∙•]|(?<=[^\W\d])\.(?=[^\W\d])", " ", text).replace("**", "^")
    return text.strip()


def unit_of(text: str, n: float = 1) -> Any:
    """Pint's unit, or None if the text is none. `n` is a flow index, which it may use."""
    if len(text := _plain(text)) > 60 or not _UNIT.fullmatch(text):
        return None
    text = re.sub(r"(?<=[^\W\d])(?!2O)([+-]?\d+)", r"^\1", text.replace("^n", f"^{n!r}"))
    registry = _registry()
    try:
        return registry.parse_units(text)
    except Exception:  # Pint has many errors for a text that is no unit
        return None


def split(text: str) -> tuple[float | None, str]:
    """The number at the start of a text, if there is one, and the rest."""
    found = _QUANTITY.fullmatch(text)
    return (float(found[1]) if found[1] else None, found[2]) if found else (None, "")


def converted(number: float, unit: Any, target: str, n: float = 1) -> float | None:
    """None if the dimensions differ. Into `delta_degC`, a temperature is a difference."""
    registry, wanted = _registry(), unit_of(target, n)
    if unit.dimensionality != wanted.dimensionality:
        return None
    quantity = registry.Quantity(number, unit)
    if target == "delta_degC":
        quantity = quantity - registry.Quantity(0, unit)
    return float(f"{quantity.to(wanted).magnitude:.15g}")
