import json

from varvisc.studies.jobs import make_mesh
from varvisc.studies.logs import logged_to

with logged_to(snakemake.log[0]):
    spec, contents = map(json.loads, (snakemake.params.spec, snakemake.params.contents))
    make_mesh(spec, contents, snakemake.input.parent, snakemake.output.mesh)
