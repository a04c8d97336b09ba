# `make pins` copies the versions here from pins.txt, and writes the pin file beside this one.
# For `make image`, and for the tests of --software-deployment-method.
channels:
  - conda-forge
dependencies:
  - apptainer=1.4.5
  - conda=26.7.3
