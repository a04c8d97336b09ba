# `make pins` copies the versions here from pins.txt, and writes the pin file beside this one.
# The peer of `snakemake benchmark`, which alone installs it.
channels:
  - conda-forge
dependencies:
  - openfoam=2412
  - numpy=2.4.6
  - python=3.11.17
