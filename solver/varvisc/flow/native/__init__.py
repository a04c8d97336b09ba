"""Compiled loops that do the work of Firedrake's and PETSc's own, sooner. They know no physics."""
