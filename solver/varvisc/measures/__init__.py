"""From a run to its answers and their errors."""
