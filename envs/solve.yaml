# conda-forge has no Firedrake: solve.post-deploy.sh builds it into this environment.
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
      - gmsh==4.15.2
      - meshio==5.3.5
      - openpyxl==3.1.5
      - xlrd==2.0.2
      - tqdm==4.70.2
