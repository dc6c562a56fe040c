"""Pools whose laws are all exponential: a Markov chain in the number of failed units."""
