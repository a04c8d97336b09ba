"""The input, parameter and resource functions of the Snakemake rules."""

import json
import os
import re
import shlex
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from varvisc.case.levels import Level
from varvisc.case.model import Case
from varvisc.case.study import describe
from varvisc.errors import InputError
from varvisc.provenance import PACKAGE, file_digest
from varvisc.storage.layout import FAILURE_FILE, RUN_FILE, UNFINISHED_FILE
from varvisc.studies import orphans, resources, session
from varvisc.studies.plan import PAPER, USER, Plan, PlannedStudy

GROUP_SIZE = 8  # as in the profiles
# Snakemake tells a Snakefile of no mode but the dry run, so the others are known by their flags.
_READ_ONLY = re.compile(
    r"-[SDl]|--(summary|detailed-summary|list.*|l[tcu]|lint|(d3|file|rule)?(dag|graph))(=.*)?"
)


def _name_python_without_its_path() -> None:
    """Where the shell would split that path: Snakemake does not quote it."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", "")])


class Rules:
    def __init__(self, workflow: Any, project: Path, make_plan: Callable[[], Plan]) -> None:
        self._project, self._on_a_node = project, workflow.remote_exec
        self._has_its_own_environment = bool(workflow.deployment_settings.deployment_method)
        is_head = workflow.is_main_process
        only_reads = any(_READ_ONLY.fullmatch(word) for word in sys.argv[1:])
        executes = is_head and not (workflow.output_settings.dryrun or only_reads)
        if executes:
            session.take_the_folder()
        try:
            self.plan = session.shared_plan(make_plan, is_head)
        except InputError as error:
            raise SystemExit(f"error: {error}") from None
        self.config = self.plan.config
        self.results = "" if (folder := Path(self.config.results)) == Path() else f"{folder}/"
        """A prefix. Snakemake does not take one of './'."""
        self.reported = self.plan.of_targets(*PAPER, USER, *self.config.report_also)
        os.environ["VARVISC_PROJECT"] = str(project.absolute())  # for the profiles and conda
        self.solve_environment = session.solve_environment(project / "envs")
        planned = f"{self.plan.digest()}-{file_digest(Path(self.solve_environment))[:10]}"
        if self._on_a_node:
            orphans.copy_marks(planned)
        if executes:
            orphans.settle(planned)
            session.forget_earlier_plans()
            self._release_unfinished()

    def _release_unfinished(self) -> None:
        """A run that failed in a group runs again, and from now on in a job of its own."""
        for study in self.plan.studies.values():
            for marker in Path(f"{self.results}{study.folder}/runs").glob(f"*/{UNFINISHED_FILE}"):
                self._alone(study.folder, marker.parent.name).parent.mkdir(exist_ok=True)
                self._alone(study.folder, marker.parent.name).touch()
                shutil.rmtree(marker.parent)

    def _alone(self, study: str, member: str) -> Path:
        return Path(f"{self.results}{study}/checkpoints/{member}.alone")

    def shell_environment(self) -> str:
        """Lets every job import this very varvisc, whichever conda environment it runs in."""
        _name_python_without_its_path()
        link = Path(".snakemake/varvisc-path/varvisc").absolute()
        if link.resolve() != PACKAGE.resolve():
            link.parent.mkdir(parents=True, exist_ok=True)
            new = link.with_name(f".{os.getpid()}")
            new.symlink_to(PACKAGE)
            new.replace(link)
        settings = [
            f"PYTHONPATH={shlex.quote(str(link.parent))}${{PYTHONPATH:+:$PYTHONPATH}}",
            # Snakemake sets these to the rule's threads, which here are MPI ranks.
            *(f"{name}_NUM_THREADS=1" for name in ("OMP", "OPENBLAS", "MKL")),
            # Otherwise two MPI jobs on one machine are pinned to the same cores.
            "OMPI_MCA_hwloc_base_binding_policy=none",
        ]
        if os.geteuid() == 0:
            settings += ["OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1"]
        prefix = f"set -euo pipefail; export {' '.join(settings)}; "
        return prefix.replace("{", "{{").replace("}", "}}")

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
        return json.dumps(data)

    def checkpoint_seconds(self, wildcards: Any) -> str:
        return f"{self._case(wildcards).output.checkpoint_seconds:f}"

    def ranks(self, wildcards: Any) -> int:
        return self.study(wildcards).settings.ranks or self.config.resources.ranks

    def tasks(self, wildcards: Any) -> int | None:
        """None for one rank: a group sums tasks and CPUs per task alike, and gets their product."""
        return self.ranks(wildcards) if self.ranks(wildcards) > 1 else None

    def mpi(self, wildcards: Any) -> str | None:
        """None for one rank, since the Slurm executor refuses an MPI job of one task."""
        return self.config.resources.mpi_launcher if self.ranks(wildcards) > 1 else None

    def launcher(self, wildcards: Any, threads: int) -> str:
        """Here `--cores` limits the ranks. A cluster allocates `tasks`, which it does not limit."""
        ranks = self.ranks(wildcards) if self._on_a_node else threads
        command = [*shlex.split(self.config.resources.mpi_launcher), "-n", str(ranks)] * (ranks > 1)
        scripts = Path(os.path.relpath(self._project)) / "workflow/scripts"
        python = "python" if self._has_its_own_environment else sys.executable
        launch = ["bash", str(scripts / "launch.sh"), str(ranks), *command]
        return shlex.join([*launch, python, str(scripts / "solve.py")])

    def on_failure(self, wildcards: Any) -> str:
        """Snakemake would delete what a failed job's siblings have finished, so there it must
        not fail."""
        return UNFINISHED_FILE if self._on_a_node and self.group(wildcards) else "-"

    def group(self, wildcards: Any) -> str | None:
        """Tiny runs share cluster jobs, in which all text resources must be equal."""
        tiny = self.ranks(wildcards) == 1 and resources.is_tiny(self._case(wildcards))
        tiny &= not Level.split(wildcards.member)[1].local  # its size is not known yet
        tiny &= not self._alone(wildcards.study, wildcards.member).exists()
        return "tiny" if tiny and self.checkpoint_seconds(wildcards) == f"{600:f}" else None

    def _size(self, wildcards: Any, mesh: str) -> tuple[Any, ...]:
        case = self._case(wildcards)
        return case, *resources.size_of(case, Path(mesh)), self.ranks(wildcards)

    def memory_mb(self, wildcards: Any, input: Any, attempt: int) -> int:
        estimate = resources.memory_mb(*self._size(wildcards, input.mesh))
        return round(self.config.resources.memory_factor * 2 ** (attempt - 1) * estimate) or 1

    def memory_mb_per_rank(self, wildcards: Any, input: Any, attempt: int) -> int | None:
        """Slurm's --mem is for each node. An MPI job asks by the CPU, wherever its ranks come to
        lie."""
        ranks = self.ranks(wildcards)
        return -(-self.memory_mb(wildcards, input, attempt) // ranks) if ranks > 1 else None

    def minutes(self, wildcards: Any, input: Any, attempt: int) -> int:
        """A group gets the time of its longest member, but on Slurm runs them one after another."""
        estimate = resources.minutes(*self._size(wildcards, input.mesh))
        estimate *= GROUP_SIZE if self.group(wildcards) else 1
        return round(self.config.resources.time_factor * 2 ** (attempt - 1) * estimate) or 1

    # Accuracy

    def _run(self, study: str, name: str) -> str:
        return f"{self.results}{study}/runs/{name}"

    def earlier_round(self, wildcards: Any, assess: Any) -> dict[str, Any]:
        """What a round reads: the round before it, and the runs which that one asked for."""
        names, earlier = [wildcards.member], []
        if number := int(wildcards.round):
            earlier = [assess.get(**dict(wildcards.items()) | {"round": number - 1}).output[0]]
            names += json.loads(Path(earlier[0]).read_text())["needs"]
        return {"earlier": earlier, "runs": [self._run(wildcards.study, name) for name in names]}

    def accuracy(self, wildcards: Any) -> str:
        return json.dumps(self.study(wildcards).description()["options"]["accuracy"])

    def round_keys(self, wildcards: Any) -> list[str]:
        study = self.study(wildcards)
        return [self.plan.fingerprint(study, member) for member in study.members]

    def question(self, wildcards: Any) -> list[str]:
        study = self.study(wildcards)
        return [f"{self.results}{study.folder}/accuracy/asked"] if study.settings.accuracy else []

    def last_rounds(self, wildcards: Any, assess: Any) -> dict[str, list[str]]:
        """Each member's last round, and its finest run. Snakemake asks again as rounds finish."""
        study, found = self.study(wildcards), dict[str, list[str]](rounds=[], finest=[])
        for member in study.members if study.settings.accuracy else ():
            place = {
                "study": study.folder,
                "member": member,
                "key": self.plan.fingerprint(study, member),
            }
            number, outcome = 0, {"needs": [member], "run": member}
            while outcome["needs"]:
                path = assess.get(**place, round=number).output[0]
                number, outcome = number + 1, json.loads(Path(path).read_text())
            found["rounds"].append(path)
            found["finest"].append(self._run(study.folder, str(outcome["run"])))
        return found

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

    def findings(self, dag: Any) -> list[str]:
        """A line for each divergence and each warning in those of the paper's or the user's runs
        that the targets need."""
        import netCDF4

        lines, needed = [], {Path(file) for job in dag.jobs for file in job.output}
        for study in self.reported:
            for member, folder in zip(study.members.values(), self._runs(study), strict=True):
                if Path(folder) not in needed:
                    continue
                place = f"{study.folder} ({describe(member.labels)})".removesuffix(" ()")
                if (file := Path(folder, FAILURE_FILE)).exists():
                    lines.append(f"{place} {file.read_text().strip()}")
                elif (file := Path(folder, RUN_FILE)).exists():
                    with netCDF4.Dataset(file) as run:
                        warnings = getattr(run, "warnings", "").splitlines()
                    lines += [f"warning: {place}: {text}" for text in warnings]
        return lines
