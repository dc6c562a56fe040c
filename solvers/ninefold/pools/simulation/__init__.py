"""Plain event simulation of a pool."""
