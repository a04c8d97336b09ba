"""The input, parameter and resource functions of the Snakemake rules."""

import hashlib
import json
import os
import shlex
import shutil
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from varvisc.case.levels import Level
from varvisc.case.model import Case
from varvisc.errors import InputError
from varvisc.storage.layout import UNFINISHED_FILE
from varvisc.studies import orphans, resources, session
from varvisc.studies.deployment import Deployment
from varvisc.studies.engine import Invocation
from varvisc.studies.plan import PAPER, USER, Plan, PlannedStudy

GROUP_SIZE = 8  # as in the profiles
EDITION = 2
"""Of the rules that these functions serve. `varvisc init` makes copies, which an upgrade leaves."""


class Rules:
    def __init__(
        self, invocation: Invocation, project: Path, make_plan: Callable[[], Plan], edition: int = 1
    ) -> None:
        try:
            if edition != EDITION:
                raise InputError(
                    f"{project} has the workflow of another release of varvisc; bring it up to "
                    f"date with: varvisc init --update {shlex.quote(str(project))}"
                )
            self._invocation = invocation
            self._begin(project, make_plan)
        except InputError as error:
            raise SystemExit(f"error: {error}") from None

    def _begin(self, project: Path, make_plan: Callable[[], Plan]) -> None:
        invocation = self._invocation
        if invocation.moves_paths:
            raise InputError("module: in place of a 'prefix', give its config the key 'results'")
        if invocation.executes:
            session.take_the_folder()
        self._session = session.shared(invocation, project, make_plan)
        self.plan, self.config = self._session.plan, self._session.plan.config
        self.results = "" if (folder := Path(self.config.results)) == Path() else f"{folder}/"
        """A prefix. Snakemake does not take one of './'."""
        self.reported = self.plan.of_targets(*PAPER, USER, *self.config.report_also)
        os.environ["VARVISC_PROJECT"] = str(project.absolute())  # for the profiles
        self._deployment = Deployment(invocation, project, self._session.code)
        self._deployment.share([folder, *(Path(file).parent for file in self.plan.contents)])
        self.image, self.command = self._deployment.image, self._deployment.command()
        if invocation.is_on_a_node:
            orphans.copy_marks(self.plan.digest())
        if invocation.executes:
            orphans.settle(self.plan.digest())
            self._release_unfinished()

    def tidy(self) -> None:
        session.forget_all_but(self._session)

    def _release_unfinished(self) -> None:
        """A run that failed in a group runs again, and from now on in a job of its own."""
        for study in self.plan.studies.values():
            for marker in Path(f"{self.results}{study.folder}/runs").glob(f"*/{UNFINISHED_FILE}"):
                self._alone(study.folder, marker.parent.name).parent.mkdir(exist_ok=True)
                self._alone(study.folder, marker.parent.name).touch()
                shutil.rmtree(marker.parent)

    def _alone(self, study: str, member: str) -> Path:
        return Path(f"{self.results}{study}/checkpoints/{member}.alone")

    # Meshes

    def mesh_path(self, name: str) -> str:
        return f"{self.results}meshes/{name}.nc"

    def mesh_files(self, wildcards: Any) -> list[str]:
        return self.plan.meshes[wildcards.mesh].files

    def mesh_contents(self, wildcards: Any) -> str:
        return json.dumps(self.plan.identities(self.mesh_files(wildcards)))

    def mesh_parent(self, wildcards: Any) -> list[str]:
        parent = self.plan.meshes[wildcards.mesh].parent
        return [self.mesh_path(parent)] if parent else []

    def mesh_spec(self, wildcards: Any) -> str:
        return json.dumps(self.plan.meshes[wildcards.mesh].spec)

    # Runs

    def study(self, wildcards: Any) -> PlannedStudy:
        return self.plan.studies[wildcards.study]

    def _case(self, wildcards: Any) -> Case:
        member, level = Level.split(wildcards.member)
        return level.of(self.study(wildcards).members[member].case)

    def meshes(self, wildcards: Any) -> dict[str, Any]:
        full, own = map(self.mesh_path, self.plan.meshes_of(self._case(wildcards)))
        member, level = Level.split(wildcards.member)
        own = self._run(wildcards.study, level.parent.name(member)) if level.parent else own
        return {"full": full, "mesh": own}

    def table_contents(self, wildcards: Any) -> str:
        return json.dumps(self.plan.identities(self._case(wildcards).table_files()))

    def case(self, wildcards: Any) -> str:
        data = self._case(wildcards).resolved()
        del data["output"]["checkpoint_seconds"]  # a resource: it must not trigger a rerun
        del data["report"]
        return json.dumps([data, self._case(wildcards).as_written])

    def checkpoint_seconds(self, wildcards: Any) -> str:
        return f"{self._case(wildcards).output.checkpoint_seconds:f}"

    def ranks(self, wildcards: Any) -> int:
        return self.study(wildcards).settings.ranks or self.config.resources.ranks

    def threads(self, wildcards: Any, input: Any) -> int:
        """Unless `ranks` is given, a user's large case takes its share of the idle cores. Snakemake
        asks again when the job is ready, and its mesh exists."""
        study, case = self.study(wildcards), self._case(wildcards)
        is_given = study.settings.ranks or "ranks" in self.config.resources.model_fields_set
        if is_given or study.target != USER:
            return self.ranks(wildcards)
        useful = resources.useful_ranks(case, resources.size_of(case, Path(input.mesh))[0])
        if useful == 1:
            return 1
        return min(useful, self._invocation.cores_for_each({"study", "member"})) or 1

    def tasks(self, wildcards: Any) -> int | None:
        """None for one rank: a group sums tasks and CPUs per task alike, and gets their product."""
        return self.ranks(wildcards) if self.ranks(wildcards) > 1 else None

    def mpi(self, wildcards: Any) -> str | None:
        """None for one rank, since the Slurm executor refuses an MPI job of one task."""
        return self.config.resources.mpi_launcher if self.ranks(wildcards) > 1 else None

    def launcher(self, wildcards: Any, threads: int) -> str:
        """Here `--cores` limits the ranks. A cluster allocates `tasks`, which it does not limit."""
        ranks = self.ranks(wildcards) if self._invocation.is_on_a_node else threads
        return self._deployment.command(ranks, shlex.split(self.config.resources.mpi_launcher))

    def on_failure(self, wildcards: Any) -> str:
        """Snakemake would delete what a failed job's siblings have finished, so there it must
        not fail."""
        return UNFINISHED_FILE if self._invocation.is_on_a_node and self.group(wildcards) else "-"

    def group(self, wildcards: Any) -> str | None:
        """Tiny runs share cluster jobs, in which all text resources must be equal."""
        tiny = self.ranks(wildcards) == 1 and resources.is_tiny(self._case(wildcards))
        tiny &= not Level.split(wildcards.member)[1].local  # its size is not known yet
        tiny &= not self._alone(wildcards.study, wildcards.member).exists()
        return "tiny" if tiny and self.checkpoint_seconds(wildcards) == f"{600:f}" else None

    def _size(self, wildcards: Any, input: Any) -> tuple[Any, ...]:
        case = self._case(wildcards)
        return case, *resources.size_of(case, Path(input.mesh)), self.threads(wildcards, input)

    def memory_mb(self, wildcards: Any, input: Any, attempt: int) -> int:
        estimate = resources.memory_mb(*self._size(wildcards, input))
        return round(self.config.resources.memory_factor * 2 ** (attempt - 1) * estimate) or 1

    def memory_mb_per_rank(self, wildcards: Any, input: Any, attempt: int) -> int | None:
        """Slurm's --mem is for each node. An MPI job asks by the CPU, wherever its ranks come to
        lie."""
        ranks = self.ranks(wildcards)
        return -(-self.memory_mb(wildcards, input, attempt) // ranks) if ranks > 1 else None

    def minutes(self, wildcards: Any, input: Any, attempt: int) -> int:
        """A group gets the time of its longest member, but on Slurm runs them one after another."""
        estimate = resources.minutes(*self._size(wildcards, input))
        estimate *= GROUP_SIZE if self.group(wildcards) else 1
        return round(self.config.resources.time_factor * 2 ** (attempt - 1) * estimate) or 1

    # Accuracy

    def _run(self, study: str, name: str) -> str:
        return f"{self.results}{study}/runs/{name}"

    def earlier_round(self, wildcards: Any, assess: Any) -> list[str]:
        if not (number := int(wildcards.round)):
            return []
        return [assess.get(**dict(wildcards.items()) | {"round": number - 1}).output[0]]

    def finer_runs(self, wildcards: Any, assess: Any) -> list[str]:
        """Those that the round before asked for."""
        earlier = self.earlier_round(wildcards, assess)
        return [self._run(wildcards.study, n) for path in earlier for n in _outcome(path)["needs"]]

    def accuracy(self, wildcards: Any) -> str:
        return json.dumps(self.study(wildcards).description()["options"]["accuracy"])

    def assessed(self, wildcards: Any) -> list[str]:
        study = self.study(wildcards)
        if not study.settings.accuracy:
            return []
        rounds = [self.plan.fingerprint(study, member) for member in study.members]
        key = hashlib.sha256(json.dumps([rounds, study.description()]).encode()).hexdigest()[:10]
        return [f"{self.results}{study.folder}/accuracy/{key}.jsonl"]

    def last_rounds(self, wildcards: Any, assess: Any) -> list[str]:
        """One for each member. Snakemake asks again as rounds finish."""
        study, found = self.study(wildcards), []
        for member in study.members:
            key = self.plan.fingerprint(study, member)
            rounds = (
                assess.get(study=study.folder, member=member, key=key, round=number).output[0]
                for number in count()
            )
            found.append(next(path for path in rounds if not _outcome(path)["needs"]))
        return found

    def finest_runs(self, wildcards: Any, assess: Any) -> list[str]:
        names = (_outcome(path).get("run") for path in self.last_rounds(wildcards, assess))
        return [self._run(wildcards.study, name) for name in names if name]

    # Studies

    def _runs(self, study: PlannedStudy) -> list[str]:
        return [self._run(study.folder, name) for name in study.members]

    def runs(self, wildcards: Any) -> list[str]:
        return self._runs(self.study(wildcards))

    def description(self, wildcards: Any) -> str:
        return json.dumps(self.study(wildcards).description())

    def dataset(self, folder: str) -> str:
        return f"{self.results}{folder}/{'errors' if folder == 'convergence' else 'study'}.nc"

    def presented(self, *targets: str) -> list[str]:
        """The tables and figures of the studies that the config has for these targets."""
        return [f"{self.results}{s.folder}/figures" for s in self.plan.of_targets(*targets)]

    def judged(self, *targets: str) -> list[str]:
        return [f"{self.results}{s.folder}/passed.txt" for s in self.plan.of_targets(*targets)]

    def flows_of_table_1(self) -> list[str]:
        return [self.dataset(s.folder) for s in self.plan.of_targets("venturi", "cylinder")]

    def voice(self, wildcards: Any) -> str:
        """Snakemake does not run a module's `onsuccess`, so there each study warns by itself."""
        return (
            "warn" if self._invocation.is_module and self.study(wildcards).target == USER else "-"
        )

    def last_words(self) -> str:
        """On the studies that the targets needed."""
        from varvisc.studies.summary import last_words

        needed, report = self._invocation.outputs(), Path(f"{self.results}report.html")
        datasets = [Path(self.dataset(study.folder)) for study in self.reported]
        return last_words(
            [d for d in datasets if d in needed], report if report in needed else None
        )


def _outcome(path: str) -> dict[str, Any]:
    """Of a round of `assess`. With --touch, a round is passed that has never been run."""
    return json.loads(Path(path).read_text()) if Path(path).exists() else {"needs": []}
