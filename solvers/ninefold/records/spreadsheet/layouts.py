"""From the columns that have a role to lives. Each layout of a file is one function."""

import math
from typing import NamedTuple

import numpy as np

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.records.fitting.lives import Lives
from ninefold.records.spreadsheet import words
from ninefold.records.spreadsheet.ages import Ages
from ninefold.records.spreadsheet.roles import Roles
from ninefold.records.spreadsheet.status import read_failed


class _Spans(NamedTuple):
    rows: Integers
    """The row of the table that each comes from."""
    lower: Floats
    upper: Floats
    counts: Floats


def read_lives(roles: Roles, ages: Ages) -> tuple[Integers, Lives]:
    """Each life's row of the table, and the lives."""
    layouts = {"inspected": _inspected_once, "upper": _intervals, "id": _gaps, "survivor": _survivors_apart}
    layout = next((each for role, each in layouts.items() if role in roles), _times)
    rows, lower, upper, count = layout(roles, ages)
    entry = np.zeros(len(rows))
    if column := roles.first("entry"):
        # A blank is a unit that was watched from new.
        entry = np.nan_to_num(ages.of("entry"), posinf=math.inf)[rows]
        is_late = (count > 0) & Lives(lower, upper, entry, count).enters_too_late
        remedy = (
            "is after the life's end, so watching cannot have begun then. Correct it, or the `entry_column`."
        )
        column.refuse(np.isin(np.arange(len(column.cells)), rows[is_late]), remedy, "entry_column")
        if "entry" not in roles.given:
            roles.notes.append(f"Column {column.label} was taken as the age at which watching began.")
    return rows[count > 0], Lives(lower, upper, entry, count).where(count > 0)


def read_exposures(roles: Roles, ages: Ages) -> tuple[Floats, Floats]:
    """Each row's time at risk, and its failures."""
    times, failures = _finite(roles, "exposure", ages.of("exposure")), ages.amounts.counts(roles["count"])
    roles["exposure"].refuse((times == 0) & (failures > 0), "is no time in which to fail. Correct it.")
    return times, failures


def _times(roles: Roles, ages: Ages) -> _Spans:
    """A time or an end, and perhaps a status and a count."""
    times, failed = _ends(roles, ages)
    lower = times
    if status := roles.first("status"):
        remedy = "needs both ends of the interval. Give them as `lower_column` and `upper_column`."
        status.refuse(
            failed & status.says(words.INTERVAL) & ("right" in status.values), remedy, "lower_column"
        )
        # Without an R, an L may be a leak.
        left = words.LEFT if status.values & {"r", "right"} else words.LEFT - {"l"}
        lower = np.where(failed & status.says(left), 0, times)
    if roles.main.words & words.INSPECTED and (lower == times).all():
        roles.notes.append(
            f"Failures were taken to happen at the very time in column {roles.main.label}. If they were only "
            "found then, the fit is too long: give them the status `left censored`."
        )
    return _Spans(np.arange(len(times)), lower, np.where(failed, times, math.inf), _counts(roles, ages))


def _ends(roles: Roles, ages: Ages) -> tuple[Floats, Booleans]:
    """The age at which each row ends, and whether by a failure."""
    role, column, status = "end" if "end" in roles else "time", roles.main, roles.first("status")
    times = ages.of(role)
    is_open = ~np.isfinite(times) & (role == "end")
    if status:
        failed = read_failed(status, roles.options, with_intervals=False)
        for is_marked, mark in ((is_open, "no end"), (column.has_plus, "a plus")):
            remedy = f"has {mark}, which marks a survivor, but the status says failed."
            column.refuse(failed & is_marked, remedy)
    else:
        failed = ~is_open & ~column.has_plus
        _note_missing_status(roles, failed)
    if role == "time":
        return _finite(roles, role, times), failed
    if is_open.any():
        if (last := ages.on_the_last_day()) is None:
            if "end" not in ages.moments and not ages.counts_years:
                column.refuse(
                    is_open, "gives no reading. Fill in the last one, also of a unit that still runs."
                )
            remedy = "gives no end. If the unit was still running, give the date of the records as `as_of`."
            column.refuse(np.arange(len(times)) == is_open.argmax(), remedy, "as_of")
        else:
            times = np.where(is_open, last, times)
    return times, failed


