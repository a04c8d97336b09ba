# The same case on two ranks, with figures.
#   snakemake --cores 2 studies --configfile examples/stenosis/study.yaml
studies:
  stenosis: {case: case.yaml, ranks: 2}
