"""From a file's bytes to rows of cells: its encoding, its delimiter and its quotes."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import islice

from charset_normalizer import from_bytes

from ninefold.errors import InvalidRequestError
from ninefold.records.fitting.inputs import MAX_ROWS
from ninefold.records.spreadsheet.grid import (
    HEADER_WITHIN,
    MAX_CELLS,
    MAX_COLUMNS,
    MAX_LINES,
    Grid,
    Row,
    has_value,
    too_long,
    too_many_columns,
    too_wide,
)
from ninefold.records.spreadsheet.numbers import spelling
from ninefold.records.spreadsheet.options import FitFileOptions

_SAMPLE_CHARACTERS = 20_000
_SAMPLE_LINES = 120

# Windows-1251 is left out: where accents are few, it is taken for Windows-1252 and spoils them. Latin-1 reads
# any bytes, so under another code page only names suffer.
_ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": "\x1f"}
_ODDS = {"tab": 4.0, "semicolon": 1.0, "pipe": 0.5, "comma": 0.3}
"""Commas stand in titles and numbers too, and tabs hardly ever. Set on 2,500 small made-up files."""
_NOT_TEXT = (b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_RULER = re.compile(r"[-=+ ]{2,}|```[a-z]*")
"""A row of dashes, or the fence of pasted text. A lone dash is a missing value instead."""
_LINE_WITH_DIGIT = re.compile(r"[0-9][^\r\n]*")
_LONGEST_LINE = 1_000_000


def read_text(content: bytes, options: FitFileOptions) -> Grid:
    """A file past a limit is refused before it is split."""
    text, encoding = _decode(content, options.encoding)
    lines, most = max(text.count("\n"), text.count("\r")), MAX_ROWS + HEADER_WITHIN
    if lines > MAX_LINES or (lines > most and _LINE_WITH_DIGIT.subn("", text)[1] > most):
        raise too_long()
    if max(map(len, io.StringIO(text, newline=None)), default=0) > _LONGEST_LINE + 1:
        raise InvalidRequestError.at("", "A line has over a million characters; give a row to each unit.")
    delimiter = options.delimiter or _delimiter(text)
    if text.count(_DELIMITERS[delimiter]) > MAX_CELLS and delimiter != "space":
        raise too_wide()
    return Grid(_rows(text, delimiter), encoding, delimiter)


def _decode(content: bytes, given: str | None) -> tuple[str, str]:
    if content.startswith(_NOT_TEXT):
        detail = "This is an old or locked workbook, a PDF or an archive. Save the sheet as CSV or .xlsx."
        raise InvalidRequestError.at("", detail)
    try:
        # Notes and part numbers look like noise, so no amount of it rules an encoding out.
        found = from_bytes(content, cp_isolation=_ENCODINGS, threshold=math.inf, preemptive_behaviour=False)
        encoding = codecs.lookup(given or found[0].encoding).name
        # These are for host names and source code, and take quadratic time.
        if encoding in ("idna", "punycode", "unicode-escape"):
            raise LookupError
        text = content.decode(encoding).replace("\ufeff", "").rstrip("\x1a\x00")
        if "\x00" in text[:4]:
            raise UnicodeError
    except UnicodeError:
        detail = "The file is not whole text in that encoding. Save it as UTF-8, or give its `encoding`."
        raise InvalidRequestError.at("/encoding", detail) from None
    except (LookupError, ValueError):
        raise InvalidRequestError.at("/encoding", "Name an encoding such as `utf-8` or `cp1251`.") from None
    return text, encoding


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
                    raise too_many_columns(number)
                del cells[MAX_COLUMNS:]
            if (
                strict
                and reader.line_num > number
                and any(_hides_row(cell, mark, len(cells)) for cell in cells)
            ):
                number -= 1
                raise csv.Error
            row = tuple(map(str.strip, cells))
            if any(row) and not (row[0].startswith(("-", "=", "`")) and _RULER.fullmatch("".join(row))):
                yield number, row
    except csv.Error:
        if strict:
            raise InvalidRequestError.at(
                "",
                f'Row {number + 1:,} has a quote (") that is not closed where its cell ends, or a cell that '
                "is far too long. Remove the quote, or save the file again from a spreadsheet.",
            ) from None


def _hides_row(cell: str, mark: str, width: int) -> bool:
    """Two stray quotes, as ditto marks are, would swallow the rows between them."""
    later = (line.split(mark) for line in cell.split("\n")[1:])
    return any(len(cells) >= width and any(spelling(each.strip()) for each in cells) for cells in later)


def _delimiter(text: str) -> str:
    if (declared := _DECLARED.match(text)) and declared[1] in _DELIMITERS.values():
        return next(name for name, mark in _DELIMITERS.items() if mark == declared[1])
    sample = "".join(islice(io.StringIO(text[:_SAMPLE_CHARACTERS], newline=None), _SAMPLE_LINES))
    return _unless_one_column(sample, _likeliest(sample))


def _likeliest(sample: str) -> str:
    """The delimiter that gives the evenest rows of the most regular cells."""
    # Imported late, since it takes a third of a second.
    from clevercsv.consistency import ConsistencyDetector
    from clevercsv.dialect import SimpleDialect

    dialects = {name: SimpleDialect(_DELIMITERS[name], '"', "") for name in _ODDS}
    scores = ConsistencyDetector(skip=False).compute_consistency_scores(
        sample.replace("\x00", ""), list(dialects.values())
    )
    return max(_ODDS, key=lambda name: _ODDS[name] * (scores[dialects[name]].Q or 0))


def _unless_one_column(sample: str, delimiter: str) -> str:
    """A lone column of times may hold commas and spaces, as in `1,5` and `5 h`, that separate nothing."""
    lines, spaced, rows = (
        [cells for _, cells in _rows(sample, name, strict=False)] for name in ("none", "space", delimiter)
    )
    whole = sum(map(has_value, lines))
    cut, cut_by_spaces = (
        sum(len(cells) > 1 and has_value(cells) for cells in each) for each in (rows, spaced)
    )
    if cut_by_spaces > 2 * max(cut, whole):
        return "space"
    if cut > whole or not whole:
        return delimiter
    headers = [cells for cells in rows[:HEADER_WITHIN] if not has_value(cells)]
    if cut and headers and len(headers[-1]) > 1:
        return delimiter
    if cut < whole or (headers and {cells[-1] for cells in rows if has_value(cells)} - {"0", "1", "2"}):
        return "none"
    raise InvalidRequestError.at(
        "/delimiter",
        "The commas may separate columns, or be part of the numbers. Give `delimiter` as `comma` or `none`.",
    )
