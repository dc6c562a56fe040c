"""Algorithms on Markov chains and transforms: plain arrays in and out."""
