"""All that varvisc needs of Snakemake and that Snakemake has no public way to give.

This file is why pyproject.toml holds Snakemake to one minor version.
"""

import os
import shlex
import sys
from contextlib import redirect_stderr
from functools import cached_property
from io import StringIO
from pathlib import Path
from typing import Any

MARKS = Path(".snakemake/incomplete")
"""A file for each output that is being made, with the id of its cluster job."""
RECORDS = Path(".snakemake/metadata")
"""A file of the same name for each output, with what it was made from."""
# Snakemake's commands that change no result. It decides on them after it has read the Snakefile.
_LOOKING = (
    "archive",
    "conda_create_envs_only",
    "containerize",
    "d3dag",
    "dag",
    "detailed_summary",
    "filegraph",
    "generate_unit_tests",
    "lint",
    "list_changes",
    "list_conda_envs",
    "list_input_changes",
    "list_params_changes",
    "list_rules",
    "list_target_rules",
    "list_untracked",
    "print_compilation",
    "rulegraph",
    "summary",
    "unlock",
)


class Invocation:
    """How Snakemake was started. Make it while the Snakefile is being read."""

    def __init__(self, workflow: Any) -> None:
        self._workflow = workflow
        self.is_head: bool = workflow.is_main_process
        self.is_on_a_node: bool = workflow.remote_exec
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.moves_paths = _moves_paths(workflow.modifier.path_modifier)
        """Whether a `module` has a `prefix` or a `replace_prefix`."""
        self.folder = Path(workflow.current_basedir.get_path_or_uri(secret_free=True))
        """That of the Snakefile."""
        self.config_files: list[Path] = list(workflow.config_settings.configfiles)
        self.overrides = dict(workflow.config_settings.config)
        methods = {str(method) for method in workflow.deployment_settings.deployment_method}
        self.uses_conda, self.uses_container = "conda" in methods, "apptainer" in methods
        _name_python_without_its_path()

    @cached_property
    def executes(self) -> bool:
        """Whether this process may change results."""
        return self.is_head and not self._workflow.output_settings.dryrun and not _only_looks()

    def cores_for_each(self, wildcards: set[str]) -> int:
        """This machine's cores over the unfinished jobs that have these wildcards, rounded down.
        A cluster has none to spare."""
        workflow = self._workflow
        if not (self.is_head and workflow.local_exec and workflow.resource_settings.cores):
            return 0
        jobs = sum(job.wildcards_dict.keys() == wildcards for job in workflow.dag.needrun_jobs())
        return int(workflow.resource_settings.cores // max(jobs, 1))

    def outputs(self) -> set[Path]:
        """Of the jobs that the targets need, whether or not they had to run."""
        return {Path(file) for job in self._workflow.dag.jobs for file in job.output}


def _moves_paths(modifier: Any) -> bool:
    probe = "results/report.html"
    return bool(modifier.replace_prefix(probe) != probe)


def _only_looks() -> bool:
    """By Snakemake's own parser, which knows every abbreviation of a flag."""
    from snakemake.cli import get_argument_parser

    try:
        with redirect_stderr(StringIO()):
            given = get_argument_parser().parse_known_args(sys.argv[1:])[0]
    except SystemExit:  # these are the arguments of a program that calls Snakemake's API
        return False
    only_reports = (given.report or given.reporter) and not given.report_after_run
    return bool(only_reports) or any(getattr(given, name) for name in _LOOKING)


def _name_python_without_its_path() -> None:
    """Where the shell would split that path: Snakemake does not quote it."""
    if shlex.quote(sys.executable) != sys.executable:
        folder, sys.executable = os.path.split(sys.executable)
        os.environ["PATH"] = os.pathsep.join([folder, os.environ.get("PATH", "")])