def _note_missing_status(roles: Roles, failed: Booleans) -> None:
    if "status" in roles.given:
        return
    if "end" in roles and not roles.main.words & words.FAILURE:
        roles.notes.append(
            "Every row with an end was taken as a failure. If some units were removed while they still "
            "worked, say so in a `status_column`."
        )
    elif failed.all() and (len(roles.columns) > 1 or roles.main.words & words.SURVIVAL - words.IN_USE):
        roles.notes.append(
            "No column tells failures from survivors, so every row was taken as a failure. If one does, give "
            "it as `status_column`."
        )


def _intervals(roles: Roles, ages: Ages) -> _Spans:
    """Two ends, and perhaps a status that says how they are meant or the numbers failed and withdrawn."""
    lower, upper, status = ages.of("lower"), ages.of("upper"), roles.first("status")
    low, high, has_upper = roles["lower"], roles["upper"], np.isfinite(upper)
    low.refuse(np.isinf(lower), "is no age at which the unit worked. Give a number, or 0.")
    low.refuse(
        np.isnan(lower) & ~has_upper,
        "has no upper end beside it either. Fill in one, or give `skip_blank_times`.",
        "skip_blank_times",
    )
    failed = read_failed(status, roles.options, with_intervals=True) if status else has_upper & ~high.has_plus
    if status:
        is_left = failed & status.says(words.LEFT)
        # With one end, a left-censored or an exact row has it in either column.
        upper = np.where((is_left | status.says({"exact"})) & ~(has_upper & (upper > 0)), lower, upper)
        lower = np.where(status.says({"exact"}) & np.isnan(lower), upper, lower)
        low.refuse(is_left & (lower > 0) & (lower < upper), "begins an interval, but the status says left.")
        lower = np.where(is_left, 0, lower)
        high.refuse(failed & ~np.isfinite(upper), "gives no upper end, but the status says failed.")
    # Some tools give a survivor's age in the upper column only.
    lower = np.where(
        ~failed & has_upper & (np.isnan(lower) | ~(lower[~failed] > 0).any()), upper, np.nan_to_num(lower)
    )
    high.refuse(
        failed & (upper < lower), f"is below the lower end in column {low.label}. Correct one of them."
    )
    if (~failed & has_upper & (upper > lower)).any():
        roles.notes.append(f"A survivor was taken to have worked until its lower end, in column {low.label}.")
    if "survivor" in roles:
        high.refuse(~failed, "gives no upper end, at which the survivors were last seen. Fill it in.")
        failures, survivors = _failures_and_survivors(roles, ages)
        return _joined((lower, upper, failures), (upper, upper + math.inf, survivors))
    return _Spans(np.arange(len(lower)), lower, np.where(failed, upper, math.inf), _counts(roles, ages))


def _inspected_once(roles: Roles, ages: Ages) -> _Spans:
    """Of so many units of an age, so many had failed at some time before."""
    role, column = "end" if "end" in roles else "time", roles["inspected"]
    times = _finite(roles, role, ages.of(role))
    inspected, failures = ages.amounts.counts(column), ages.amounts.counts(roles["count"], may_be_blank=True)
    roles["count"].refuse(failures > inspected, f"is more than were inspected, in column {column.label}.")
    is_cumulative = len(times) > 2 and np.ptp(inspected) == 0 and (np.diff(failures) >= 0).all()
    if "inspected" not in roles.given and (_falls_by(inspected, failures) or is_cumulative):
        detail = (
            f"Column {column.label} may count the same units at every age. If so, give a row to each "
            "interval between inspections, with `lower_column` and `upper_column`. If each unit was "
            "inspected only once, give it as `inspected_column`."
        )
        raise roles.ask([column], ["inspected"], detail)
    return _joined((0 * times, times, failures), (times, times + math.inf, inspected - failures))


def _survivors_apart(roles: Roles, ages: Ages) -> _Spans:
    """The numbers that failed and that were last seen at each time, or the two kinds of time side by side."""
    role, column = "end" if "end" in roles else "time", roles["survivor"]
    times = ages.of(role)
    if not roles.counts_survivors:
        later = ages.of("survivor")
        failed, outlived = np.isfinite(times), np.isfinite(later)
        roles.main.refuse(roles.main.has_plus, f"has a plus, as a survivor does. Move it to {column.label}.")
        if role == "end":
            column.refuse(~failed & ~outlived, "gives no date, and the row has no end either. Fill in one.")
            outlived &= ~failed
        counts = _counts(roles, ages)
        return _joined(
            (times, times, counts * failed), (later, np.full(len(times), math.inf), counts * outlived)
        )
    failures, survivors = _failures_and_survivors(roles, ages)
    times = _finite(roles, role, times)
    return _joined((times, times, failures), (times, times + math.inf, survivors))


