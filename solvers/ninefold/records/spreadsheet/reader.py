"""From a file to a request to `/fit`.

    bytes → grid (text, workbook) → table → roles (given, finding, doubts) → ages → lives (layouts)

No cell is dropped, and no column that could change the fit is passed over: each is used, or asked about.
"""

import math
from itertools import repeat
from typing import Any

import numpy as np

from ninefold.arrays import Floats, Integers
from ninefold.errors import InvalidRequestError
from ninefold.records.fitting.contract import FitRequest
from ninefold.records.fitting.inputs import MAX_GROUPS
from ninefold.records.spreadsheet import words
from ninefold.records.spreadsheet.ages import Ages
from ninefold.records.spreadsheet.doubts import account_for_columns
from ninefold.records.spreadsheet.finding import find_roles
from ninefold.records.spreadsheet.grid import MAX_BYTES, Grid
from ninefold.records.spreadsheet.layouts import read_exposures, read_lives
from ninefold.records.spreadsheet.options import FitFileOptions
from ninefold.records.spreadsheet.roles import Roles
from ninefold.records.spreadsheet.table import read_table
from ninefold.records.spreadsheet.text import read_text
from ninefold.records.spreadsheet.workbook import ZIP, read_workbook
from ninefold.validation import parse

_UNREADABLE = (b"\xd0\xcf\x11\xe0", b"%PDF", b"\x1f\x8b")


def read_records(content: bytes, options: FitFileOptions) -> FitRequest:
    """A refusal carries the file's `columns`, if it got as far as to find them."""
    if len(content) > MAX_BYTES:
        raise InvalidRequestError.at("", f"The file is over {MAX_BYTES // 10**6} MB; remove unused columns.")
    if content.startswith(_UNREADABLE):
        detail = "This is an old or locked workbook, a PDF or an archive. Save the sheet as CSV or .xlsx."
        raise InvalidRequestError.at("", detail)
    grid = read_workbook(content, options.sheet) if content.startswith(ZIP) else read_text(content, options)
    roles = Roles(read_table(grid, options), options)
    try:
        roles.take_given()
        find_roles(roles)
        account_for_columns(roles)
        skipped = _skip_blank_times(roles) if options.skip_blank_times else 0
        _refuse_totals(roles)
        ages = Ages(roles)
        records = _exposures(roles, ages) if "exposure" in roles else _lives(roles, ages)
        if options.as_of and "end" not in roles:
            roles.notes.append(
                "`as_of` was not used, since the lives were not taken from start and end dates."
            )
        source = _source(grid, roles) | {"decimal": ages.amounts.mark, "skipped_rows": skipped}
        settings = options.model_dump(include={"family", "shape", "confidence"})
        return parse(FitRequest, {**records, **settings, "time_unit": ages.unit, "source": source})
    except InvalidRequestError as error:
        columns = [each | {"could_be": roles.asked.get(each["number"] - 1, [])} for each in roles.described()]
        raise InvalidRequestError(error.faults, extensions={"columns": columns}) from None


def _skip_blank_times(roles: Roles) -> int:
    """A blank end is no missing time, but a blank start is."""
    needed = [
        roles[role].says(words.BLANK) for role in ("time", "exposure", "lower", "upper") if role in roles
    ]
    is_blank = np.logical_and.reduce(needed) if needed else np.zeros(len(roles.main.cells), dtype=bool)
    if "survivor" in roles and not roles.counts_survivors:
        is_blank &= roles["survivor"].says(words.BLANK)
    if "start" in roles:
        is_blank |= roles["start"].says(words.BLANK)
    if is_blank.all():
        raise InvalidRequestError.at("/skip_blank_times", "No row has a time. Name the right `time_column`.")
    if skipped := int(is_blank.sum()):
        roles.keep_rows(~is_blank)
        roles.notes.append(
            f"Rows with no time were left out: {skipped:,}. If they are units still running, the fit is too "
            "short."
        )
    return skipped


def _refuse_totals(roles: Roles) -> None:
    """Without a status to be missing, a subtotal would pass for a failure."""
    if "status" not in roles and (first := roles.columns[0]) is not roles.main:
        first.refuse(first.says(words.TOTALS), "marks a row of totals; remove the row.")


def _lives(roles: Roles, ages: Ages) -> dict[str, Any]:
    rows, lives = read_lives(roles, ages)
    if "group" in roles or lives.entry.any() or lives.is_interval.any():
        order = np.argsort(rows, kind="stable")
        lower, upper, entry, counts = (each[order] for each in lives)
        lists = {
            "lower": lower.tolist(),
            "upper": [None if each == math.inf else each for each in upper.tolist()],
            "entry": entry.tolist() if entry.any() else None,
            "count": _whole(counts) if (counts != 1).any() else None,
            "group": _groups(roles, rows[order]),
        }
        return {"record_lists": lists}
    failed, survived = lives.where(lives.failed), lives.where(~lives.failed)
    times = {"failures": failed.lower.tolist(), "censored": survived.lower.tolist()}
    if "count" not in roles:
        return times
    return {**times, "failure_counts": _whole(failed.counts), "censored_counts": _whole(survived.counts)}


def _exposures(roles: Roles, ages: Ages) -> dict[str, Any]:
    times, failures = read_exposures(roles, ages)
    rows = np.flatnonzero(times)
    totals = zip(
        times[rows].tolist(), _whole(failures[rows]), _groups(roles, rows) or repeat(None), strict=False
    )
    return {"exposures": [{"time": time, "failures": count, "group": name} for time, count, name in totals]}


def _whole(counts: Floats) -> list[int]:
    return [int(each) for each in counts.tolist()]


def _groups(roles: Roles, rows: Integers) -> list[str] | None:
    if not (column := roles.first("group")):
        return None
    names, groups = column.kinds()
    if len(names) > MAX_GROUPS:
        detail = f"Column {column.label} has over {MAX_GROUPS} different values. Name one with fewer."
        raise roles.ask([column], ["group"], detail)
    return [names[each][:200] or "(blank)" for each in groups[rows].tolist()]


def _source(grid: Grid, roles: Roles) -> dict[str, Any]:
    named = {role: roles.first(role) for role in ("status", "count", "survivor")} | {"time": roles.main}
    described = roles.described()
    return {
        "encoding": grid.encoding,
        "delimiter": grid.delimiter,
        "sheet": grid.sheet,
        "header_row": roles.table.header_row,
        "rows": len(roles.main.cells),
        **{f"{role}_column": column and column.label.strip("`") for role, column in named.items()},
        "columns": described,
        "ignored_columns": [each["name"] or str(each["number"]) for each in described if not each["option"]],
        "notes": roles.notes,
    }
