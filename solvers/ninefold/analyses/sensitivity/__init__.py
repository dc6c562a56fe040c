"""`/{model}/sensitivity`: how much an index depends on each parameter."""
