"""Pools of like units with spares and repairers: their rules, and one module or folder for each method."""
