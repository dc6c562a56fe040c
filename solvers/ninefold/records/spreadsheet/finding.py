"""Takes the columns whose meaning is plain, for the roles that the user left open.

Where several columns may hold the times, the likeliest is taken, and `doubts` then asks about the others.
"""

import numpy as np

from ninefold.errors import InvalidRequestError
from ninefold.records.spreadsheet import dates, looks, words
from ninefold.records.spreadsheet.column import Column
from ninefold.records.spreadsheet.roles import Roles, labels


def find_roles(roles: Roles) -> None:
    _find_survivors(roles)
    _find_totals(roles)
    _find_status_and_count(roles)
    roles.take("entry", "the ages at which watching began", looks.like_entry)
    if "exposure" not in roles:
        _find_bounds(roles)
        _find_dates(roles)
        _find_time(roles)
    if roles.options.failed_value or roles.options.censored_value:
        roles.take("status", "the status", lambda column: len(column.values) <= 2)
        roles.need("status", "No column looks like a status.")
    _find_unit(roles)
    _find_times_of_day(roles)


def free_times(roles: Roles) -> list[Column]:
    """The free columns named as times. Beside dates or lives, `10:30` under `time` is a time of day."""
    is_of_day = any(each.is_dated or each.words & (words.LIFE | words.IN_USE) for each in roles.columns)
    return roles.those(lambda each: looks.like_time(each) and not (is_of_day and each.may_be_time_of_day))


def _find_survivors(roles: Roles) -> None:
    """Survivors beside failures: as two columns of counts beside the times, or as two columns of times."""
    is_given = "survivor" in roles
    survivors = [roles["survivor"]] if is_given else roles.those(looks.like_survivors)
    has_status = roles.those(lambda column: column.has_status_words)
    if not is_given and (not survivors or not roles.is_open("survivor") or "end" in roles or has_status):
        return
    # A column of counts has zeros, which a column of times does not.
    has_zeros = "0" in survivors[0].distinct
    times = [each for each in (roles.first("time", "end", "upper"),) if each] or [
        each
        for each in roles.free
        if (
            looks.like_time(each)
            or looks.like_bound(each, words.UPPER)
            or (has_zeros and looks.may_be_time(each))
        )
        and each not in survivors
        and not looks.like_failure_counts(each)
    ]
    counts = [roles["count"]] if "count" in roles else roles.those(looks.like_failure_counts)
    if times and counts and (is_given or (looks.like_failure_counts(counts[0]) and not survivors[0].units)):
        roles.take("survivor", "the survivors", survivors.__contains__)
        roles.take("count", "the numbers of failures", counts.__contains__)
        return
    if roles.first("lower", "upper"):
        if is_given:
            roles.need("count", "Beside intervals, the survivors need the number of failures.")
        return
    if not any(map(looks.like_time, times)) and "time" not in roles:
        times = [each for each in roles.those(looks.like_failure_times) if each not in survivors]
    # `censored` beside `failure time` may as well be a status, which only its values tell.
    is_coded = any(each.is_coded for each in (*times, *survivors))
    if is_given or (times and all(map(looks.like_failure_times, times)) and not is_coded):
        roles.take("survivor", "the survivors", survivors.__contains__)
        roles.take("time", "the failures' times", times.__contains__)


def _find_totals(roles: Roles) -> None:
    """The units inspected or the time at risk, beside a number of failures."""
    failures = roles.those(looks.like_failure_counts)
    if "count" in roles or failures:
        roles.take("inspected", "the numbers inspected", looks.like_inspected)
    if "count" in roles or not all(each.is_coded for each in failures):
        roles.take("exposure", "the time at risk", lambda each: "exposure" in each.words and each.holds_times)
    if total := roles.first("inspected", "exposure"):
        tests = looks.like_failure_counts, lambda column: column.is_called(words.COUNT)
        roles.take("count", "the numbers of failures", *tests)
        roles.need("count", f"Column {total.label} needs the number of failures beside it.")


def _find_status_and_count(roles: Roles) -> None:
    if "survivor" in roles:
        return
    # The last column left is needed for the times.
    has_others = len(roles.free) > 1 or roles.first("time", "end", "upper", "lower")
    roles.take(
        "status",
        "the status",
        lambda column: looks.named_status(column) and column.has_status_words,
        lambda column: looks.named_status(column) and column.is_flag and has_others,
        lambda column: looks.named_status(column) and column.is_numeric and has_others,
        lambda column: column.has_status_words,
        lambda column: looks.named_status(column) and column.sample and has_others,
    )
    # Beside a status, a number of failures is no number of units: a survivor's is 0.
    failures = frozenset() if "status" in roles else words.FAILURE
    roles.take(
        "count",
        "the counts",
        lambda column: looks.named_count(column, words.STATUS),
        lambda column: looks.named_count(column, failures),
        lambda column: looks.like_count(column, words.EQUIPMENT | failures),
        lambda column: column.words in ({"number", "in", "state"}, {"number", "of", "units"}),
    )


