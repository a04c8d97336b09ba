"""A case's boundary conditions, as values at the mesh's nodes."""
