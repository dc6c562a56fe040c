"""A sweep as CSV: a row for each point, and a column for each parameter and index."""

import csv
import io
import json
import re
from typing import Any

from ninefold import progress
from ninefold.analyses.index_paths import find, schema_of
from ninefold.analyses.places import Json, Place
from ninefold.analyses.readings import read
from ninefold.analyses.sweep.contract import SweepAnswer
from ninefold.schema import Answer

_NO_FIGURES = {"operation", "warnings", "seconds", "version", "unconverged"}
_LEFT_OUT = _NO_FIGURES | {"fits", "curve", "cut_sets", "groups"}
_NOTES = ("warnings", "problem", "unconverged")
# Some spreadsheets split at a semicolon, a tab or a line end whatever the quotes say.
_INNER_FORMULA = re.compile(r"(?<=[;\t\r\n])(?=[\s\"]*[=+\-@])")
# In English, German, French, Spanish, Italian, Portuguese and Dutch.
_MONTH = (
    "jan|ene|gen|f[eé][bv]|m[aä]r|mrz|mrt|maa|a[pbv]r|ma[yig]|mei|ju[nli]|giu|lug|aug|ago|aoû|se[pt]|o[cku]t|"
    "ott|nov|d[eéi][cz]"
)
_TRUTH = "true|false|wahr|falsch|vrai|faux|verdade[i]?ro|falso|vero|waar|onwaar"
_DATE_OR_TRUTH = re.compile(
    rf"(?:(?:{_MONTH})[^\W\d]{{0,7}}[\s.,/-]*\d[\d\s.,/:-]*|{_TRUTH})\s*", re.IGNORECASE
)


def sweep_table(result: type[Answer], answer: SweepAnswer | str | bytes) -> str:
    """From the answer or its JSON. Each point becomes a row as it is read, which takes little memory."""
    # Rows with the same columns share one tuple of their names.
    layouts: dict[tuple[str, ...], tuple[str, ...]] = {}

    def as_row(fields: Json) -> Any:
        if "problem" not in fields or "result" not in fields:
            return fields
        progress.checkpoint()
        cells = _cells(fields, result)
        names = tuple(cells)
        return layouts.setdefault(names, names), tuple(cells.values())

    text = answer.model_dump_json() if isinstance(answer, SweepAnswer) else answer
    sweep = json.loads(text, object_hook=as_row)
    units = _own_units(sweep)
    columns = []
    for name in dict.fromkeys(name for names in layouts for name in names if name not in _NOTES):
        columns += [name, f"{name}.unit"] if f"{name}.unit" in units else [name]
    columns += _NOTES
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(map(_as_text, columns))
    for names, values in sweep["points"]:
        row = map((units | dict(zip(names, values, strict=True))).get, columns)
        writer.writerow([_as_text(cell) if type(cell) in (str, bool) else cell for cell in row])
    return table.getvalue()


def _own_units(sweep: Json) -> dict[str, str]:
    """A column for each parameter whose unit the column `time_unit` does not give."""
    common = {values[names.index("time_unit")] for names, values in sweep["points"] if "time_unit" in names}
    units = sweep.get("units", {}).items()
    return {f"{name}.unit": unit for name, unit in units if unit and {unit.removeprefix("per ")} != common}


def _cells(point: Json, kind: type[Answer]) -> Json:
    if not (result := point["result"]):
        return {**point["parameters"], "problem": point["problem"]["detail"]}
    figures: Json = {}
    _flatten(result, "", figures)
    unconverged = result["solution"].get("unconverged", ())
    if unconverged or result["warnings"]:
        top = Place(result, schema_of(kind))
        for path, value in figures.items():
            if type(value) is float and value in (0, 1):
                figures[path] = read(find(top, path)).value
    codes = " ".join(notice["code"] for notice in result["warnings"])
    cells: Json = point["parameters"] | figures | point["parameters"]
    return cells | {"warnings": codes, "unconverged": " ".join(unconverged)}


def _flatten(fields: dict[Any, Any], prefix: str, cells: Json) -> None:
    """Nulls and lists of plain numbers get no column."""
    for name, value in fields.items():
        if value is None or name in _LEFT_OUT:
            continue
        if type(value) is dict:
            _flatten(value, f"{prefix}{name}.", cells)
        elif type(value) is not list:
            cells[f"{prefix}{name}"] = value
        elif value and type(value[0]) is dict:
            _flatten(dict(enumerate(value)), f"{prefix}{name}.", cells)


def _as_text(cell: Any) -> str:
    """An apostrophe goes before what a spreadsheet might take for a formula, number, date or truth value."""
    if isinstance(cell, bool):
        return str(cell).lower()
    text = _INNER_FORMULA.sub("'", cell)
    return f"'{text}" if text and (not text[0].isalpha() or _DATE_OR_TRUTH.fullmatch(text)) else text
