"""The models: each has its request, its answer and an `OPERATION` for the catalog."""
