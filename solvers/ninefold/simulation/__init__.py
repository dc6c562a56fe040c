"""Random streams, intervals and stopping rules, for pools and systems alike."""
