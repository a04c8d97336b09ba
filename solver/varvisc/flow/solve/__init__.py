"""Linear systems and their preconditioners, Newton's method, and eigenvalues."""
