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
from ninefold.records.spreadsheet import grid
from ninefold.records.spreadsheet.grid import Grid, Row, has_value
from ninefold.records.spreadsheet.numbers import spelling
from ninefold.records.spreadsheet.options import FitFileOptions

_SAMPLE_CHARACTERS = 20_000
_SAMPLE_LINES = 120
_LONGEST_LINE = 1_000_000

# Windows-1251 is left out: where accents are few, it is taken for Windows-1252 and spoils them. Latin-1 reads
# any bytes, so under another code page only names suffer.
_ENCODINGS = {
    "": ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"],
    "utf-8-sig": ["utf_8"],
    "utf-16": ["utf_16", "utf_16_le"],
}
"""Those to choose from, by the option `encoding`. Any other name stands for itself."""
_DELIMITERS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "space": " ", "none": "\x1f"}
_NAMES = {mark: name for name, mark in _DELIMITERS.items()}
_ODDS = {"tab": 4.0, "semicolon": 1.0, "pipe": 0.5, "comma": 0.3}
"""Commas stand in titles and numbers too. Without these, 166 of 2,400 small made-up files were lost."""
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*(?=[\r\n])', re.IGNORECASE)
_RULER = re.compile(r"[-=+ ]{2,}|```[a-z]*")
"""A row of dashes, or the fence of pasted text. A lone dash is a missing value instead."""
_LINE_WITH_DIGIT = re.compile(r"[0-9][^\r\n]*")


def read_text(content: bytes, options: FitFileOptions) -> Grid:
    given = (options.encoding or "").lower()
    encodings = _ENCODINGS.get(given, [given])
    # Notes and part numbers look like noise, so no amount of it rules an encoding out.
    found = from_bytes(content, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False).best()
    if found is None:
        detail = "The file is not whole text in that encoding. Name an encoding such as `utf-8` or `cp1251`."
        raise InvalidRequestError.at("/encoding", detail)
    # DOS ends a file with Ctrl-Z, and loggers fill its last block with zeros.
    text = str(found).rstrip("\x1a\x00")
    _check_lines(text)
    if declared := _DECLARED.match(text):
        text = text[declared.end() :]
    name = options.delimiter or (declared and _NAMES.get(declared[1])) or _delimiter(text)
    if text.count(_DELIMITERS[name]) > grid.MAX_CELLS and name != "space":
        raise grid.too_wide()
    return Grid(_rows(text, name), codecs.lookup(found.encoding).name, name)


def _check_lines(text: str) -> None:
    """A file past a limit is refused before it is split."""
    lines, most = max(text.count("\n"), text.count("\r")), MAX_ROWS + grid.HEADER_WITHIN
    if lines > grid.MAX_LINES or (lines > most and _LINE_WITH_DIGIT.subn("", text)[1] > most):
        raise grid.too_long()
    if max(map(len, io.StringIO(text, newline=None)), default=0) > _LONGEST_LINE + 1:
        raise InvalidRequestError.at("", "A line has over a million characters; give a row to each unit.")


def _rows(text: str, delimiter: str, *, strict: bool = True) -> Iterator[Row]:
    """The rows that are not empty."""
    mark, number = _DELIMITERS[delimiter], 0
    reader = csv.reader(io.StringIO(text, newline=None), delimiter=mark, skipinitialspace=True, strict=strict)
    try:
        for number, cells in enumerate(reader, 1):
            if strict and reader.line_num > number and _hides_rows(cells, mark):
                raise _open_quote(number)
            row = tuple(map(str.strip, cells))
            if any(row) and not (row[0].startswith(("-", "=", "`")) and _RULER.fullmatch("".join(row))):
                yield grid.checked(number, row)
    except csv.Error:
        if strict:
            raise _open_quote(number + 1) from None


def _open_quote(row: int) -> InvalidRequestError:
    return InvalidRequestError.at(
        "",
        f'Row {row:,} has a quote (") that is not closed where its cell ends, or a cell that is far too '
        "long. Remove the quote, or save the file again from a spreadsheet.",
    )


def _hides_rows(cells: list[str], mark: str) -> bool:
    """Two stray quotes, as ditto marks are, would swallow the rows between them."""
    later = (line.split(mark) for cell in cells for line in cell.split("\n")[1:])
    return any(len(row) >= len(cells) and any(spelling(each.strip()) for each in row) for row in later)


def _delimiter(text: str) -> str:
    """The one that gives the evenest rows of the most regular cells, by CleverCSV's score."""
    # Imported late, since it takes a third of a second.
    from clevercsv.consistency import ConsistencyDetector
    from clevercsv.dialect import SimpleDialect

    lines = islice(io.StringIO(text[:_SAMPLE_CHARACTERS], newline=None), _SAMPLE_LINES)
    sample = "".join(lines).replace("\x00", "")
    dialects = {name: SimpleDialect(_DELIMITERS[name], '"', "") for name in _ODDS}
    scores = ConsistencyDetector(skip=False).compute_consistency_scores(sample, list(dialects.values()))
    likeliest = max(_ODDS, key=lambda name: _ODDS[name] * (scores[dialects[name]].Q or 0))
    return _unless_one_column(sample, likeliest)


def _unless_one_column(sample: str, delimiter: str) -> str:
    """A lone column of times may hold commas and spaces, as in `1,5` and `5 h`, that separate nothing."""
    lines, spaced, rows = (
        [cells for _, cells in _rows(sample, name, strict=False)] for name in ("none", "space", delimiter)
    )
    # `980 S` is a suspension, not so many seconds.
    whole = sum(has_value(line) and not line[0].endswith((" S", " Y")) for line in lines)
    cut, cut_by_spaces = (
        sum(len(cells) > 1 and has_value(cells) for cells in each) for each in (rows, spaced)
    )
    if cut_by_spaces > 2 * max(cut, whole):
        return "space"
    headers = [cells for cells in rows[: grid.HEADER_WITHIN] if not has_value(cells)]
    if cut > whole or not whole or (cut and headers and len(headers[-1]) > 1):
        return delimiter
    if cut < whole or (headers and {cells[-1] for cells in rows if has_value(cells)} - {"0", "1", "2"}):
        return "none"
    raise InvalidRequestError.at(
        "/delimiter",
        "The commas may separate columns, or be part of the numbers. Give `delimiter` as `comma` or `none`.",
    )
