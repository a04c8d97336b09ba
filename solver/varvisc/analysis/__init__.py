"""From run files to study datasets. Needs neither Firedrake nor a solve."""
