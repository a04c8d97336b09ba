import json
from pathlib import Path

from varvisc.analysis.accuracy import assess
from varvisc.case.study import Accuracy
from varvisc.storage.atomic import write_text
from varvisc.studies.logs import logged_to

with logged_to(snakemake.log[0]):
    earlier = next((json.loads(Path(path).read_text()) for path in snakemake.input.earlier), None)
    settings = Accuracy.model_validate_json(snakemake.params.accuracy)
    outcome = assess(
        Path(snakemake.input.runs[0]).parent, snakemake.wildcards.member, settings, earlier
    )
    write_text(Path(snakemake.output.outcome), json.dumps(outcome, indent=1))
