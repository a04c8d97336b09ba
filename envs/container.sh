#!/usr/bin/env bash
# Installs varvisc on a bare Debian 12, from the checkout that holds this file. For both containers.
set -euo pipefail

ENVS=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)
PYTHON=python3 "$ENVS/install.sh"
rm -rf /var/lib/apt/lists/* ~/.cache/pip
[[ -n ${VARVISC_CACHE:-} ]] || rm -rf ~/.cache/varvisc
