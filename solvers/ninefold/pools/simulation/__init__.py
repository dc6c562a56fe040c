"""Event simulation of a pool, and its statistics."""
