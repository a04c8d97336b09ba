# snakemake --profile workflow/profiles/generic
executor: cluster-generic
# For PBS. Put your scheduler's commands in these two scripts.
cluster-generic-submit-cmd: >-
  bash "$VARVISC_PROJECT/workflow/profiles/generic/submit.sh"
  {threads} {resources.mem_mb} {resources.runtime}
cluster-generic-status-cmd: bash "$VARVISC_PROJECT/workflow/profiles/generic/status.sh"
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
