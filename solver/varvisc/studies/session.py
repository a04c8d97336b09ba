"""One invocation of the workflow: its lock, and the plan that its jobs share."""

import hashlib
import os
import pickle
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from varvisc.storage.atomic import atomic, exclusive
from varvisc.studies import orphans
from varvisc.studies.plan import Plan

STATE = Path(".snakemake/varvisc")
PLAN_VARIABLE = "VARVISC_PLAN"
_held_until_exit = ExitStack()


def take_the_folder() -> None:
    """Before Snakemake decides what to run, so that it sees all that another one has made.

    In place of Snakemake's own lock, which outlives a killed process.
    """
    _held_until_exit.enter_context(exclusive(Path(".snakemake/varvisc.lock")))
    orphans.wait_for_them()


def shared_plan(make: Callable[[], Plan], is_head: bool) -> Plan:
    """A job on another node gets the head's plan, though the config may have been edited since."""
    if not is_head and (saved := os.environ.get(PLAN_VARIABLE)):
        return pickle.loads((STATE / saved).read_bytes())
    content = pickle.dumps(plan := make())
    os.environ[PLAN_VARIABLE] = name = f"plan-{hashlib.sha256(content).hexdigest()[:16]}.pickle"
    with atomic(STATE / name) as partial:
        partial.write_bytes(content)
    return plan


def forget_earlier_plans() -> None:
    for plan in STATE.glob("plan-*.pickle"):
        if plan.name != os.environ.get(PLAN_VARIABLE):
            plan.unlink(missing_ok=True)


def solve_environment(envs: Path) -> str:
    """envs/solve.yaml with a digest of what its script builds, which conda's hash would not see."""
    built = hashlib.sha256(
        b"".join((envs / name).read_bytes() for name in ("pins.txt", "toolchain.sh"))
    )
    texts = {
        "solve.yaml": f"# {built.hexdigest()}\n{(envs / 'solve.yaml').read_text()}",
        "solve.post-deploy.sh": (envs / "solve.post-deploy.sh").read_text(),
    }
    for name, text in texts.items():
        if not (STATE / name).exists() or (STATE / name).read_text() != text:
            with atomic(STATE / name) as partial:
                partial.write_text(text)
    return str((STATE / "solve.yaml").absolute())
