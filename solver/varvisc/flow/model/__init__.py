"""The unknowns and their weak forms, one class a term. Knows no solver."""
