"""A progress bar on a terminal, and plain log lines anywhere else."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

log = logging.getLogger(__name__)
LONGEST_SILENCE = 60.0


@contextmanager
def progress(first: int, total: int | None, shown: bool) -> Iterator[Callable[[int, str], None]]:
    """Yields a function to call with each step's number and a short status."""
    if shown and sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(total=total, initial=first, unit="step") as bar:

            def draw(step: int, status: str) -> None:
                bar.set_postfix_str(status, refresh=False)
                bar.update(step - bar.n)

            yield draw
        return

    last = monotonic()

    def write(step: int, status: str) -> None:
        nonlocal last
        every = max(total // 20, 1) if total else 100
        if shown and (step % every == 0 or monotonic() - last > LONGEST_SILENCE):
            log.info("step %d%s, %s", step, f"/{total}" if total else "", status)
            last = monotonic()

    yield write
