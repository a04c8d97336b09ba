"""The discrete equations and their solution, with Firedrake and PETSc."""
