"""The ways in which a run can go wrong without stopping, one class each."""
