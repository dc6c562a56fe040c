"""From rows of cells to a table: which row is the header, and which are data."""

import re
from itertools import compress, islice, zip_longest
from typing import NamedTuple

from ninefold.errors import InvalidRequestError
from ninefold.records.fitting.inputs import MAX_ROWS
from ninefold.records.spreadsheet import grid, words
from ninefold.records.spreadsheet.column import Column
from ninefold.records.spreadsheet.grid import HEADER_WITHIN, Cells, Grid, Row, has_value
from ninefold.records.spreadsheet.numbers import spelling
from ninefold.records.spreadsheet.options import COLUMN_OPTIONS, FitFileOptions

_COMMENT = re.compile(r"#+(\s|$)|//")
_OTHER_UNIT = re.compile(
    r"\[\D*\]|[$€£%]|°.|eur|usd|[dmyjt]{2,4}([-./][dmyjt]{2,4}){2}|hh:mm(:ss)?", re.IGNORECASE
)
_ENDS = (words.START, words.END), (words.LOWER, words.UPPER)


class Table(NamedTuple):
    delimiter: str
    header_row: int | None
    columns: list[Column]
    notes: list[str]


def read_table(sheet: Grid, options: FitFileOptions) -> Table:
    first = list(islice(sheet.rows, HEADER_WITHIN + 1))
    place = _header_place(first, options)
    header_row, header = (None, ()) if place is None else first[place]
    rows = [*first[0 if place is None else place + 1 :], *islice(sheet.rows, MAX_ROWS + 1)]
    rows, notes = _without_asides(rows, header)
    names = header
    if rows and header and _is_units_row(units := rows[0][1]):
        names = tuple(
            f"{name} {unit}".strip() for name, unit in zip_longest(header, units[: len(header)], fillvalue="")
        )
        del rows[0]
    title = [cell for _, cells in first[: place or 0] for cell in cells]
    if title and (any(map(spelling, title)) or not _name_rank(names, options)):
        notes.append(
            f"The rows above row {header_row} were skipped as a title. If they are data, move them down."
        )
    if options.delimiter and len(names) == 1 and all(len(cells) > 1 for _, cells in rows):
        notes.append(f"Row {header_row} was skipped as a title, and the columns have no names.")
        header_row, names = None, ()
    if len(rows) > MAX_ROWS or next(sheet.rows, None):
        raise grid.too_long()
    if not rows:
        detail = f"Read as {sheet.encoding}, the file has no rows. Add a column of times, or give `encoding`."
        raise InvalidRequestError.at("", detail)
    if sheet.delimiter == "tab" and _is_aligned(names, rows):
        names = tuple(filter(None, names))
        rows = [(number, tuple(filter(None, cells))) for number, cells in rows]
    return Table(sheet.delimiter, header_row, _columns(names, rows, sheet.delimiter), notes)


def _columns(names: Cells, rows: list[Row], delimiter: str) -> list[Column]:
    numbers, lines = [number for number, _ in rows], [cells for _, cells in rows]
    width = len(names) or max(map(len, lines))
    if width * len(rows) > grid.MAX_CELLS:
        raise grid.too_wide()
    for place in [place for place, cells in enumerate(lines) if len(cells) != width]:
        if any(lines[place][width:]):
            raise InvalidRequestError.at(
                "/delimiter",
                f"Row {numbers[place]:,} has more cells than the header has names. Name every column, put "
                f"quotes around cells that hold a {delimiter}, or give `delimiter`.",
            )
        lines[place] += ("",) * (width - len(lines[place]))
    return [
        Column(place, name, [cells[place] for cells in lines], numbers)
        for place, name in enumerate(names or [""] * width)
    ]


def _is_aligned(names: Cells, rows: list[Row]) -> bool:
    """Whether tabs were doubled to line the cells up: rows differ in length, but only by empty cells."""
    lines = [cells for _, cells in rows] + [names] * bool(names)
    return (
        len(set(map(len, lines))) > 1
        and len({len(cells) - cells.count("") for cells in lines}) == 1
        and any("\t\t" in "\t".join(cells).strip() for cells in lines)
    )


def _name_rank(cells: Cells, options: FitFileOptions) -> int:
    """2 if a cell is a column that was given, 1 if it is a usual name for times or their ends, else 0."""
    given = {words.folded(name) for option in COLUMN_OPTIONS if (name := getattr(options, option))}
    if any(not name.isdecimal() for name in given & set(map(words.folded, cells))):
        return 2
    names = set().union(*map(words.name_tokens, cells))
    has_ends = len(cells) > 1 and any(names & first and names & last for first, last in _ENDS)
    return int(has_ends or any(map(words.names_time, cells)))


def _header_place(rows: list[Row], options: FitFileOptions) -> int | None:
    """The row of names. Rows above it are a title, which may hold numbers too."""
    valued = [has_value(cells) and not _COMMENT.match(cells[0]) for _, cells in rows]
    numeric = [
        is_valued and any(map(spelling, cells)) for is_valued, (_, cells) in zip(valued, rows, strict=True)
    ]
    # Where the data are numbers, a date alone is part of the title.
    if 2 * sum(numeric) <= sum(valued):
        numeric = valued
    if not any(numeric):
        return 0 if rows else None
    data = list(compress((cells for _, cells in rows), numeric))
    usual = sorted(sum(map(bool, cells)) for cells in data)[len(data) // 2]
    best, best_rank = None, (False, 0)
    for place, (_, cells) in enumerate(rows[: max(compress(range(len(rows)), numeric))]):
        rank = sum(map(bool, cells)) >= max(usual - 1, min(usual, 2)), _name_rank(cells, options)
        if numeric[place] or (valued[place] and not rank[1]):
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


def _is_data(cells: Cells, data: list[Cells]) -> bool:
    """A first row of data whose time is missing or mistyped must not pass for the header."""
    repeats = any(cell and cell == below for row in data for cell, below in zip(cells, row, strict=False))
    return repeats or any(words.plain(cell) in words.MISSING for cell in cells)


def _without_asides(rows: list[Row], names: Cells) -> tuple[list[Row], list[str]]:
    """Leaves out repeated headers, comments and totals at the foot, and says so."""
    skipped: list[int] = []
    while rows and _is_total(rows[-1][1]):
        skipped.append(rows.pop()[0])
    kept = []
    for row in rows:
        cells = row[1]
        if cells[0][:1] in ("#", "/") and _COMMENT.match(cells[0]) and not has_value(cells[1:]):
            skipped.append(row[0])
        elif not _is_repeat(cells, names):
            kept.append(row)
    numbers = grid.listed([f"{number:,}" for number in sorted(skipped)], 10)
    return kept, [f"These rows were skipped as totals or comments: {numbers}."] if skipped else []


def _is_repeat(cells: Cells, names: Cells) -> bool:
    """Of the header, where files were joined end to end."""
    is_like = bool(names) and cells[-1].endswith(names[-1])
    return is_like and [*map(words.plain, cells)] == [*map(words.plain, names)]


def _is_units_row(cells: Cells) -> bool:
    """Such as `(h)` under `age`. A lone S or Y is a status."""
    filled = [cell for cell in cells if cell.strip("-")]
    is_status = {words.plain(cell) for cell in filled} <= {"s", "y"}
    return not is_status and all(
        words.plain(cell) in words.UNITS or _OTHER_UNIT.fullmatch(cell) for cell in filled
    )


def _is_total(cells: Cells) -> bool:
    return any(words.plain(cell) in words.TOTALS for cell in cells[:2]) and not spelling(
        next(filter(None, cells))
    )
