# The same case in two forms, with figures.
#   snakemake --cores 2 studies --configfile examples/bifurcation/study.yaml
studies:
  bifurcation:
    case: case.yaml
    sweep:
      formulation: [SD, SDP]
