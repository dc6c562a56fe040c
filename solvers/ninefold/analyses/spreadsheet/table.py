"""From a file's bytes to a table: its encoding, its delimiter, its header and its rows."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, islice

from ninefold.analyses.fitting.contract import MAX_ROWS
from ninefold.analyses.spreadsheet import words
from ninefold.analyses.spreadsheet.numbers import spelling
from ninefold.analyses.spreadsheet.options import FitFileOptions
from ninefold.errors import InvalidRequestError

MAX_BYTES = 64_000_000
MAX_COLUMNS = 1_000
MAX_CELLS = 10_000_000
MAX_LINES = 1_100_000
"""Above a spreadsheet's last row, since some save every empty one."""
HEADER_WITHIN = 50
_SAMPLE = 200

# A comma comes after those that go with decimal commas, and "none" never splits.
_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": "\x1f"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_TEXT = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_RULER = re.compile(r"[-=+ ]{2,}|```[a-z]*")
_LINE_WITH_DIGIT = re.compile(r"[0-9][^\r\n]*")
_COMMENT = re.compile(r"#+(\s|$)|//")

Row = tuple[int, list[str]]
"""A row's number in a spreadsheet, and its cells."""


@dataclass
class Table:
    encoding: str
    delimiter: str
    header_row: int | None
    names: list[str]
    """Empty for a column without a name."""
    row_numbers: Sequence[int]
    columns: list[Sequence[str]]
    notes: list[str]

    def label(self, column: int) -> str:
        return shown(self.names[column]) if self.names[column] else str(column + 1)


def shown(text: str) -> str:
    """A cell, fit to stand in a message."""
    clean = "".join(each if each.isprintable() else " " for each in text[:40]).replace("`", "'")
    return f"`{clean}{'…' if len(text) > 40 else ''}`"


def read_table(content: bytes, options: FitFileOptions) -> Table:
    text, encoding = _decode(content, options.encoding)
    lines, most = max(text.count("\n"), text.count("\r")), MAX_ROWS + HEADER_WITHIN
    if lines > MAX_LINES or (lines > most and _LINE_WITH_DIGIT.subn("", text)[1] > most):
        raise _too_long()
    delimiter = options.delimiter or _delimiter(text)
    if text.count(_DELIMITERS[delimiter]) > MAX_CELLS and delimiter != "space":
        raise InvalidRequestError.at("", f"The file has over {MAX_CELLS:,} cells; remove unused columns.")
    stream = _rows(text, delimiter)
    first = list(islice(stream, HEADER_WITHIN + 1))
    place = _header_place(first, options)
    header_row, names = (None, []) if place is None else first[place]
    rows, notes = _data([*first[0 if place is None else place + 1 :], *islice(stream, MAX_ROWS + 1)], names)
    if place and (any(_has_number(cells) for _, cells in first[:place]) or not _name_rank(names, options)):
        notes.append(
            f"The rows above row {header_row} were skipped as a title. If they are data, move them down."
        )
    if options.delimiter and len(names) == 1 and all(len(cells) > 1 for _, cells in rows):
        notes.append(f"Row {header_row} was skipped as a title, and the columns have no names.")
        header_row, names = None, []
    if len(rows) > MAX_ROWS or next(stream, None):
        raise _too_long()
    if not rows:
        raise InvalidRequestError.at("", "The file has no rows of data. It needs at least a column of times.")
    width = len(names) or max(len(cells) for _, cells in rows)
    if width * len(rows) > MAX_CELLS:
        raise InvalidRequestError.at("", f"The file has over {MAX_CELLS:,} cells; remove unused columns.")
    for number, cells in rows:
        if len(cells) != width:
            if any(cells[width:]):
                raise InvalidRequestError.at(
                    "/delimiter",
                    f"Row {number:,} has more cells than the header, row {header_row}, has names. Name every "
                    f"column, put quotes around cells that hold a {delimiter}, or give `delimiter`.",
                )
            cells[:] = (cells + [""] * width)[:width]
    columns: list[Sequence[str]] = list(zip(*(cells for _, cells in rows), strict=True))
    return Table(
        encoding, delimiter, header_row, names or [""] * width, [each for each, _ in rows], columns, notes
    )


