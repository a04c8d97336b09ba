from pathlib import Path

from varvisc.analysis.checks import judge
from varvisc.storage.atomic import write_text
from varvisc.storage.netcdf import open_dataset
from varvisc.studies.logs import logged_to

with logged_to(snakemake.log[0]):
    write_text(Path(snakemake.output.verdict), judge(open_dataset(snakemake.input.dataset)))
