"""Maximum-likelihood laws from failure records."""
