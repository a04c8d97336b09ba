"""Incompressible flow with variable viscosity. The names exported here are the public API."""

__version__ = "0.1.0"
