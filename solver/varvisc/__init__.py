"""Incompressible flow with variable viscosity. The names exported here are the public API."""

__version__ = "0.1.0"

from varvisc.api import check, open_run, sample, solve
from varvisc.errors import InputError, RunError

__all__ = ["InputError", "RunError", "__version__", "check", "open_run", "sample", "solve"]
