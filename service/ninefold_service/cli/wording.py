"""Figures as people say them."""

import math
from decimal import ROUND_DOWN, Decimal, localcontext

from ninefold.units import SECONDS, UnitName

COMPLEMENTS = {"availability": "unavailability", "reliability": "unreliability"}
_LABELS = {"downtime_minutes_per_year": "Down time a year", "mttf": "MTTF", "aicc": "AICc"}
_MOST_NINES_SPELLED = 12
# The number of each unit from which it reads better than the next smaller one.
_FROM: dict[UnitName, float] = {"year": 1, "day": 3, "hour": 2, "minute": 2}


def label(name: str) -> str:
    return _LABELS.get(name) or plain(name).replace("_", " ").capitalize()


def number(value: float, digits: int = 5) -> str:
    if isinstance(value, int) or 10**digits <= abs(value) < 1e9:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{value:,.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def duration(value: float, unit: UnitName) -> str:
    best = next(
        (name for name, least in _FROM.items() if value >= least * SECONDS[name] / SECONDS[unit]), None
    )
    best = best or ("second" if value else unit)
    amount = number(value * (SECONDS[unit] / SECONDS[best]), 4)
    return f"{amount} {best}{'' if amount == '1' else 's'}"


def percentage(share: float, rest: float) -> str:
    """A share near 1, from the `rest` that it lacks. Cut, never rounded up to a nine that it has not."""
    if share <= 0.5:
        return f"{number(100 * share, 4)}%"
    if not rest:
        return "100%"
    nines = math.floor(-math.log10(rest))
    if nines > _MOST_NINES_SPELLED:
        return f"1 - {number(rest, 3)}"
    # The last digits of a double are noise, which must not turn 99% into 98.99%.
    lacking = Decimal(f"{rest:.13g}")
    with localcontext(rounding=ROUND_DOWN):
        return f"{100 * (1 - lacking):.{max(nines + 1, 2)}f}%"


def plain(text: str) -> str:
    """Users' text, without the control characters that a terminal would obey."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)
