# Reproduce the paper, validate the solver, and run your own studies. See config.yaml.

from snakemake.utils import min_version

min_version("9.0")


include: "workflow/rules/common.smk"
include: "workflow/rules/runs.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/paper.smk"
include: "workflow/rules/evidence.smk"
include: "workflow/rules/report.smk"


report: "workflow/report/workflow.rst"


rule all:
    default_target: True
    input:
        rules.report.output,
        jobs.judged(*jobs.config.report_also),


rule studies:
    """Only your own studies."""
    input:
        jobs.presented("studies"),
