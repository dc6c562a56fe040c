"""A sweep as CSV: a row for each point, and a column for each parameter and index."""

import csv
import io
import re
from typing import Any

from ninefold.analyses.sweep.contract import SweepAnswer, SweepPoint

_LEFT_OUT = {"operation", "warnings", "seconds", "version", "fits"}
# Some spreadsheets split at a semicolon, a tab or a line end whatever the quotes say.
_INNER_FORMULA = re.compile(r"(?<=[;\t\r\n])(?=[\s\"]*[=+\-@])")


def sweep_table(answer: SweepAnswer) -> str:
    # Rows with the same columns share one tuple of their names.
    layouts: dict[tuple[str, ...], tuple[str, ...]] = {}
    rows = []
    for point in answer.points:
        cells = _cells(point)
        names = tuple(cells)
        rows.append((layouts.setdefault(names, names), tuple(cells.values())))
    columns = list(dict.fromkeys(name for names in layouts for name in names))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*map(_as_text, columns), "warnings", "problem"])
    for point, (names, values) in zip(answer.points, rows, strict=True):
        codes = " ".join(notice.code for notice in getattr(point.result, "warnings", ()))
        row = [*map(dict(zip(names, values, strict=True)).get, columns), codes]
        row.append(point.problem and point.problem.detail)
        writer.writerow([_as_text(cell) if isinstance(cell, (str, bool)) else cell for cell in row])
    return text.getvalue()


def _cells(point: SweepPoint) -> dict[str, Any]:
    cells: dict[str, Any] = dict(point.parameters)
    if point.result:
        _flatten(vars(point.result), "", cells)
    return cells


def _flatten(fields: dict[Any, Any], prefix: str, cells: dict[str, Any]) -> None:
    """Nulls and lists of plain numbers get no column."""
    for name, value in fields.items():
        path = f"{prefix}{name}"
        if value is None or name in _LEFT_OUT:
            continue
        if isinstance(value, (float, int, str)):
            cells.setdefault(path, value)
        elif not isinstance(value, list):
            _flatten(value if isinstance(value, dict) else vars(value), f"{path}.", cells)
        elif value and not isinstance(value[0], float | None):
            _flatten(dict(enumerate(value)), f"{path}.", cells)


def _as_text(cell: str | bool) -> str:
    """An apostrophe goes before whatever a spreadsheet might take for a formula, a number or a date."""
    if isinstance(cell, bool):
        return str(cell).lower()
    cell = _INNER_FORMULA.sub("'", cell)
    return f"'{cell}" if cell and not cell[0].isalpha() else cell
