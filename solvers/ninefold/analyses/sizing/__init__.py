"""`/{model}/sizing`: the spares and repairers that a pool needs for a target."""
