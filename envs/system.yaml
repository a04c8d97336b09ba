# `make pins` copies the versions here from pins.txt, and writes the pin file beside this one.
# What the image needs in place of a Linux distribution.
channels:
  - conda-forge
dependencies:
  - bash=5.2.37
  - coreutils=9.5
  - sysroot_linux-64=2.28
