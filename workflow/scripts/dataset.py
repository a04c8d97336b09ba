import json
from pathlib import Path

from varvisc.analysis.registry import analyse
from varvisc.storage.netcdf import write_dataset
from varvisc.studies.logs import logged_to

with logged_to(snakemake.log[0]):
    path = Path(snakemake.output.dataset)
    rounds = [json.loads(Path(last).read_text()) for last in snakemake.input.rounds]
    write_dataset(analyse(json.loads(snakemake.params.study), path.parent, rounds), path)
