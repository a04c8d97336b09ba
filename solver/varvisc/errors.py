"""The two ways in which varvisc fails on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """A case, config, mesh or waveform is wrong. Raised before any solve; exit status 2."""


class RunError(RuntimeError):
    """A run could not be completed; exit status 1."""


class DivergedError(RunError):
    """The scheme failed on this case: running it again would fail again."""


class TerminatedError(RunError):
    """A signal has ended the run."""


@contextmanager
def about(subject: object) -> Iterator[None]:
    """Put the file or key at fault in front of an InputError."""
    try:
        yield
    except InputError as error:
        lines = [f"{subject}: {line}" for line in str(error).splitlines()]
        raise InputError("\n".join(lines)) from None


def suggest(word: object, choices: Iterable[str]) -> str:
    """The nearest of `choices` to a misspelt word, or all of them if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = get_close_matches(str(word).lower(), by_lower, n=1)
    if near:
        return f"did you mean '{by_lower[near[0]]}'?"
    return f"expected one of: {', '.join(by_lower.values())}"
