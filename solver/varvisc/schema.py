"""What all input models share: strict keys, value types, and errors that name the key."""

import math
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    AliasChoices,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import ErrorDetails

from varvisc.errors import InputError, suggest
from varvisc.tables import formula


class Model(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        serialize_by_alias=True,
        defer_build=True,
    )

    @classmethod
    def known_keys(cls) -> list[str]:
        found: list[str] = []
        for name, field in cls.model_fields.items():
            alias = field.validation_alias or name
            found += map(str, alias.choices if isinstance(alias, AliasChoices) else [alias])
        return found

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, data: Any) -> Any:
        if isinstance(data, dict):
            known = cls.known_keys()
            for key in data:
                if key not in known:
                    raise ValueError(f"unknown key '{key}'; {suggest(key, known)}")
        return data


def _no_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"expected a number, not {str(value).lower()}")
    return value


scalar_names: ContextVar[tuple[str, ...]] = ContextVar("scalar_names", default=())
"""Those of the case that is being read."""


def checked_formula(*variables: str, scalars: bool = False) -> Callable[[Any], str | float]:
    def check(value: Any) -> str | float:
        if isinstance(value, str):
            formula.parse(value, variables + scalar_names.get() * scalars)
            return value
        if isinstance(_no_boolean(value), int | float) and abs(value) < math.inf:
            return float(value)
        raise ValueError(f"expected a number or a formula in {', '.join(variables)}")

    return check


def _beside_the_input(exists: Callable[[Path], bool]) -> AfterValidator:
    def locate(path: Path, info: ValidationInfo) -> Path:
        path = (info.context or {}).get("folder", Path()) / path.expanduser()
        if (info.context or {}).get("files_must_exist", True) and not exists(path):
            raise ValueError(f"no such file: {path}")
        return path

    return AfterValidator(locate)


def _as_name(value: Any) -> Any:
    return str(value) if isinstance(value, int) and not isinstance(value, bool) else value


def named_by_text(mapping: Any) -> Any:
    """`1` and `"1"` are two keys to YAML but one name here."""
    if isinstance(mapping, dict):
        names = [str(key) for key in mapping]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise ValueError(f"duplicate key '{repeated.pop()}'")
    return mapping


def one_of(value: Any, choices: Iterable[str]) -> str:
    """The choice that `value` spells, whatever its case, hyphens and spaces."""

    def plain(word: Any) -> str:
        return "".join(letter for letter in str(word).lower() if letter not in " -_\N{EN DASH}")

    by_plain = {plain(choice): choice for choice in choices}
    if plain(value) not in by_plain:
        raise ValueError(f"'{value}' is not known; {suggest(value, by_plain.values())}")
    return by_plain[plain(value)]


def as_list(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def spelled(*choices: str) -> BeforeValidator:
    return BeforeValidator(lambda value: one_of(value, choices))


def tagged(key: str, models: Iterable[type[Model]]) -> Callable[[Any, ValidationInfo], Any]:
    """Validator that picks among `models` by the value of `key`."""
    by_tag = {model.model_fields[key].default: model for model in models}

    def pick(data: Any, info: ValidationInfo) -> Any:
        if not isinstance(data, dict) or key not in data:
            raise ValueError(f"expected a mapping with '{key}', one of: {', '.join(by_tag)}")
        try:
            tag = one_of(data[key], by_tag)
        except ValueError as error:
            raise ValueError(f"{key} {error}") from None
        return by_tag[tag].model_validate({**data, key: tag}, context=info.context)

    return pick


Number = Annotated[float, BeforeValidator(_no_boolean)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Count = Annotated[int, BeforeValidator(_no_boolean), Field(gt=0)]
Name = Annotated[str, BeforeValidator(_as_name), Field(min_length=1)]
Point = Annotated[list[Number], Field(min_length=2, max_length=3)]
Formula = Annotated[str | float, BeforeValidator(checked_formula(*formula.PLACE))]
VectorFormula = Annotated[list[Formula], Field(min_length=2, max_length=3)]
FieldFormula = Annotated[
    str | float, BeforeValidator(checked_formula(*formula.PLACE, scalars=True))
]
InputFile = Annotated[Path, _beside_the_input(Path.is_file)]
InputFileOrFolder = Annotated[Path, _beside_the_input(Path.exists)]
ByName = BeforeValidator(named_by_text)

M = TypeVar("M", bound=BaseModel)


def validate(model: type[M], data: Any, source: str, **context: Any) -> M:
    """Build a model, or raise an InputError with one `source: key: cause` line for each fault."""
    try:
        return model.model_validate(data, context=context)
    except ValidationError as error:
        lines = [f"{source}: {_describe(fault)}" for fault in error.errors()]
        raise InputError("\n".join(lines)) from None


def _describe(fault: ErrorDetails) -> str:
    key = ".".join(str(part) for part in fault["loc"])
    if fault["type"] == "value_error":
        cause = str(fault["ctx"]["error"])
    elif fault["type"] == "missing":
        cause = "this key is required"
    elif fault["type"] == "greater_than" and fault["ctx"]["gt"] == 0:
        cause = f"must be positive, not {fault['input']}"
    elif fault["type"] in ("model_type", "dict_type"):
        cause = f"expected a mapping of keys to values, not {fault['input']!r:.60}"
    else:
        cause = f"{fault['msg'][0].lower()}{fault['msg'][1:]} (got {fault['input']!r:.60})"
    return f"{key}: {cause}" if key else cause
