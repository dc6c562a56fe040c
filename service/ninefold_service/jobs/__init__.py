"""Durable jobs: the store, the worker and the processes that solve."""
