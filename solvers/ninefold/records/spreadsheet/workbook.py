"""From an .xlsx workbook to rows of cells, spelt as a CSV file would spell them."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from datetime import timedelta
from itertools import islice

from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from ninefold import progress
from ninefold.errors import InvalidRequestError
from ninefold.records.spreadsheet import grid, words
from ninefold.records.spreadsheet.grid import HEADER_WITHIN, MAX_CELLS, Grid, Row, has_value, shown

ZIP = b"PK\x03\x04"
MAX_UNPACKED = 128_000_000
MAX_PARTS = 2_000

_FILLED_CELL = rb'<(?:\w+:)?c r="%s"[^<>/]*>'
_COLUMN, _ROW = (
    re.compile(_FILLED_CELL % rb"([A-Z]{1,7})\d+"),
    re.compile(_FILLED_CELL % rb"[A-Z]+(\d{1,10})"),
)
_SHARED_TEXT = re.compile(rb't="s"[^<>]*><(?:\w+:)?v>(\d{1,10})<')
_END_OF_TEXT = re.compile(rb"</(?:\w+:)?si>|<(?:\w+:)?si/>")
_MAY_GROUP = re.compile(r"-?\d{1,3}\.\d{3}")
_BROKEN = (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, ValueError)


def read_workbook(content: bytes, sheet: str | None) -> Grid:
    try:
        book = CalamineWorkbook.from_filelike(_unpacked(content))
        name, chosen = _named_sheet(book, sheet) if sheet else _only_sheet(book)
    except InvalidRequestError:
        raise
    except _BROKEN:
        raise _unreadable() from None
    return Grid(_rows(chosen), "xlsx", "none", name[:200])


def _unreadable() -> InvalidRequestError:
    return InvalidRequestError.at("", "This is no whole .xlsx workbook. Save the sheet as CSV, or as .xlsx.")


def _too_large(what: str) -> InvalidRequestError:
    return InvalidRequestError.at(
        "", f"The workbook {what}. Save only the sheet and the cells that are needed."
    )


def _unpacked(content: bytes) -> io.BytesIO:
    """An uncompressed copy, checked against the limits. zipfile stops at a part's declared size."""
    copy = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as packed, zipfile.ZipFile(copy, "w") as plain:
        parts = {
            part.filename: part for part in packed.infolist() if part.filename.endswith((".xml", ".rels"))
        }
        if "xl/workbook.xml" not in parts or any(
            part.compress_type > zipfile.ZIP_DEFLATED for part in parts.values()
        ):
            raise _unreadable()
        if len(parts) > MAX_PARTS or sum(part.file_size for part in parts.values()) > MAX_UNPACKED:
            raise _too_large(f"unpacks to over {MAX_UNPACKED // 10**6} MB or {MAX_PARTS:,} parts")
        documents = {name: packed.open(part).read(part.file_size + 1) for name, part in parts.items()}
        lengths = [len(text) for text in _END_OF_TEXT.split(documents.get("xl/sharedStrings.xml", b""))]
        for name, document in documents.items():
            _check_sheet(document, lengths)
            # calamine reads an error such as #N/A as an empty cell, which would pass for a survivor.
            plain.writestr(name, document.replace(b' t="e"', b' t="str"'))
    copy.seek(0)
    return copy


def _check_sheet(document: bytes, text_lengths: list[int]) -> None:
    """calamine holds every cell up to the farthest, and a copy of a shared text for each use of it."""
    progress.checkpoint()
    letters = max(set(_COLUMN.findall(document)), key=lambda each: (len(each), each), default=b"")
    width = grid.column_number(letters.decode())
    progress.checkpoint()
    if width * (height := max(map(int, _ROW.findall(document)), default=0)) > MAX_CELLS:
        raise _too_large(
            f"has a sheet that reaches {letters.decode()}{height}, which is over {MAX_CELLS:,} cells"
        )
    progress.checkpoint()
    used = (
        text_lengths[each] for each in map(int, _SHARED_TEXT.findall(document)) if each < len(text_lengths)
    )
    if sum(used) > MAX_UNPACKED:
        raise _too_large(f"unpacks to over {MAX_UNPACKED // 10**6} MB of text")


def _listed(names: list[str]) -> str:
    return grid.listed([*map(shown, names)])


def _named_sheet(book: CalamineWorkbook, given: str) -> tuple[str, CalamineSheet]:
    names = book.sheet_names
    choices = {str(number): name for number, name in enumerate(names, 1)}
    choices |= {words.folded(name): name for name in names}
    if (name := choices.get(words.folded(given))) is None:
        raise InvalidRequestError.at(
            "/sheet", f"The workbook has no sheet {shown(given)}. It has: {_listed(names)}."
        )
    return name, book.get_sheet_by_name(name)


def _only_sheet(book: CalamineWorkbook) -> tuple[str, CalamineSheet]:
    names, chosen = [], None
    for each in book.sheets_metadata:
        if each.visible == SheetVisibleEnum.Visible and each.typ == SheetTypeEnum.WorkSheet:
            progress.checkpoint()
            sheet = book.get_sheet_by_name(each.name)
            if any(has_value(cells) for _, cells in islice(_rows(sheet), HEADER_WITHIN + 1)):
                names.append(each.name)
                chosen = sheet
    if len(names) > 1:
        raise InvalidRequestError.at(
            "/sheet", f"Each of these sheets holds data: {_listed(names)}. Name one in `sheet`."
        )
    if chosen is None:
        raise InvalidRequestError.at(
            "", "No visible sheet has rows of data. It needs at least a column of times."
        )
    return names[0], chosen


def _rows(sheet: CalamineSheet) -> Iterator[Row]:
    if sheet.start is None:
        return
    # Empty columns on the left keep their place, so that a column's letter is the one on the screen.
    margin = [""] * sheet.start[1]
    for number, values in enumerate(sheet.iter_rows(), 1):
        if number % 1_000 == 0:
            progress.checkpoint()
        if any(cells := (*margin, *map(_spelt, values))):
            yield grid.checked(number, cells)


def _spelt(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        # As text, 1.125 might be over a thousand.
        return text + "0" if _MAY_GROUP.fullmatch(text) else text
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds(), 3), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
    return str(value).strip()
