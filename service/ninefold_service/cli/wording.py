"""Figures as people say them."""

import math
from decimal import ROUND_DOWN, Decimal, localcontext
from typing import Any

from ninefold.analyses.places import Place
from ninefold.analyses.readings import DIGITS, ERRORS, ln, read
from ninefold.meaning import Meaning
from ninefold.units import SECONDS, UnitName
from ninefold_service.cli.spec import index_schema

_LABELS = {
    "downtime_minutes_per_year": "Down time a year",
    "mttf": "MTTF",
    "aicc": "AICc",
    "sla": "Service level",
    "error_estimate": "Error",
}
DOUBT = "(?)"
_MOST_NINES_SPELLED = 12
# The number of each unit from which it reads better than the next smaller one.
_FROM: dict[UnitName, float] = {"year": 1, "day": 3, "hour": 2, "minute": 2}


def label(name: str) -> str:
    return _LABELS.get(name) or plain(name).replace("_", " ").capitalize()


def flag(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def number(value: float | Decimal, digits: int = 5) -> str:
    if isinstance(value, int) or 10**digits <= abs(float(value)) < 1e9:
        return f"{value:,.0f}"
    mantissa, _, exponent = f"{float(value) if _fits(value) else value:,.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def _fits(value: float | Decimal) -> bool:
    return not value or 1e-300 < abs(float(value)) < 1e300


def duration(value: Decimal, unit: UnitName) -> str:
    best = next(
        (name for name, least in _FROM.items() if value >= least * SECONDS[name] / SECONDS[unit]), None
    )
    best = best or ("second" if value else unit)
    amount = number(value * SECONDS[unit] / SECONDS[best], 4)
    return f"{amount} {best}{'' if amount == '1' else 's'}"


def percentage(place: Place, share: Decimal) -> str:
    """Cut, never rounded up to a nine that it has not."""
    rest = DIGITS.subtract(1, share)
    if rest and rest.adjusted() <= -DIGITS.prec:
        rest = read(place.sibling(place.schema.meaning.follows or "")).best
    if share <= 0.5 or not rest:
        # Rounding down makes 1 − 1 a negative zero.
        return f"{number(abs(100 * share), 4)}%"
    if (nines := math.floor(-ln(rest) / math.log(10) + 1e-12)) > _MOST_NINES_SPELLED:
        return f"1 - {number(rest, 3)}"
    # The last digits of a double are noise, which must not turn 99% into 98.99%.
    lacking = Decimal(f"{rest:.13g}")
    with localcontext(rounding=ROUND_DOWN):
        return f"{100 * (1 - lacking):.{max(nines + 1, 2)}f}%"


def figure(place: Place) -> str:
    """A single value, in its unit. A bound is called one, and a figure that did not converge gets a mark."""
    value, meaning = place.value, place.schema.meaning
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, str):
        return plain(value)
    if value is None and place.schema.json.get("type") != "number":
        return "-"
    reading = read(place)
    if reading.best.is_nan() or (value is None and reading.best.is_infinite()):
        return "-" if value is None and reading.converged else "unknown"
    if reading.is_bound:
        side, end = ("at least", reading.low) if meaning.better == "higher" else ("at most", reading.high)
        return f"{side} {amount(place, end)}"
    return amount(place, reading.best) + ("" if reading.converged else f" {DOUBT}")


def _meaning(place: Place) -> Meaning:
    """A bare value of an index, as an analysis gives them, means what that index does."""
    own, analysis, spread = place.schema.meaning, place.around("operation"), place.around("quantiles")
    if own.kind != "value" or not analysis:
        return own
    index = spread.key if spread else analysis["index"].value
    return index_schema(analysis["operation"].value, index).meaning if index else own


def amount(place: Place, value: Decimal) -> str:
    """A value in the unit of the field at this place."""
    meaning, holder = _meaning(place), place.around("time_unit")
    unit: Any = meaning.unit or (holder["time_unit"].value if holder else None)
    if meaning.kind == "probability" and meaning.better == "higher":
        # Without its complement, a double near 1 cannot show more nines than this.
        is_rounded = value == 1 and not place.schema.meaning.follows
        return "at least 1 - 1e-15" if is_rounded else percentage(place, value)
    if meaning.kind == "nines":
        # Cut, not rounded: 4.999 is not five nines.
        return f"{math.floor(round(value * 100, 10)) / 100:.2f}"
    if meaning.kind in ERRORS:
        return number(value, 2)
    if meaning.kind == "time" and unit in SECONDS:
        return duration(value, unit)
    if meaning.kind in ("rate", "money_rate") and unit:
        return f"{number(value)} per {unit}"
    if meaning.setting or isinstance(place.value, int):
        return number(int(value) if isinstance(place.value, int) else value, 12)
    return f"1 - {number(1 - value, 3)}" if 0.9999 < value < 1 else number(value)


def plain(text: str) -> str:
    """Users' text, without the control characters that a terminal would obey."""
    return "".join(each if each.isprintable() else each.encode("unicode_escape").decode() for each in text)
