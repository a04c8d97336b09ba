import re
from contextlib import ExitStack
from pathlib import Path

from varvisc.provenance import code_digest
from varvisc.storage.atomic import exclusive
from varvisc.studies.rules import Rules

# varvisc reads the YAML itself: Snakemake's reader takes 1e-3 for text and ignores duplicate keys.
jobs = Rules(workflow.config_settings.configfiles, dict(workflow.config_settings.config))
RESULTS = jobs.results
held_until_exit = ExitStack()

shell.prefix(jobs.shell_environment())


wildcard_constraints:
    study="|".join(map(re.escape, jobs.plan.studies)) or "none",
    member=r"[\w.+-]+",
    mesh=r"[\w-]+",
    dataset="errors|study",


onstart:
    # In place of Snakemake's own lock, which outlives a killed process.
    held_until_exit.enter_context(exclusive(Path(".snakemake", "varvisc.lock")))


onsuccess:
    for failure in jobs.failures():
        logger.warning(failure)
