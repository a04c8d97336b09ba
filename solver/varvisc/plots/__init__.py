"""From study datasets to tables, figures and the report."""
