#!/usr/bin/env bash
# Usage: submit.sh CPUS MEMORY_MB MINUTES JOBSCRIPT. Prints the job's id.
set -euo pipefail

cpus=$1 memory=$2 minutes=$3 script=$4
# A chunk for each MPI rank, which the scheduler may place on any node.
chunks=$(sed -n 's/^# properties = .*"tasks": \([0-9]\+\).*/\1/p' "$script")
if ((${chunks:=1} > 1)); then cpus=1; fi
qsub -V -l "select=$chunks:ncpus=$cpus:mpiprocs=$cpus:mem=$(((memory + chunks - 1) / chunks))mb" \
    -l "walltime=$((minutes * 60))" "$script"
