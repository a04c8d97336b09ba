"""From the benchmarks' config to every run that the workflow can time."""

import hashlib
import json
import re
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path
from string import Template
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator
from snakemake.logging import logger

from varvisc.case.config import overlay
from varvisc.errors import InputError, suggest
from varvisc.schema import Count, Model, Positive, validate
from varvisc.tables.yaml_file import read_yaml

FOLDER = Path(__file__).parent
CHECKOUT = "checkout"
# `varvisc solve` loads none of these packages, so a change to them reruns no timing.
_NOT_TIMED = {"analysis", "plots", "studies", "__pycache__"}
_Name = Annotated[str, Field(pattern=r"^[\w.]+$")]
_DESCRIBED = {"inlet", "drop_at", "body", "reference", "figure", "error_scale"}
Keys = dict[str, Any]


class Program(Model):
    label: str
    module: str
    """In benchmarks/programs/."""
    helpers: list[str] = []
    """Other files in benchmarks/ that it loads."""
    environment: str
    """In envs/."""
    source: str | None = None
    """The varvisc that it loads: `checkout`, or a commit."""
    compiles: bool = True
    """Whether it has a cache of kernels to warm."""
    case: Keys = {}
    """Changes to every flow's case."""


class Variant(Model):
    case: Keys = {}
    """Changes to the flow's case."""
    options: Keys = {}
    """For the program's module."""
    cores: Count = 1
    rounds: Count | None = None


class KnownValue(Model):
    value: Positive
    uncertainty: Positive


class Reference(Model):
    """Programs are compared in the quantities that it gives."""

    source: str
    drop: KnownValue | None = None
    wall_shear: KnownValue | None = None
    drag: KnownValue | None = None

    @model_validator(mode="after")
    def _has_a_quantity(self) -> Self:
        if not (self.drop or self.wall_shear or self.drag):
            raise ValueError("give a drop, a wall_shear or a drag")
        return self


class Body(Model):
    boundary: str
    copies: Count = 1
    """2 if the mesh holds half of it."""


class Flow(Model):
    label: str
    case: Keys
    inlet: str = "inlet"
    drop_at: Positive | None = None
    """The instant at which the drop is taken. Default: its mean, or a steady flow's value."""
    body: Body | None = None
    """The drag is the force on it along x."""
    reference: Reference | None = None
    tolerance: Positive | None = None
    """Default: the benchmark's."""
    figure: _Name = "error_against_time"
    """Flows that name the same figure are its rows."""
    error_scale: Literal["linear", "log"] = "linear"
    warm_up: list[Keys] = [{}]
    """Changes that make the case cheap, and leave it the same kernels."""
    runs: dict[_Name, dict[_Name, Variant]]
    """By program. Meshes go from coarse to fine."""


class Settings(Model):
    vampy: str | None = None
    rounds: Count
    tolerance: Positive
    programs: dict[_Name, Program]
    flows: dict[_Name, Flow]


@dataclass(frozen=True)
class Run:
    flow: str
    program: str
    variant: str
    rounds: int
    given: Keys
    """What the program's module gets: `case`, `options`, `cores` and `drop_at`."""

    @property
    def name(self) -> str:
        return f"{self.flow}/{self.program}/{self.variant}"


