"""Geometries, mesh import and truncation. Imports no Firedrake."""
