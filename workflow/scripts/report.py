from pathlib import Path

from varvisc.plots.report import write_report
from varvisc.studies.logs import logged_to

with logged_to(snakemake.log[0]):
    write_report(list(map(Path, snakemake.input.datasets)), Path(snakemake.output.page))
