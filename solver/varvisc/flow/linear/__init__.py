"""Linear systems, their preconditioners and the choice among them."""
