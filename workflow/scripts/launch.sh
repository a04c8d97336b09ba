#!/usr/bin/env bash
# Usage: launch.sh RANKS COMMAND...
# Readies a job's environment for any MPI, inside or outside Slurm, and then runs COMMAND.
set -euo pipefail

ranks=$1
shift
# Snakemake sets these to the rule's threads, which here are MPI ranks.
export OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 MKL_NUM_THREADS=1
# Or else Open MPI, 4 and 5 in turn, would pin every job on a machine to the same cores. It also
# counts only whole cores, where --cores counts their threads. MPICH does neither.
export OMPI_MCA_hwloc_base_binding_policy=none PRTE_MCA_hwloc_default_binding_policy=none
export OMPI_MCA_rmaps_base_oversubscribe=1
export PRTE_MCA_rmaps_default_mapping_policy=${PRTE_MCA_rmaps_default_mapping_policy:-:oversubscribe}
((EUID != 0)) || export OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1

# Inside srun, MPI would turn to a process manager whose connection this job has not inherited.
# What the user has set for PMIx, as PMIX_MCA_..., stays.
for name in "${!PMI_@}" "${!PMIX_@}"; do
    [[ $name == PMIX_MCA_* ]] || unset "$name"
done
if ((ranks == 1)); then
    unset "${!SLURM_@}"
elif [[ -n ${SLURM_JOB_ID:-} ]] && ! command -v srun >/dev/null; then
    # In a container, which has no Slurm. Its ranks must then share this node.
    if [[ ${SLURM_JOB_NUM_NODES:-1} != 1 || $1 == srun ]]; then
        echo "error: there is no srun here; in a container, use mpiexec on one node" >&2
        exit 1
    fi
    unset "${!SLURM_@}"
elif [[ -n ${SLURM_JOB_ID:-} && -z ${SLURM_NODELIST:-} ]]; then
    # Snakemake's executor keeps only the job's id, but mpiexec reads the allocation from these.
    layout=$(srun --ntasks "$ranks" printenv SLURMD_NODENAME | sort | uniq -c)
    SLURM_NODELIST=$(awk '{print $2}' <<<"$layout" | paste -sd,)
    SLURM_TASKS_PER_NODE=$(awk '{print $1}' <<<"$layout" | paste -sd,)
    SLURM_NNODES=$(wc -l <<<"$layout")
    export SLURM_NODELIST SLURM_TASKS_PER_NODE SLURM_NNODES SLURM_JOBID=$SLURM_JOB_ID
fi
exec "$@"