def _failures_and_survivors(roles: Roles, ages: Ages) -> tuple[Floats, Floats]:
    column = roles["survivor"]
    failures, survivors = (ages.amounts.counts(each, may_be_blank=True) for each in (roles["count"], column))
    if "survivor" not in roles.given and _falls_by(survivors, failures):
        detail = (
            f"Column {column.label} falls by the failures of each row, like a running number of units "
            "alive. It must hold the units last seen at that time: keep only its last value. If it already "
            "does, give it as `survivor_column`."
        )
        raise roles.ask([column], ["survivor"], detail)
    return failures, survivors


def _gaps(roles: Roles, ages: Ages) -> _Spans:
    """Rows on each unit's clock. A life begins at its row's start or the unit's last end, if later."""
    times, failed = _ends(roles, ages)
    roles["id"].refuse(roles["id"].says({""}), "names no unit. Fill in every row.")
    units, has_origin = roles["id"].kinds()[1], "start" in roles or "end" not in roles
    starts = ages.starts() if "start" in roles and "end" in roles else np.zeros(len(times))
    rows = np.lexsort((~failed, starts + times, units))
    times, failed, starts, units = times[rows], failed[rows], starts[rows], units[rows]
    is_first = np.diff(units, prepend=-1) != 0
    begun = np.where(is_first, 0, np.maximum(np.roll(times, 1) + (np.roll(starts, 1) - starts), 0))
    lives, kept = np.maximum(times - begun, 0), has_origin | ~is_first
    if not has_origin:
        roles.notes.append(
            "A unit's first row only starts its clock, since no `start_column` says when it was new."
        )
    spans = _Spans(rows, lives, np.where(failed, lives, math.inf), 1.0 * kept)
    is_running = failed & np.roll(is_first, -1)
    if failed.all() and (last := ages.on_the_last_day()) is not None:
        roles.notes.append("Each unit was taken to run from its last failure until `as_of`.")
        since = np.maximum(last[rows] - times, 0)
        running = (since, since + math.inf, 1.0 * is_running)
        both = _joined((spans.lower, spans.upper, spans.counts), running)
        return both._replace(rows=rows[both.rows])
    if is_running.any():
        roles.notes.append(
            "Some units' clocks end at a failure. If they ran on, the fit is too short: give each a last "
            "row as a survivor or, in a file of failures' dates alone, give `as_of`."
        )
    return spans


def _joined(*parts: tuple[Floats, Floats, Floats]) -> _Spans:
    """Of parts that each have the lower end, the upper end and the count of every row."""
    lower, upper, count = map(np.concatenate, zip(*parts, strict=True))
    return _Spans(np.tile(np.arange(len(parts[0][0])), len(parts)), lower, upper, count)


def _counts(roles: Roles, ages: Ages) -> Floats:
    return ages.amounts.counts(roles["count"]) if "count" in roles else np.ones(len(roles.main.cells))


def _falls_by(left: Floats, failures: Floats) -> bool:
    """As in a life table, where a running number of units alive would count each of them many times."""
    falls = -np.diff(left)
    return bool(
        len(falls) > 1
        and falls.any()
        and any((falls == each).all() for each in (failures[1:], failures[:-1]))
    )


def _finite(roles: Roles, role: str, times: Floats) -> Floats:
    column, is_blank, status = roles[role], np.isnan(times), roles.first("status")
    remedy = "gives no time. Fill in the unit's age, also if it is still running."
    column.refuse(np.isinf(times), remedy)
    if status and is_blank.any():
        statuses = status.kinds()[1]
        # Leaving out all the rows of one status would bias the fit.
        column.refuse(is_blank & ~np.isin(statuses, statuses[~is_blank]), remedy)
    column.refuse(
        is_blank, f"{remedy} If such rows are no records, give `skip_blank_times`.", "skip_blank_times"
    )
    return times
