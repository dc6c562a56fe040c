"""`/{model}/uncertainty`: what uncertain parameters make of a model's indices."""
