"""The schemes, the size of each step, and the way to a steady or periodic flow."""
