#!/usr/bin/env bash
# Usage: launch.sh RANKS COMMAND...
# Repairs what Snakemake's Slurm executor leaves of a job's environment, then runs COMMAND.
set -euo pipefail

ranks=$1
shift
if ((ranks == 1)); then
    # Inside srun, Open MPI would look for a process manager that a serial job does not have.
    unset "${!SLURM_@}"
elif [[ -n ${SLURM_JOB_ID:-} ]] && ! command -v srun >/dev/null; then
    # In a container, which has no Slurm. Its ranks must then share this node.
    if [[ ${SLURM_JOB_NUM_NODES:-1} != 1 || $1 == srun ]]; then
        echo "error: there is no srun here; in a container, use mpiexec on one node" >&2
        exit 1
    fi
    unset "${!SLURM_@}"
elif [[ -n ${SLURM_JOB_ID:-} && -z ${SLURM_NODELIST:-} ]]; then
    # The executor keeps only the job's id, but mpiexec reads the allocation from these two.
    layout=$(srun --ntasks "$ranks" printenv SLURMD_NODENAME | sort | uniq -c)
    SLURM_NODELIST=$(awk '{print $2}' <<<"$layout" | paste -sd,)
    SLURM_TASKS_PER_NODE=$(awk '{print $1}' <<<"$layout" | paste -sd,)
    export SLURM_NODELIST SLURM_TASKS_PER_NODE
fi
exec "$@"
