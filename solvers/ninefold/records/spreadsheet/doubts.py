"""Accounts for every column: one that has no role, and could change the fit, is asked about.

The two tables are the whole list of what is suspected. A column that passes them all is ignored.
"""

from collections.abc import Callable
from typing import NamedTuple

from ninefold.records.spreadsheet import evidence, looks
from ninefold.records.spreadsheet.column import Column
from ninefold.records.spreadsheet.roles import Roles


class Doubt(NamedTuple):
    applies: Callable[[Column, Roles], bool]
    roles: str
    """Those that may settle it. The first is the one suspected; a column or `none` for it lifts the doubt."""
    question: str
    """Follows the column's name. `{main}` is the name of the times. No advice may lead to a biased fit."""


_TWO_TIMES = (
    "may hold times as well as {main}. If each failure came between the two, give them as `lower_column` "
    "and `upper_column`. If one is the age at which watching began, give it as `entry_column`. If they are "
    "a meter's readings, give `start_column` and `end_column`. Only if one alone tells of the lives, name "
    "it in `time_column`."
)
_OF_OTHER_COLUMNS = (
    Doubt(
        evidence.survivors_dates,
        "survivor",
        "has dates where {main} has none. If the units were last seen working then, give it as "
        "`survivor_column`.",
    ),
    Doubt(
        evidence.interval_end,
        "lower upper entry",
        "looks like one end of an interval, which {main} alone would misstate. If each failure came between "
        "two ages or dates, give them as `lower_column` and `upper_column`.",
    ),
    Doubt(
        evidence.entry,
        "entry start",
        "may say when watching began. If a unit that failed before then would be missing from the file, give "
        "that age or date as `entry_column`. If it is a meter's reading as the life began, give "
        "`start_column` and `end_column`.",
    ),
    Doubt(
        evidence.inspected,
        "inspected survivor exposure",
        "may count the units among which the failures were found. If each was inspected once, at that age, "
        "give it as `inspected_column`. If the same units were followed from row to row, list those last "
        "seen working at each age as `survivor_column`. If the times are totals, give `exposure_column`.",
    ),
    Doubt(
        evidence.failure_counts,
        "count inspected survivor exposure",
        "may count failures. If so, give it as `count_column`, and say where the other units are: "
        "`inspected_column` if so many were inspected at each age, `survivor_column` if so many were last "
        "seen working, or `exposure_column` if the times are totals.",
    ),
    Doubt(evidence.status, "status", "may tell failures from survivors. If so, give it as `status_column`."),
    Doubt(evidence.count, "count", "may hold counts of units. If so, give it as `count_column`."),
    Doubt(evidence.units, "unit", "may hold each row's unit of time. If so, give it as `unit_column`."),
    Doubt(evidence.tied_time, "lower upper entry start end time", _TWO_TIMES),
    Doubt(evidence.other_time, "time lower upper entry start end", _TWO_TIMES),
    Doubt(
        evidence.unreadable_time,
        "time",
        "is named like the times, but its cells are no numbers. Correct them, or name the right column in "
        "`time_column`.",
    ),
    Doubt(
        evidence.other_date,
        "start end entry lower",
        "may also tell when lives began or ended. Name the two dates that do in `start_column` and "
        "`end_column`. If it says when watching began, give it as `entry_column`.",
    ),
    Doubt(
        evidence.running_clock,
        "id",
        "repeats, and the times of each of its values run on, as on a unit's clock. If they are on one, give "
        "it as `id_column`, and the gaps are fitted.",
    ),
)
_OF_THE_TIMES = (
    Doubt(
        evidence.exposure,
        "exposure time",
        "may hold total times at risk. If so, give it as `exposure_column`. Only if the units of a row "
        "failed at that very age, and none survived, give `exposure_column` as `none`.",
    ),
    Doubt(
        evidence.one_clock,
        "id time",
        "looks like one unit's running clock. If so, add a column that names the unit and give it as "
        "`id_column`, and the gaps are fitted. Only if each row is another unit, name it in `time_column`.",
    ),
    Doubt(
        evidence.serial_dates,
        "end start time",
        "looks like a spreadsheet's numbers for dates. If so, give it as `end_column`, and the dates on "
        "which the lives began as `start_column`. Only if these are ages, name it in `time_column`.",
    ),
    Doubt(
        evidence.rival_dates,
        "time start end",
        "holds other times than those between the file's start and end dates. To fit it, name it in "
        "`time_column`. To fit the dates, give `start_column` and `end_column`.",
    ),
)


def account_for_columns(roles: Roles) -> None:
    dismissal = " If it has no bearing on the fit, list it in `ignore_columns`."
    for doubt in _OF_OTHER_COLUMNS:
        _ask(doubt, roles, roles.free, dismissal)
    for doubt in _OF_THE_TIMES:
        _ask(doubt, roles, [roles.main], "")
    if tied := roles.those(lambda column: looks.like_time(column) and evidence.is_tied(column, roles)):
        roles.notes.append(
            f"Column {tied[0].label} was ignored. If it is the other end of an interval, or the age at which "
            "watching began, the fit is biased: give `lower_column` and `upper_column`, or `entry_column`."
        )


def _ask(doubt: Doubt, roles: Roles, columns: list[Column], ending: str) -> None:
    suspected, *_ = settling = doubt.roles.split()
    # A column found for one of these may be the wrong one, so there the evidence looks at who chose it.
    if suspected not in ("time", "start", "count") and (suspected in roles or suspected in roles.given):
        return
    for column in columns:
        if doubt.applies(column, roles):
            detail = f"Column {column.label} {doubt.question.format(main=roles.main.label)}{ending}"
            raise roles.ask(
                [column, roles.main] if "{main}" in doubt.question else [column], settling, detail
            )
