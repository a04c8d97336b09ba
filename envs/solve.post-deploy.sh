#!/usr/bin/env bash
# Snakemake runs a copy of this from the workflow's folder, with the new environment active.
set -euo pipefail

ENVS=${VARVISC_PROJECT:-$PWD}/envs
PYTHON=$CONDA_PREFIX/bin/python
# shellcheck source=toolchain.sh
. "$ENVS/toolchain.sh"
install_firedrake "$PYTHON"
