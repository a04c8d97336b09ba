"""Weak forms, one function a term. Knows no solver."""
