"""Weak forms, one class a term. Knows no solver."""
