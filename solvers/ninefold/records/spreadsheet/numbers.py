"""Numbers as spreadsheets write them: either decimal mark, grouped digits, a unit or a plus after them."""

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
_TYPOGRAPHY = str.maketrans("−’", "-'")


class Spelling(NamedTuple):
    """A cell's value under each decimal mark; None where it cannot be read so."""

    point: float | None
    comma: float | None
    unit: str = ""
    plus: bool = False
    """A time with a plus after it is one that the unit outlived."""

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


def proven_mark(spellings: Iterable[Spelling]) -> Mark | None:
    """The mark under which more cells can be read, if either."""
    lead = sum((each.comma is None) - (each.point is None) for each in spellings if each.point != each.comma)
    return "point" if lead > 0 else "comma" if lead < 0 else None