def _too_long() -> InvalidRequestError:
    return InvalidRequestError.at(
        "", f"The file has over {MAX_ROWS:,} rows. Join rows with equal times, and add a `count` column."
    )


def _decode(content: bytes, given: str | None) -> tuple[str, str]:
    if len(content) > MAX_BYTES:
        raise InvalidRequestError.at("", f"The file is over {MAX_BYTES // 10**6} MB; remove unused columns.")
    if content.startswith(_NOT_TEXT):
        raise InvalidRequestError.at("", "This is a workbook, a PDF or an archive. Save the sheet as CSV.")
    encoding = given or next((name for mark, name in _MARKS if content.startswith(mark)), None)
    head = content[:1_000]
    if not encoding and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        # These two are for host names, and take quadratic time.
        if codecs.lookup(encoding or "utf-8").name in ("idna", "punycode", "unicode-escape"):
            raise LookupError
        text = content.decode(encoding or "utf-8")
    except UnicodeError:
        if encoding:
            detail = (
                f"The file is not whole {shown(encoding)} text. Save it as UTF-8, or give its `encoding`."
            )
            raise InvalidRequestError.at("/encoding", detail) from None
        # Digits and delimiters are the same in every Windows encoding, so only names can suffer.
        text, encoding = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), "cp1252"
    except (LookupError, ValueError):
        raise InvalidRequestError.at("/encoding", "Name an encoding such as `utf-8` or `cp1251`.") from None
    return text.replace("\ufeff", "").rstrip("\x1a\x00"), encoding or "utf-8"


