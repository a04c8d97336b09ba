# `make pins` copies the versions here from pins.txt, and writes the pin file beside this one.
channels:
  - conda-forge
dependencies:
  - python=3.11.17
  - jinja2=3.1.6
  - libblas=3.11.0=*openblas
  - matplotlib-base=3.11.2
  - netcdf4=1.7.4
  - numpy=2.4.6
  - pandas=3.0.6
  - pint=0.25.3
  - pydantic=2.14.1
  - ruamel.yaml=0.19.1
  - scipy=1.17.1
  - tabulate=0.10.0
  - xarray=2026.9.0
