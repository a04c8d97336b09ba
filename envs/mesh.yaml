# `make pins` copies the versions here from pins.txt, and writes the pin file beside this one.
channels:
  - conda-forge
dependencies:
  - python=3.11.17
  - h5py=3.16.0=nompi*
  - libblas=3.11.0=*openblas
  - meshio=5.3.5
  - netcdf4=1.7.4
  - numpy=2.4.6
  - occt=8.0.0=novtk*  # or else Gmsh brings VTK and Qt with it
  - pandas=3.0.6
  - pint=0.25.3
  - pydantic=2.14.1
  - python-gmsh=4.15.2
  - ruamel.yaml=0.19.1
  - scipy=1.17.1
  - xarray=2026.9.0
