# What `varvisc study` runs, in the folder of its results.

from pathlib import Path

from varvisc.studies.command import requested_plan
from varvisc.studies.rules import Rules

jobs = Rules(workflow, Path(workflow.basedir).parent, requested_plan)


include: "rules/common.smk"
include: "rules/runs.smk"
include: "rules/analysis.smk"
include: "rules/report.smk"


rule all:
    default_target: True
    input:
        rules.report.output,
