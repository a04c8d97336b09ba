channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - netCDF4==1.7.6
      - numpy==2.4.6
      - pandas==3.1.2
      - Pint==0.25.3
      - pydantic==2.14.4
      - ruamel.yaml==0.19.1
      - scipy==1.17.1
      - xarray==2026.9.0
      - Jinja2==3.1.6
      - matplotlib==3.11.2
      - tabulate==0.10.0
