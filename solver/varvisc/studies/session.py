"""One invocation of the workflow: its lock, and the plan and the code that its jobs share."""

import hashlib
import os
import pickle
import shutil
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from itertools import count
from pathlib import Path
from typing import NamedTuple

from varvisc.provenance import PACKAGE
from varvisc.storage.atomic import atomic, exclusive
from varvisc.studies import orphans
from varvisc.studies.engine import Invocation
from varvisc.studies.plan import Plan

STATE = Path(".snakemake/varvisc")
PLAN_VARIABLE = "VARVISC_PLAN"
"""Names the saved sessions: a Snakefile that has ours as several modules has one for each."""
_held_until_exit = ExitStack()
_numbers = count()
_saved: list[str] = []


class Session(NamedTuple):
    plan: Plan
    code: Path
    """A copy of varvisc and of workflow/scripts/. Jobs run that, so that an edit or an upgrade
    cannot reach a workflow that has started, and so that any environment or container sees it."""


@cache
def take_the_folder() -> None:
    """Before Snakemake decides what to run, so that it sees all that another one has made.

    `onstart` comes too late for that, and Snakemake's own lock outlives a killed process.
    """
    _held_until_exit.enter_context(exclusive(Path(".snakemake/varvisc.lock")))
    orphans.wait_for_them()


def shared(invocation: Invocation, project: Path, make_plan: Callable[[], Plan]) -> Session:
    """A job on another node gets the head's plan, though the config may have been edited since."""
    if not invocation.is_head and (names := os.environ.get(PLAN_VARIABLE, "").split(",")) != [""]:
        return Session(*pickle.loads((STATE / names[next(_numbers)]).read_bytes()))
    sources = _sources(project)
    code = STATE / f"code-{_digest(b''.join(path.read_bytes() for path in sources.values()))}"
    session = Session(make_plan(), code)
    if invocation.executes:
        _copy(sources, code)
        content = pickle.dumps(tuple(session))
        _saved.append(f"plan-{_digest(content)}.pickle")
        with atomic(STATE / _saved[-1]) as partial:
            partial.write_bytes(content)
    os.environ[PLAN_VARIABLE] = ",".join(_saved)
    return session


def forget_all_but(session: Session) -> None:
    for plan in STATE.glob("plan-*.pickle"):
        if plan.name not in _saved:
            plan.unlink(missing_ok=True)
    for code in STATE.glob("code-*"):
        if code != session.code:
            shutil.rmtree(code, ignore_errors=True)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _sources(project: Path) -> dict[Path, Path]:
    """Each file's place in the copy, and its own."""
    folders = {Path(): project / "workflow/scripts", Path("varvisc"): PACKAGE}
    return {
        place / path.relative_to(folder): path
        for place, folder in folders.items()
        for path in sorted(folder.rglob("*"))
        if path.is_file() and not {"__pycache__", "project"} & {*path.relative_to(folder).parts}
    }


def _copy(sources: dict[Path, Path], code: Path) -> None:
    if code.exists():
        return
    partial = code.with_suffix(".partial")
    shutil.rmtree(partial, ignore_errors=True)
    for place, path in sources.items():
        (partial / place).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, partial / place)
    partial.rename(code)