def _find_bounds(roles: Roles) -> None:
    lowers = roles.those(lambda column: looks.like_bound(column, words.LOWER))
    uppers = roles.those(lambda column: looks.like_bound(column, words.UPPER))
    # Beside a column of times they may as well be the limits of a test, or two sides of a vehicle.
    has_rival = roles.first("time", "end") or set(free_times(roles)) - {*lowers, *uppers}
    if not roles.first("lower", "upper") and (has_rival or not lowers or not uppers):
        return
    for role in ("lower", "upper"):
        roles.rename("end" if "end" in roles else "time", role)
    roles.take("lower", "the lower ends", lowers.__contains__)
    roles.take("upper", "the upper ends", uppers.__contains__, looks.like_time)
    for role in ("lower", "upper"):
        roles.need(role, "An interval needs both its ends.")
    if roles.first("time", "end"):
        detail = "The ends of the intervals are the times, so remove this."
        raise InvalidRequestError.at("/time_column" if "time" in roles else "/end_column", detail)


def _find_dates(roles: Roles) -> None:
    """Lives are taken from a start and an end if the user says so, or if the file has no other times."""
    time, start = roles.first("time"), roles.first("start")
    if time and (time.is_dated or (start and (not start.is_dated or time.may_be_dated(dates.SERIALS)))):
        roles.rename("time", "end")
    has_times = roles.first("time", "upper")
    is_asked = roles.first("start", "end") or any(
        roles[role].is_dated for role in ("lower", "upper", "entry") if role in roles
    )
    is_offered = (roles.those(looks.like_start) and roles.those(looks.like_end)) or (
        "id" in roles and roles.those(lambda column: column.is_dated)
    )
    rivals = free_times(roles) or roles.those(
        lambda each: looks.may_be_time(each) and looks.vaguely_named(each)
    )
    if not is_asked and (not is_offered or has_times or (rivals and not roles.options.as_of)):
        return
    roles.take("start", "the start dates", looks.like_start)
    if has_times:
        return
    roles.take("end", "the end dates", lambda each: looks.like_end(each) and each.filled, looks.like_end)
    if roles.first("start", "id"):
        roles.take("end", "the end dates", lambda column: column.is_dated)
    if roles.first("start", "end"):
        roles.need("end", "A life needs an end as well as a start.")
        if "id" not in roles:
            roles.need("start", f"Column {roles.main.label} says when lives ended, but not when they began.")


def _find_time(roles: Roles) -> None:
    if roles.first("time", "end", "upper"):
        return
    named, dated = free_times(roles), roles.those(lambda column: column.is_dated)
    # Beside the dates of events, a number under another name may be anything.
    has_events = not all(map(looks.like_start, dated))
    found = roles.those(
        lambda column: column in named and not column.is_flag,
        lambda column: column in named,
        lambda column: looks.like_unreadable_time(column) and (column.sample or not has_events),
        lambda column: looks.may_be_time(column) and (looks.vaguely_named(column) or not has_events),
        lambda column: len(roles.free) == 1 and not dated and not column.words & words.OTHER_QUANTITY,
    )
    if found:
        # Of two that are the ends of intervals, or an entry and a time, this is the later.
        roles.assign("time", max(found, key=lambda column: np.nansum(column.numbers)))
    elif len(dated) > 1:
        detail = (
            f"These columns hold dates: {labels(dated)}. Name the one on which a life or a repair began in "
            "`start_column`, and the one on which it ended in `end_column`."
        )
        raise roles.ask(dated, ["start", "end", "entry", "lower", "upper"], detail)
    elif dated:
        detail = (
            f"Column {dated[0].label} holds dates, and no column looks like ages. If one does hold them, "
            "name it in `time_column`. If the rows are the repeated failures of named units, give "
            "`id_column` and `end_column`. Otherwise add the date on which each life began."
        )
        raise roles.ask(roles.free, ["time", "start", "end", "id"], detail)
    else:
        detail = (
            f"No column looks like ages, durations or dates. The columns are: {labels(roles.columns)}. "
            "Name one in `time_column`; or, if they are garbled, give `delimiter` or `encoding`."
        )
        raise roles.ask(roles.free, ["time"], detail)


def _find_unit(roles: Roles) -> None:
    main = roles.main
    if main.holds_times and not main.units:
        roles.take(
            "unit",
            "the units of time",
            lambda column: looks.like_units(column) and column.words & words.UNIT,
            lambda column: looks.like_units(column) and column.place == main.place + 1 and not column.name,
        )


def _find_times_of_day(roles: Roles) -> None:
    """A time of day that follows a date is a part of it."""
    dated = {
        column.place: role for role, column in roles.taken.items() if role != "status" and column.is_dated
    }
    for column in roles.those(lambda column: column.place - 1 in dated and column.may_be_time_of_day):
        roles.assign(f"{dated[column.place - 1]} time", column)
