"""What the Snakemake rules need to know: the jobs, their sizes and their commands."""
