"""Units of time."""

from typing import Literal

UnitName = Literal["second", "minute", "hour", "day", "year"]

SECONDS: dict[UnitName, int] = {"second": 1, "minute": 60, "hour": 3_600, "day": 86_400, "year": 31_536_000}
MINUTES_PER_YEAR = SECONDS["year"] // SECONDS["minute"]


def time_factor(source: UnitName, target: UnitName) -> float:
    """Multiply a time in `source` by this, or divide a rate, to have it in `target`."""
    return SECONDS[source] / SECONDS[target]
