import re

from varvisc.studies.session import PLAN_VARIABLE

RESULTS = jobs.results


# For --software-deployment-method apptainer. It holds for the rules that come after it.
container: jobs.image


onstart:
    jobs.tidy()


envvars:
    PLAN_VARIABLE,


wildcard_constraints:
    study="|".join(map(re.escape, jobs.plan.studies)) or "none",
    member=r"[\w.+@-]+",
    mesh=r"[\w-]+",
    dataset="errors|study",
    key=r"\w+",
    round=r"\d+",
