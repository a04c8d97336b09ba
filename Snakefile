# Reproduce the paper, validate the solver, and run your own studies. See config.yaml.

from snakemake.utils import min_version

from varvisc.studies.engine import Invocation
from varvisc.studies.plan import plan_of
from varvisc.studies.rules import Rules

min_version("9.27")

invocation = Invocation(workflow)
jobs = Rules(invocation, invocation.folder, lambda: plan_of(invocation, config), edition=2)


include: "workflow/rules/common.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/evidence.smk"
include: "workflow/rules/report.smk"


# Only a checkout has the benchmarks: `varvisc init` does not copy them.
if (invocation.folder / "benchmarks/plan.py").exists() and not invocation.is_module:

    include: "workflow/rules/benchmark.smk"


report: "workflow/report/workflow.rst"


onsuccess:
    if words := jobs.last_words():
        logger.warning(words)


rule all:
    default_target: True
    input:
        rules.report.output,
        jobs.judged(*jobs.config.report_also),


rule studies:
    """Only your own studies."""
    input:
        jobs.presented("studies"),
