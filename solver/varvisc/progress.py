"""A progress bar on a terminal, and plain log lines anywhere else."""

import logging
import sys
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from time import monotonic

log = logging.getLogger(__name__)
LONGEST_SILENCE = 60.0
REMEMBERED_STEPS = 40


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


class Forecast:
    """How long a run still takes, at the pace of its last steps: the first are far shorter."""

    def __init__(self) -> None:
        self._seen: deque[tuple[float, float]] = deque(maxlen=REMEMBERED_STEPS)

    def until(self, end: float, time: float, now: float) -> str:
        """From the flow's time to its `end`; `now` is the clock's. Empty until it is known."""
        self._seen.append((time, now))
        then, before = self._seen[0]
        if len(self._seen) < REMEMBERED_STEPS // 2 or not end > time > then:
            return ""
        seconds = (end - time) * (now - before) / (time - then)
        if seconds < 100:
            return f"about {seconds:.0f} s left"
        return (
            f"about {seconds / 60:.0f} min left"
            if seconds < 6000
            else f"about {seconds / 3600:.1f} h left"
        )
