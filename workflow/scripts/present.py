from pathlib import Path

from varvisc.plots.registry import present
from varvisc.studies.logs import logged_to

with logged_to(snakemake.log[0]):
    present(Path(snakemake.input.dataset))
