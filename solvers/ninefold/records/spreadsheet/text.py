"""From a file's bytes to rows of cells: its encoding, its delimiter and its quotes."""

import codecs
import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from ninefold.errors import InvalidRequestError
from ninefold.records.fitting.contract import MAX_ROWS
from ninefold.records.spreadsheet import words
from ninefold.records.spreadsheet.numbers import spelling
from ninefold.records.spreadsheet.options import FitFileOptions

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
_ENDLESS_LINE = re.compile(r"^[^\r\n]{1000001}", re.MULTILINE)

Row = tuple[int, list[str]]
"""A row's number in a spreadsheet, and its cells."""


def read_text(content: bytes, options: FitFileOptions) -> tuple[str, str, str]:
    """The text, its encoding and its delimiter. A file past a limit is refused before it is split."""
    text, encoding = _decode(content, options.encoding)
    lines, most = max(text.count("\n"), text.count("\r")), MAX_ROWS + HEADER_WITHIN
    if lines > MAX_LINES or (lines > most and _LINE_WITH_DIGIT.subn("", text)[1] > most):
        raise too_long()
    if _ENDLESS_LINE.search(text):
        raise InvalidRequestError.at("", "A line has over a million characters; give a row to each unit.")
    delimiter = options.delimiter or _delimiter(text)
    if text.count(_DELIMITERS[delimiter]) > MAX_CELLS and delimiter != "space":
        raise too_wide()
    return text, encoding, delimiter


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


def rows_of(text: str, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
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


def has_number(cells: list[str]) -> bool:
    return any(map(spelling, cells))


def _is_cut_header(row: Row) -> bool:
    number, cells = row
    is_early = number <= HEADER_WITHIN and len(cells) > 1
    return is_early and not has_number(cells) and any(map(words.names_time, cells))


def _delimiter(text: str) -> str:
    if (declared := _DECLARED.match(text)) and declared[1] in _DELIMITERS.values():
        return next(name for name, mark in _DELIMITERS.items() if mark == declared[1])
    samples = {
        name: list(islice(rows_of(text[:200_000], name, strict=False), _SAMPLE)) for name in _DELIMITERS
    }
    # A delimiter earns a row by cutting a number out of it.
    earned = {
        name: sum(has_number(cells) for _, cells in rows if len(cells) > 1 or name == "none")
        for name, rows in samples.items()
    }
    if earned["none"] >= earned["space"] / 2:
        earned["space"] = 0
    most = max(earned.values())
    if not most:
        return next((name for name, mark in _DELIMITERS.items() if mark in text[:200_000]), "none")
    contenders = [name for name, count in earned.items() if count > most / 2]
    # Notes may hold another delimiter, but only the true one cuts a header into names.
    chosen = next((name for name in contenders if any(map(_is_cut_header, samples[name]))), contenders[0])
    if chosen != "comma" or earned["none"] < earned["comma"]:
        return chosen
    # Every row is also one number with a comma in it, and only a header can tell.
    headers = [cells for _, cells in samples["comma"][:HEADER_WITHIN] if not has_number(cells)]
    if headers and len(headers[-1]) > 1:
        return "comma"
    rows = [cells for _, cells in samples["comma"] if has_number(cells)]
    if any(len(cells) == 1 for cells in rows) or (
        headers and {cells[-1] for cells in rows} - {"0", "1", "2"}
    ):
        return "none"
    raise InvalidRequestError.at(
        "/delimiter",
        "The commas may separate columns, or be part of the numbers. Give `delimiter` as `comma` or `none`.",
    )
