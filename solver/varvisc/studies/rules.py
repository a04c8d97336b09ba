"""The input, parameter and resource functions of the Snakemake rules."""

import json
import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from varvisc.case.study import Member, describe
from varvisc.errors import InputError
from varvisc.provenance import PACKAGE
from varvisc.storage.layout import FAILURE_FILE
from varvisc.studies import resources
from varvisc.studies.plan import PAPER, USER, Plan, PlannedStudy


class Rules:
    def __init__(self, extra_files: Iterable[Path], overrides: dict[str, Any]) -> None:
        try:
            self.plan = Plan([Path("config.yaml"), *extra_files], overrides)
        except InputError as error:
            raise SystemExit(f"error: {error}") from None
        self.config = self.plan.config
        self.results = str(Path(self.config.results))
        self.reported = self.plan.of_targets(*PAPER, USER, *self.config.report_also)

    def shell_environment(self) -> str:
        """Lets every job import this very varvisc, whichever conda environment it runs in."""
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
        return f"{self.results}/meshes/{name}.nc"

    def mesh_inputs(self, wildcards: Any) -> dict[str, list[str]]:
        job = self.plan.meshes[wildcards.mesh]
        return {"files": job.files, "parent": [self.mesh_path(job.parent)] if job.parent else []}

    def mesh_spec(self, wildcards: Any) -> str:
        return json.dumps(self.plan.meshes[wildcards.mesh].spec)

    # Runs

    def study(self, wildcards: Any) -> PlannedStudy:
        return self.plan.studies[wildcards.study]

    def member(self, wildcards: Any) -> Member:
        return self.study(wildcards).members[wildcards.member]

    def solve_inputs(self, wildcards: Any) -> dict[str, Any]:
        case = self.member(wildcards).case
        full, own = map(self.mesh_path, self.plan.meshes_of(case))
        return {"full": full, "mesh": own, "waveforms": list(map(str, case.waveform_files()))}

    def case(self, wildcards: Any) -> str:
        data = self.member(wildcards).case.resolved()
        del data["output"]["checkpoint_seconds"]  # a resource: it must not trigger a rerun
        return json.dumps(data)

    def checkpoint_seconds(self, wildcards: Any) -> str:
        return f"{self.member(wildcards).case.output.checkpoint_seconds:f}"

    def ranks(self, wildcards: Any) -> int:
        return self.study(wildcards).settings.ranks or self.config.resources.ranks

    def tasks(self, wildcards: Any) -> int | None:
        """None for one rank: a group sums tasks and CPUs per task alike, and gets their product."""
        return self.ranks(wildcards) if self.ranks(wildcards) > 1 else None

    def mpi(self, wildcards: Any) -> str | None:
        """None for one rank, since the Slurm executor refuses an MPI job of one task."""
        return self.config.resources.mpi_launcher if self.ranks(wildcards) > 1 else None

    def launcher(self, wildcards: Any) -> str:
        ranks, mpi = str(self.ranks(wildcards)), self.mpi(wildcards)
        command = [*shlex.split(mpi), "-n", ranks] if mpi else []
        return shlex.join(["bash", "workflow/scripts/launch.sh", ranks, *command])

    def group(self, wildcards: Any) -> str | None:
        """Tiny runs share cluster jobs, in which all text resources must be equal."""
        tiny = self.ranks(wildcards) == 1 and resources.is_tiny(self.member(wildcards).case)
        return "tiny" if tiny and self.checkpoint_seconds(wildcards) == f"{600:f}" else None

    def _size(self, wildcards: Any, mesh: str) -> tuple[Any, ...]:
        case = self.member(wildcards).case
        return case, *resources.size_of(case, Path(mesh)), self.ranks(wildcards)

    def memory_mb(self, wildcards: Any, input: Any, attempt: int) -> int:
        estimate = resources.memory_mb(*self._size(wildcards, input.mesh))
        return round(self.config.resources.memory_factor * 2 ** (attempt - 1) * estimate) or 1

    def minutes(self, wildcards: Any, input: Any, attempt: int) -> int:
        estimate = resources.minutes(*self._size(wildcards, input.mesh))
        return round(self.config.resources.time_factor * 2 ** (attempt - 1) * estimate) or 1

    # Studies

    def _runs(self, study: PlannedStudy) -> list[str]:
        return [f"{self.results}/{study.folder}/runs/{name}" for name in study.members]

    def runs(self, wildcards: Any) -> list[str]:
        return self._runs(self.study(wildcards))

    def description(self, wildcards: Any) -> str:
        return json.dumps(self.study(wildcards).description())

    def dataset(self, folder: str) -> str:
        return f"{self.results}/{folder}/{'errors' if folder == 'convergence' else 'study'}.nc"

    def presented(self, *targets: str) -> list[str]:
        """The tables and figures of the studies that the config has for these targets."""
        return [f"{self.results}/{s.folder}/figures" for s in self.plan.of_targets(*targets)]

    def judged(self, *targets: str) -> list[str]:
        return [f"{self.results}/{s.folder}/passed.txt" for s in self.plan.of_targets(*targets)]

    def flows_of_table_1(self) -> list[str]:
        return [self.dataset(s.folder) for s in self.plan.of_targets("venturi", "cylinder")]

    def failures(self) -> list[str]:
        """A line for each case of the paper's or the user's studies that has diverged."""
        return [
            f"{study.folder} ({describe(member.labels)}) {file.read_text().strip()}"
            for study in self.reported
            for member, folder in zip(study.members.values(), self._runs(study), strict=True)
            if (file := Path(folder, FAILURE_FILE)).exists()
        ]
