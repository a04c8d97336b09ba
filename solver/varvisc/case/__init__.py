"""The case and config models, and their validation. Imports no Firedrake."""
