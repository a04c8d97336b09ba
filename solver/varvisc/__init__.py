"""Incompressible flow with variable viscosity. The names exported here are the public API."""

from varvisc.api import answers, check, open_run, sample, solve
from varvisc.errors import InputError, RunError
from varvisc.version import __version__

__all__ = [
    "InputError",
    "RunError",
    "__version__",
    "answers",
    "check",
    "open_run",
    "sample",
    "solve",
]
