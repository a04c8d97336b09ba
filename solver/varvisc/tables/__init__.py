"""Users' text and tables, decoded once."""