class Benchmarks:
    def __init__(self, overrides: Keys | None, folder: str, uses_conda: bool = False) -> None:
        """`folder` gets the results."""
        merged = overlay(read_yaml(FOLDER / "config.yaml"), overrides or {})
        self.settings = settings = validate(Settings, merged, "benchmark")
        self.folder = folder
        self._prefix = '"$CONDA_PREFIX"' if uses_conda else shlex.quote(sys.prefix)
        self._places = {
            "inputs": str(Path(folder, "inputs").absolute()),
            "workflow": str(FOLDER.parent / "workflow"),
        }
        if settings.vampy:
            self._places["vampy"] = str(Path(settings.vampy).expanduser().absolute())
        self._left_out = [
            name
            for name, flow in settings.flows.items()
            if "$vampy" in json.dumps(flow.case) and not settings.vampy
        ]
        self.flows = {n: flow for n, flow in settings.flows.items() if n not in self._left_out}
        runs = (
            self._planned(name, program, variant)
            for name, flow in self.flows.items()
            for program, variants in flow.runs.items()
            for variant in variants
        )
        self.runs = {run.name: run for run in runs}

    def _planned(self, name: str, program: str, variant: str) -> Run:
        flow, programs = self.flows[name], self.settings.programs
        if program not in programs:
            hint = suggest(program, list(programs))
            raise InputError(f"benchmark: flows.{name}.runs: no program '{program}'; {hint}")
        own = flow.runs[program][variant]
        case = overlay(overlay(flow.case, programs[program].case), own.case)
        given = {"case": case, "options": own.options, "cores": own.cores, "drop_at": flow.drop_at}
        return Run(name, program, variant, own.rounds or self.settings.rounds, given)

    def _located(self, given: Keys) -> str:
        places = {name: json.dumps(path)[1:-1] for name, path in self._places.items()}
        return Template(json.dumps(given)).safe_substitute(places)

    def _runs_of(self, wildcards: Any) -> list[Run]:
        key = wildcards.flow, wildcards.program
        return [run for run in self.runs.values() if (run.flow, run.program) == key]

    def _files(self, run: Run) -> list[str]:
        """The program's code, and the files that the case names."""
        program = self.settings.programs[run.program]
        code = ["timed.py", f"programs/{program.module}.py", *program.helpers]
        folders = self._places | {"inputs": f"{self.folder}/inputs"}
        named = re.findall(r'"\$(inputs|workflow|vampy)/([^"]+)"', json.dumps(run.given))
        archive = [self.source(run.program)] if program.source not in (None, CHECKOUT) else []
        return [
            *(str(FOLDER / f) for f in code),
            *(f"{folders[p]}/{f}" for p, f in named),
            *archive,
        ]

    def source(self, program: str) -> str:
        """The folder that holds solver/."""
        source = self.settings.programs[program].source
        is_archived = source not in (None, CHECKOUT)
        return f"{self.folder}/sources/{source}" if is_archived else str(FOLDER.parent)

    def python(self, program: str | None = None) -> str:
        """For the shell: that of a rule's environment, with this program's varvisc or today's."""
        source = self.source(program) if program else FOLDER.parent
        path = shlex.quote(f"{source}/solver:{FOLDER.parent}")
        return f'PATH={self._prefix}/bin:"$PATH" PYTHONPATH={path} PYTHONNOUSERSITE=1 python'

    def source_digest(self, program: str) -> str:
        """Snakemake does not follow imports."""
        if (source := self.settings.programs[program].source) != CHECKOUT:
            return source or ""
        package, digest = FOLDER.parent / "solver/varvisc", hashlib.sha256()
        for path in sorted(package.rglob("*")):
            if path.is_file() and not _NOT_TIMED.intersection(path.relative_to(package).parts):
                digest.update(path.read_bytes())
        return digest.hexdigest()[:16]

    def warm_up_inputs(self, wildcards: Any) -> list[str]:
        return self._files(self._runs_of(wildcards)[0])

    def warm_ups(self, wildcards: Any) -> list[str]:
        """On the first run's case, with each set of options, as these may need other kernels."""
        runs, changes = self._runs_of(wildcards), self.flows[wildcards.flow].warm_up
        given = runs[0].given
        cases = [_without_nulls(overlay(given["case"], change)) for change in changes]
        every = (
            given | {"case": c, "options": run.given["options"]} for run in runs for c in cases
        )
        return list(dict.fromkeys(map(self._located, every)))

    def inputs(self, wildcards: Any) -> list[str]:
        run = self.runs[wildcards.run]
        is_warmed = self.settings.programs[run.program].compiles
        return self._files(run) + (
            [f"{self.folder}/warm_ups/{run.flow}/{run.program}"] if is_warmed else []
        )

    def given(self, wildcards: Any) -> str:
        return self._located(self.runs[wildcards.run].given)

    def priority(self, wildcards: Any) -> int:
        """A flow's runs follow one another, so that a machine's drift affects them alike."""
        return len(self.runs) - list(self.runs).index(wildcards.run)

    def patterns_by_rounds(self, program: str) -> dict[int, str]:
        """Snakemake repeats all jobs of a rule equally often, so each count needs its own rule."""
        names: dict[int, list[str]] = {}
        for run in self.runs.values():
            if run.program == program:
                names.setdefault(run.rounds, []).append(re.escape(run.name))
        return {rounds: "|".join(found) for rounds, found in names.items()}

    def run_folders(self, wildcards: Any) -> list[str]:
        """Only the benchmark's own target asks for them, so this is where to warn, and once."""
        while self._left_out:
            logger.warning(
                f"The benchmark leaves out the flow '{self._left_out.pop()}'. For it, clone "
                "github.com/KVSlab/VaMPy and run: make benchmark VAMPY=/path/to/the/clone"
            )
        return [f"{self.folder}/runs/{name}" for name in self.runs]

    def description(self) -> str:
        """All that the dataset needs, besides the runs' folders."""
        runs = [
            {
                "run": run.name,
                "flow": self.flows[run.flow].label,
                "program": self.settings.programs[run.program].label,
                "variant": run.variant.replace("_", " "),
                "cores": run.given["cores"],
                "tolerance": self.flows[run.flow].tolerance or self.settings.tolerance,
                **self.flows[run.flow].model_dump(include=_DESCRIBED, exclude_none=True),
            }
            for run in self.runs.values()
        ]
        subject = next(iter(self.settings.programs.values())).label
        return json.dumps({"runs": runs, "subject": subject})


def _without_nulls(case: Keys) -> Keys:
    """An earlier release refuses a key that it does not know, even if that is `null`."""
    return {key: value for key, value in case.items() if value is not None}
