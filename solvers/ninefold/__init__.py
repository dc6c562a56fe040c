"""Availability, time to failure and spares for repairable systems."""
