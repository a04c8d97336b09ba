"""The mesh in Firedrake, the derivatives of a velocity, and what the boundaries hold."""
