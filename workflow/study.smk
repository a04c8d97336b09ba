# What `varvisc study` runs, in the folder of its results.

from varvisc.studies.command import requested_plan
from varvisc.studies.engine import Invocation
from varvisc.studies.rules import Rules

invocation = Invocation(workflow)
jobs = Rules(invocation, invocation.folder.parent, requested_plan, edition=2)


include: "rules/common.smk"
include: "rules/runs.smk"
include: "rules/analysis.smk"
include: "rules/report.smk"


rule all:
    default_target: True
    input:
        rules.report.output,
