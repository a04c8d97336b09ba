# Reproduce the paper, validate the solver, and run your own studies. See config.yaml.

import os
from pathlib import Path

from snakemake.utils import min_version

from varvisc.studies.plan import Plan, evidence_in
from varvisc.studies.rules import Rules

min_version("9.0")

PROJECT = Path(workflow.basedir)
settings = workflow.config_settings
# varvisc reads the YAML itself: Snakemake's reader takes 1e-3 for text and ignores duplicate keys.
jobs = Rules(
    workflow,
    PROJECT,
    lambda: Plan(
        [Path("config.yaml"), *settings.configfiles], dict(settings.config), evidence_in(PROJECT)
    ),
)


include: "workflow/rules/common.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/evidence.smk"
include: "workflow/rules/report.smk"


report: "workflow/report/workflow.rst"


# For --software-deployment-method apptainer; docs/install.md says how to build it.
# The path is relative because Snakemake refuses one with a space, even where it is not used.
container: os.environ.get("VARVISC_IMAGE", "envs/varvisc.sif")


onsuccess:
    for finding in jobs.findings(workflow.dag):
        logger.warning(finding)


rule all:
    default_target: True
    input:
        rules.report.output,
        jobs.judged(*jobs.config.report_also),


rule studies:
    """Only your own studies."""
    input:
        jobs.presented("studies"),
