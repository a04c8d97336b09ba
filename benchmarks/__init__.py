"""The jobs of `snakemake benchmark`, and scripts that measure accuracy."""
