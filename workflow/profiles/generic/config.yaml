# snakemake --profile workflow/profiles/generic
executor: cluster-generic
# For PBS. Put your scheduler's command here; it must print the job's id.
cluster-generic-submit-cmd: >-
  qsub -V -l select=1:ncpus={threads}:mpiprocs={threads}:mem={resources.mem_mb}mb
  -l walltime=$(( {resources.runtime} * 60 ))
cluster-generic-cancel-cmd: qdel
jobs: 100
latency-wait: 60
# Each retry doubles a run's memory and time, and continues from its checkpoint.
retries: 2
# Tiny runs go eight to a job.
group-components:
  tiny: 8
default-resources:
  mem_mb: 2000 * attempt
  runtime: 20 * attempt
