"""Numbers and durations as people write them: either decimal mark, grouped digits, a unit, `1:30`."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Literal, NamedTuple

from ninefold.records.spreadsheet.words import UNITS

Mark = Literal["point", "comma"]

_LONGEST = 60
_PARTS = re.compile(r"'?([-+]?[\d.,](?:[\d.,' ]*[\d.,])?(?:e[-+]?\d+)?) ?([a-z]*)\.? ?(\+?)", re.ASCII)
_PLAIN_DECIMAL = re.compile(r"\d+\.(?:\d\d?|\d{4,})|\d{4,}\.\d{3}")
"""The commonest spelling, which cannot be digits in groups of three."""
_EXPONENT = r"(?:e[-+]?\d+)?"
_SPELLINGS = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+)(?:[{point}]\d*)?|[{point}]\d+){_EXPONENT}",
        re.ASCII,
    )
    for mark, point, group in (("point", ".", ","), ("comma", ",", "."))
}
_CLEANING = {
    "point": str.maketrans("", "", ",' "),
    "comma": str.maketrans(",", ".", ".' "),
}
_CLOCK = re.compile(
    r"(?:(\d+) ?([a-z]+),? )?(\d+):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?: ?h)? ?(\+?)", re.ASCII
)
_AMOUNT = re.compile(r"(\d+(?:\.\d+)?) ?([a-z]+),? ?", re.ASCII)
_AMOUNTS = re.compile(rf"(?:{_AMOUNT.pattern}){{2,}}", re.ASCII)
_WITH_MINUTE = UNITS | {"m": UNITS["min"]}
_TYPOGRAPHY = str.maketrans("−’", "-'")


class Spelling(NamedTuple):
    """A cell's value under each decimal mark; None where it cannot be read so."""

    point: float | None
    comma: float | None
    unit: str = ""
    plus: bool = False
    """A time with a plus after it is one that the unit outlived."""
    colons: int = 0
    """1 for `1:30`, which may be hours or minutes, and 2 for any fuller clock."""

    def value(self, mark: Mark) -> float | None:
        return self.point if mark == "point" else self.comma


def spelling(cell: str) -> Spelling | None:
    """None if the cell is no number under either mark."""
    if len(cell) > _LONGEST:
        return None
    if not cell.isascii():
        # Superscripts stay as they are, since 10³ is not 103.
        cell = "".join(
            each if unicodedata.category(each) == "No" else unicodedata.normalize("NFKC", each)
            for each in cell.translate(_TYPOGRAPHY)
            if unicodedata.category(each) != "Cf"
        ).strip()
    elif cell.isdigit():
        return Spelling(float(cell), float(cell))
    elif _PLAIN_DECIMAL.fullmatch(cell):
        return Spelling(float(cell), None)
    if not (parts := _PARTS.fullmatch(cell.lower())):
        return None
    digits, unit, plus = parts.groups()
    point, comma = (
        float(digits.translate(_CLEANING[mark])) if pattern.fullmatch(digits) else None
        for mark, pattern in _SPELLINGS.items()
    )
    if (point is None and comma is None) or (unit and unit not in UNITS):
        return None
    return Spelling(point, comma, unit, bool(plus))


def duration(cell: str) -> Spelling | None:
    """In hours, of a cell such as `1:30`, `2 days, 3:12:44` or `1h 30m`."""
    if len(cell) > _LONGEST:
        return None
    text = " ".join(cell.lower().split())
    if clock := _CLOCK.fullmatch(text):
        days, unit, hours, minutes, seconds, plus = clock.groups("")
        amounts = [(days or "0", unit or "d"), (hours, "h"), (minutes, "min"), (seconds or "0", "s")]
        colons = 2 if days or seconds else 1
    elif _AMOUNTS.fullmatch(text):
        amounts, plus, colons = _AMOUNT.findall(text), "", 0
    else:
        return None
    # Beside years, or before days or weeks, `m` may be a month.
    units = UNITS if any(UNITS.get(unit) == UNITS["y"] for _, unit in amounts) else _WITH_MINUTE
    if any(unit not in units for _, unit in amounts) or (amounts[0][1] == "m" and amounts[1][1][0] in "dw"):
        return None
    total = sum(float(amount.replace(",", ".")) * units[unit] for amount, unit in amounts) / UNITS["h"]
    return Spelling(total, total, "h", bool(plus), colons)


def time_spelling(cell: str) -> Spelling | None:
    return spelling(cell) or duration(cell)


def proven_mark(spellings: Iterable[Spelling]) -> Mark | None:
    """The mark under which more cells can be read, if either."""
    lead = sum((each.comma is None) - (each.point is None) for each in spellings if each.point != each.comma)
    return "point" if lead > 0 else "comma" if lead < 0 else None
