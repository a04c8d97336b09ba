"""YAML 1.2, read strictly and within limits."""

import re
from pathlib import Path
from typing import Any

from ruamel.yaml import YAML, YAMLError, events
from ruamel.yaml.constructor import DuplicateKeyError
from ruamel.yaml.error import MarkedYAMLError

from varvisc.errors import InputError
from varvisc.tables.text import UNDECODABLE, read_text

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_ALIASES = 200
MAX_NODES = 50_000  # with every alias expanded


def read_yaml(path: Path) -> dict[str, Any]:
    # Text pasted from a web page is indented with no-break spaces, which YAML reads as letters.
    text = read_text(path, MAX_BYTES).replace("\N{NO-BREAK SPACE}", " ")
    text = re.sub(r"[ \t]+$", "", text, flags=re.MULTILINE)
    try:
        _screen(text, path)
        data = YAML(typ="safe", pure=True).load(text)
    except DuplicateKeyError as error:
        key = re.search(r'duplicate key "(.*?)"', str(error.problem))
        raise InputError(
            f"{path}, line {error.problem_mark.line + 1}: duplicate key '{key[1] if key else ''}'"
        ) from None
    except MarkedYAMLError as error:
        line = error.problem_mark.line + 1
        hint = " (indent with spaces, not tabs)" if "'\\t'" in str(error.problem) else ""
        raise InputError(f"{path}, line {line}: not valid YAML: {error.problem}{hint}") from None
    except InputError:
        raise
    except (YAMLError, ValueError, TypeError) as error:
        raise InputError(f"{path}: not valid YAML: {error}") from None
    if not isinstance(data, dict):
        raise InputError(f"{path}: expected lines of the form 'key: value'")
    return data


def _screen(text: str, path: Path) -> None:
    """Refuse a document that is too deep or too large, before anything is built from it."""
    open_collections: list[tuple[str | None, int]] = []
    anchored_size: dict[str | None, int] = {}
    nodes = aliases = 0
    for event in YAML(typ="safe", pure=True).parse(text):
        where = f"{path}, line {event.start_mark.line + 1}"
        if isinstance(event, events.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in open_collections):
                raise InputError(f"{where}: the alias *{event.anchor} refers to itself")
            aliases += 1
            nodes += anchored_size.get(event.anchor, 1)
        elif isinstance(event, events.ScalarEvent):
            nodes += 1
            if UNDECODABLE in event.value:
                raise InputError(f"{where}: '{event.value}' is not UTF-8; save the file as UTF-8")
        elif isinstance(event, events.CollectionStartEvent):
            open_collections.append((event.anchor, nodes))
            nodes += 1
        elif isinstance(event, events.CollectionEndEvent):
            anchor, start = open_collections.pop()
            anchored_size[anchor] = nodes - start
        for count, limit, what in (
            (len(open_collections), MAX_DEPTH, "levels of nesting"),
            (aliases, MAX_ALIASES, "aliases"),
            (nodes, MAX_NODES, "values once aliases are expanded"),
        ):
            if count > limit:
                raise InputError(f"{where}: more than the limit of {limit:,} {what}")


def scalar(text: str) -> Any:
    """The number, truth value or null that a word is in YAML; any other text as it is."""
    plain = re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|[Tt]rue|[Ff]alse|null|~", text)
    return YAML(typ="safe", pure=True).load(text) if plain else text
