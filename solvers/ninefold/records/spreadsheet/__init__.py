"""Reads failure records from a CSV file as people save them, and says so where one is ambiguous."""