def _rows(text: str, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    """The rows that are not empty."""
    mark, number = _DELIMITERS[delimiter], 0
    declared = _DECLARED.match(text)
    lines = io.StringIO(text[declared.end() :] if declared else text, newline=None)
    reader = csv.reader(lines, delimiter=mark, skipinitialspace=True, strict=strict)
    try:
        for number, cells in enumerate(reader, 1):
            if len(cells) > MAX_COLUMNS:
                if any(cells[MAX_COLUMNS:]):
                    raise InvalidRequestError.at(
                        "", f"Row {number:,} has over {MAX_COLUMNS:,} cells; give a row to each unit."
                    )
                del cells[MAX_COLUMNS:]
            if (
                strict
                and reader.line_num > number
                and any(_hides_row(cell, mark, len(cells)) for cell in cells)
            ):
                number -= 1
                raise csv.Error
            if any(cells := list(map(str.strip, cells))) and not _is_ruler(cells):
                yield number, cells
    except csv.Error:
        if strict:
            raise InvalidRequestError.at(
                "",
                f'Row {number + 1:,} has a quote (") that is not closed where its cell ends, or a cell that '
                "is far too long. Remove the quote, or save the file again from a spreadsheet.",
            ) from None


def _is_ruler(cells: list[str]) -> bool:
    """A row of dashes, or the fence of pasted text. A lone dash is a missing value instead."""
    return cells[0][:1] in ("-", "=", "`") and bool(_RULER.fullmatch("".join(cells)))


def _hides_row(cell: str, mark: str, width: int) -> bool:
    """Two stray quotes, as ditto marks are, would swallow the rows between them."""
    later = (line.split(mark) for line in cell.split("\n")[1:])
    return any(len(cells) >= width and any(spelling(each.strip()) for each in cells) for cells in later)


def _has_number(cells: list[str]) -> bool:
    return any(map(spelling, cells))


def _delimiter(text: str) -> str:
    if (declared := _DECLARED.match(text)) and declared[1] in _DELIMITERS.values():
        return next(name for name, mark in _DELIMITERS.items() if mark == declared[1])
    samples = {name: list(islice(_rows(text[:200_000], name, strict=False), _SAMPLE)) for name in _DELIMITERS}
    # A delimiter earns a row by cutting a number out of it.
    earned = {
        name: sum(_has_number(cells) for _, cells in rows if len(cells) > 1 or name == "none")
        for name, rows in samples.items()
    }
    if earned["none"] >= earned["space"] / 2:
        earned["space"] = 0
    most = max(earned.values())
    if not most:
        return next((name for name, mark in _DELIMITERS.items() if mark in text[:200_000]), "none")
    chosen = next(name for name, count in earned.items() if count > most / 2)
    if chosen != "comma" or earned["none"] < earned["comma"]:
        return chosen
    # Every row is also one number with a comma in it, and only a header can tell.
    headers = [cells for _, cells in samples["comma"][:HEADER_WITHIN] if not _has_number(cells)]
    if headers and len(headers[-1]) > 1:
        return "comma"
    rows = [cells for _, cells in samples["comma"] if _has_number(cells)]
    if any(len(cells) == 1 for cells in rows) or (
        headers and {cells[-1] for cells in rows} - {"0", "1", "2"}
    ):
        return "none"
    raise InvalidRequestError.at(
        "/delimiter",
        "The commas may separate columns, or be part of the numbers. Give `delimiter` as `comma` or `none`.",
    )


def _name_rank(cells: list[str], options: FitFileOptions) -> int:
    """2 if a cell is the `time_column` that was given, 1 if one is a usual name for times, and else 0."""
    if options.time_column and words.folded(options.time_column) in map(words.folded, cells):
        return 2
    return int(any(map(words.names_time, cells)))


def _header_place(rows: list[Row], options: FitFileOptions) -> int | None:
    """The row of names. Rows above it are a title, which may hold numbers too."""
    numeric = [_has_number(cells) and not _COMMENT.match(cells[0]) for _, cells in rows]
    if not any(numeric):
        return 0 if rows else None
    data = list(compress((cells for _, cells in rows), numeric))
    usual = sorted(sum(map(bool, cells)) for cells in data)[len(data) // 2]
    best, best_rank = None, (False, 0)
    for place, (_, cells) in enumerate(rows[: max(compress(range(len(rows)), numeric))]):
        rank = sum(map(bool, cells)) >= max(usual - 1, min(usual, 2)), _name_rank(cells, options)
        if numeric[place]:
            continue
        if best is not None and best == place - 1 and len(rows[best][1]) > 1 and _is_units_row(cells):
            continue
        if any(numeric[:place]):
            # Below numbers, only a row that names the times is a header, and not one that is repeated.
            is_better = all(rank) and rank > best_rank
        elif best is not None and rank == best_rank:
            is_better = not any(map(str.isdigit, "".join(cells))) and not _is_data(cells, data)
        else:
            is_better = rank >= best_rank and bool(rank[1] or not _is_data(cells, data))
        if is_better:
            best, best_rank = place, rank
    return best


def _is_data(cells: list[str], data: list[list[str]]) -> bool:
    """A first row of data whose time is missing or mistyped must not pass for the header."""
    repeats = any(cell and cell == below for row in data for cell, below in zip(cells, row, strict=False))
    return repeats or any(words.plain(cell) in words.MISSING for cell in cells)


def _data(rows: list[Row], names: list[str]) -> tuple[list[Row], list[str]]:
    """Leaves out repeated headers, comments and totals at the foot, and says so."""
    if rows and names and _is_units_row(rows[0][1]):
        for place, unit in enumerate(rows.pop(0)[1][: len(names)]):
            names[place] = f"{names[place]} {unit}".strip()
    skipped: list[int] = []
    while rows and _is_total(rows[-1][1]):
        skipped.append(rows.pop()[0])
    kept = []
    for row in rows:
        cells = row[1]
        if cells[0][:1] in ("#", "/") and _COMMENT.match(cells[0]) and not _has_number(cells[1:]):
            skipped.append(row[0])
        elif cells != names:
            kept.append(row)
    listed = ", ".join(f"{number:,}" for number in sorted(skipped)[:10]) + (
        ", …" if len(skipped) > 10 else ""
    )
    return kept, [f"These rows were skipped as totals or comments: {listed}."] if skipped else []


def _is_units_row(cells: list[str]) -> bool:
    """Such as `(h)` under `age`. A lone S or Y is a status."""
    plain = {words.plain(cell) for cell in cells} - {"", "-"}
    return bool(plain - {"s", "y"}) and plain <= words.UNITS.keys()


def _is_total(cells: list[str]) -> bool:
    return any(words.plain(cell) in words.TOTALS for cell in cells[:2]) and not spelling(
        next(filter(None, cells))
    )
