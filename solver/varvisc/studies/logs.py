"""Logs for the workflow's scripts."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

from varvisc.errors import InputError, RunError


@contextmanager
def logged_to(path: str) -> Iterator[None]:
    """Send a script's output to its log; a foreseen error ends it with no traceback."""
    with Path(path).open("w") as file, redirect_stdout(file), redirect_stderr(file):
        try:
            yield
        except (InputError, RunError) as error:
            print(f"error: {error}")
            raise SystemExit(1) from None
        except Exception:
            traceback.print_exc()
            raise
