"""Gmsh, in a process of its own.

In ours it would reset the signal handlers, destroy a caller's own model, crash under threads, and
end the program at a script's `Exit`. Only `client` is imported outside that process.
"""
