"""Questions about a stretch of time, for every model: missions and service levels."""
