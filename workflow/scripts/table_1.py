from pathlib import Path

from varvisc.plots.comparison import present_comparison
from varvisc.storage.netcdf import open_dataset
from varvisc.studies.logs import logged_to

with logged_to(snakemake.log[0]):
    flows = [open_dataset(path) for path in snakemake.input.datasets]
    present_comparison(flows, Path(snakemake.output.tables).parent)
