#!/usr/bin/env bash
# Puts a conda and an Apptainer in .venv/tools/bin/, which no activation adds to the PATH.
set -euo pipefail

# shellcheck source=common.sh
. "$(dirname "${BASH_SOURCE[0]}")/common.sh"

tools=$(place_for tools)
if ! cmp -s "$ENVS/tools.linux-64.pin.txt" "$VENV/tools/.installed"; then
    say "fetching conda and Apptainer from conda-forge"
    conda_forge install "$tools" tools
    [[ $tools == "$VENV/tools" ]] || { mkdir -p "$VENV" && ln -sfn "$tools" "$VENV/tools"; }
    cp "$ENVS/tools.linux-64.pin.txt" "$tools/.installed"
fi
# With no channel, conda refuses a pin file, and Snakemake then solves the environment afresh.
echo 'channels: [conda-forge]' >"$tools/.condarc"
