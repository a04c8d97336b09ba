#!/usr/bin/env bash
# Installs Slurm for `make test-slurm`, unless the machine has one.
set -euo pipefail

# shellcheck source=../../envs/common.sh
. "$(dirname "$0")/../../envs/common.sh"
# shellcheck source=../../envs/toolchain.sh
. "$ENVS/toolchain.sh"
command -v slurmctld >/dev/null || ! command -v sbatch >/dev/null ||
    die "this machine belongs to a Slurm cluster; run the test elsewhere"
install_system_packages <(printf '%s\n' slurmctld slurmd slurm-client munge iproute2)
