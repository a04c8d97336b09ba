# snakemake --profile workflow/profiles/slurm
executor: slurm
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
  # slurm_account: my-project
  # slurm_partition: compute
