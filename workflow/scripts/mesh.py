import json

from varvisc.studies.jobs import make_mesh
from varvisc.studies.logs import logged_to

with logged_to(snakemake.log[0]):
    make_mesh(json.loads(snakemake.params.spec), snakemake.input.parent, snakemake.output.mesh)
