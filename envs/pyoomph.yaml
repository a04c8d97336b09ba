# `make pins` copies the versions here from pins.txt, and writes the pin file beside this one.
# A peer of `snakemake benchmark`, which alone installs it. pyoomph.post-deploy.sh adds the rest.
channels:
  - conda-forge
dependencies:
  - python=3.11.17
  - gcc=14.4.0
  - matplotlib-base=3.11.2
  - meshio=5.3.5
  - mkl=2025.3.1
  - numpy=2.4.6
  - occt=8.0.0=novtk*  # or else Gmsh brings VTK and Qt with it
  - pip=26.2.1
  - python-gmsh=4.15.2
  - scipy=1.17.1
  - setuptools=84.0.0
  - sysroot_linux-64=2.28
