"""Rows of cells, as text and workbooks both give them, and their limits."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ninefold.errors import InvalidRequestError
from ninefold.records.fitting.inputs import MAX_ROWS
from ninefold.records.spreadsheet.dates import is_date
from ninefold.records.spreadsheet.numbers import time_spelling

MAX_BYTES = 64_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000
MAX_LINES = 1_100_000
"""Above a spreadsheet's last row, since some save every empty one."""
HEADER_WITHIN = 50

Cells = tuple[str, ...]
"""Not a list, which the garbage collector would visit again and again."""
Row = tuple[int, Cells]
"""A row's number in a spreadsheet, and its cells."""


class Grid(NamedTuple):
    rows: Iterator[Row]
    """Those that are not empty."""
    encoding: str
    delimiter: str
    sheet: str | None = None


def has_value(cells: Cells) -> bool:
    """Whether a cell is a number, a duration or a date, as none in a header is."""
    return any(map(time_spelling, cells)) or any(map(is_date, cells))


def shown(text: str) -> str:
    """A cell, fit to stand in a message."""
    clean = "".join(each if each.isprintable() else " " for each in text[:40]).replace("`", "'")
    return f"`{clean}{'…' if len(text) > 40 else ''}`"


def too_long() -> InvalidRequestError:
    return InvalidRequestError.at(
        "", f"The file has over {MAX_ROWS:,} rows. Join rows with equal times, and add a `count` column."
    )


def too_wide() -> InvalidRequestError:
    return InvalidRequestError.at("", f"The file has over {MAX_CELLS:,} cells; remove unused columns.")


def checked(number: int, cells: Cells) -> Row:
    """Without the empty cells with which some programs pad a row past the limit."""
    if len(cells) > MAX_COLUMNS and any(cells[MAX_COLUMNS:]):
        raise InvalidRequestError.at(
            "", f"Row {number:,} has over {MAX_COLUMNS:,} cells; give a row to each unit."
        )
    return number, cells[:MAX_COLUMNS]


def column_number(letters: str) -> int:
    """A is 1, and AA is 27."""
    return sum((int(letter, 36) - 9) * 26**power for power, letter in enumerate(reversed(letters)))


def listed(items: Sequence[str], most: int = 20) -> str:
    return ", ".join(items[:most]) + (", …" if len(items) > most else "")
