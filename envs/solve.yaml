# `make pins` copies the versions here from pins.txt, and writes the pin file beside this one.
# conda-forge has no Firedrake: solve.post-deploy.sh builds it into this environment.
channels:
  - conda-forge
dependencies:
  - python=3.11.17
  - libblas=3.11.0=*openblas
  - netcdf4=1.7.4
  - numpy=2.4.6
  - openpyxl=3.1.5
  - pandas=3.0.6
  - pint=0.25.3
  - pydantic=2.14.1
  - ruamel.yaml=0.19.1
  - scipy=1.17.1
  - tqdm=4.70.1
  - xarray=2026.9.0
  - xlrd=2.0.2
  # What Firedrake needs. It compiles its kernels as it runs.
  - cachetools=7.2.1
  - cgen=2025.1
  - codepy=2025.1
  - colorama=0.4.6
  - constantdict=2025.3
  - decorator=4.4.2
  - gcc=14.4.0
  - genpy=2022.1
  - gxx=14.4.0
  - h5py=3.16.0=nompi*
  - immutabledict=4.3.1
  - immutables=0.21
  - mako=1.4.1
  - mpi4py=4.1.2
  - openmpi=5.0.11
  - packaging=25.0
  - petsc=3.26.0=real*
  - petsc4py=3.26.0
  - pkgconfig=1.6.0
  - progress=1.6.1
  - pycparser=3.11
  - pymbolic=2025.1
  - python-symengine=0.14.1
  - pytools=2026.1.1
  - requests=2.34.2
  - rtree=1.4.1
  - siphash24=1.8
  - sympy=1.14.0
  - sysroot_linux-64=2.28
  # What builds it.
  - cmake=4.4.4
  - cython=3.3.0
  - gfortran=14.4.0
  - ninja=1.13.2
  - patchelf=0.17.2
  - pip=26.2.1
  - pybind11=3.1.0
  - scikit-build-core=1.1.1
  - setuptools=84.0.0
  # What meshes a case again as an earlier release did, to resume its checkpoint.
  - libglu=9.0.3
  - meshio=5.3.5
  - xorg-libxcursor=1.2.3
  - xorg-libxft=2.3.9
  - xorg-libxinerama=1.1.6
