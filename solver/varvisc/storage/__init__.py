"""Run files, mesh files, checkpoints and ParaView series."""
