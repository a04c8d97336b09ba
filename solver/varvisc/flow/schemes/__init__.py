"""The ways to advance a flow, one file each."""
