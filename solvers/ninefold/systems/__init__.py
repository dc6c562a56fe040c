"""Whole systems: their structure, their components, and the methods that solve them."""
