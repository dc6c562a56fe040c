"""Phase-type laws stand in for the lifetime and the repair, which makes a pool a Markov chain."""
