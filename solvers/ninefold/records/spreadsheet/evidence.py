"""Signs that a column with no role would change the fit, from how it stands to the columns that have one."""

import math
import re
from collections import defaultdict
from itertools import pairwise, product

import numpy as np

from ninefold.arrays import Floats
from ninefold.records.spreadsheet import dates, looks, words
from ninefold.records.spreadsheet.column import Column, rough_numbers
from ninefold.records.spreadsheet.finding import free_times
from ninefold.records.spreadsheet.roles import Roles

_BY_CHANCE = 1e-3
"""A pattern that rows paired at random would show less often than this is taken as meant."""
_TAG = re.compile(r"[^\W\d_]+[-_ /#]?\d[\w\-]*")


def _chose_times(roles: Roles) -> bool:
    return bool("time" in roles.given or {"start", "end"} <= roles.given or roles.first("exposure", "upper"))


def _in_order(first: Floats, second: Floats) -> bool:
    return bool((first < second).any() and not (first > second).any())


def _holds_dates(column: Column, roles: Roles) -> bool:
    """Where the start is a year or a serial number, other such numbers are dates too."""
    if column.is_dated or "start" not in roles or not roles["start"].is_numeric:
        return column.is_dated
    return column.holds_years or (
        column.may_be_dated(dates.USUAL_SERIALS) and not column.words & words.IDENTIFIER
    )


def _may_be_age(column: Column) -> bool:
    is_other = column.is_label or column.words & words.OTHER_QUANTITY or column.is_coded
    return (
        looks.like_time(column) or (column.holds_times and not is_other)
    ) and not column.may_be_time_of_day


# A second column of times


def is_tied(column: Column, roles: Roles) -> bool:
    """It lies on one side of the times in every row, which the ranges of the two do not explain."""
    if not _may_be_age(column) or not (known := np.isfinite(column.numbers + roles.main.numbers)).any():
        return False
    low, high = sorted((column.numbers[known], roles.main.numbers[known]), key=sum)
    is_a_copy = np.allclose(low * high.sum(), high * low.sum(), rtol=0.02)
    if is_a_copy or not _in_order(low, high):
        return False
    # In rising order, each high value must draw one of the low values that it reaches and that are left.
    drawn, reached = np.arange(len(low)), np.searchsorted(np.sort(low), np.sort(high), side="right")
    return bool(np.log((reached - drawn) / (len(low) - drawn)).sum() < math.log(_BY_CHANCE))


def interval_end(column: Column, roles: Roles) -> bool:
    if _holds_dates(column, roles):
        return "start" in roles and looks.names_last_seen(column)
    if not _may_be_age(column) or "exposure" in roles or len(column.distinct) == 1:
        return False
    uppers = roles.those(looks.may_be_upper) if looks.may_be_lower(column) else []
    if any(_in_order(column.numbers, each.numbers) for each in uppers):
        return True
    low, high = (
        (column, roles.main) if _in_order(column.numbers, roles.main.numbers) else (roles.main, column)
    )
    if not _in_order(low.numbers, high.numbers):
        return False
    if looks.may_be_lower(low) or looks.may_be_upper(high) or np.isinf(high.numbers).any():
        return True
    # A survivor's interval has no upper end, or the same age at both.
    is_related = looks.like_time(column) or is_tied(column, roles)
    is_open = np.isnan(high.numbers) & ~np.isnan(low.numbers) & is_related
    if "status" not in roles:
        return bool(is_open.any())
    statuses = np.array(roles["status"].spread_out, dtype=object)
    has_one_end = is_open | (low.numbers == high.numbers)
    return any(has_one_end[statuses == each].all() and sum(statuses == each) > 1 for each in set(statuses))


def entry(column: Column, roles: Roles) -> bool:
    if _holds_dates(column, roles):
        return "start" in roles and bool(column.words & words.WATCH - {"first"})
    if column.values == {"0"} or column.numbers_rows or not (looks.may_be_entry(column) or "upper" in roles):
        return False
    if column.words & words.ENTRY and (column.is_flag or _may_be_age(column)):
        return True
    is_related = looks.may_be_entry(column) or looks.like_time(column) or is_tied(column, roles)
    return is_related and _may_be_age(column) and _in_order(column.numbers, roles.main.numbers)


def tied_time(column: Column, roles: Roles) -> bool:
    return not _chose_times(roles) and is_tied(column, roles)


def other_time(column: Column, roles: Roles) -> bool:
    main = roles.main
    if _chose_times(roles):
        return False
    if looks.like_time(column):
        return not column.is_flag and column in free_times(roles)
    is_paired = "survivor" in roles and not looks.like_failure_counts(main) and looks.like_failure_times(main)
    is_guess = (
        "time" in roles and (main.may_be_time_of_day or not words.names_time(main.name)) and not is_paired
    )
    return is_guess and looks.may_be_time(column)


def unreadable_time(column: Column, roles: Roles) -> bool:
    return not _chose_times(roles) and bool(column.filled) and looks.like_unreadable_time(column)


def units(column: Column, roles: Roles) -> bool:
    return looks.like_units(column) and roles.main.holds_times and not roles.main.units


# Dates


def survivors_dates(column: Column, roles: Roles) -> bool:
    """It has dates for just the rows that have no end."""
    if "end" not in roles or not column.is_dated or not column.words & (words.SEEN | words.SURVIVAL):
        return False
    return bool((column.says(words.NO_END) != roles["end"].says(words.NO_END)).all())


def other_date(column: Column, roles: Roles) -> bool:
    return (
        "end" in roles
        and (column.may_be_time_of_day or _holds_dates(column, roles))
        and not _chose_times(roles)
    )


def serial_dates(times: Column, roles: Roles) -> bool:
    is_found = "time" in roles and not _chose_times(roles) and "unit" not in roles
    return is_found and len(times.filled) > 2 and times.may_be_dated(dates.USUAL_SERIALS)


def rival_dates(times: Column, roles: Roles) -> bool:
    """The times are not named as lives, and are not the gaps between the file's start and end dates."""
    if _chose_times(roles) or "time" not in roles or times.words & (words.LIFE | words.IN_USE):
        return False
    ends = roles.those(lambda column: looks.like_end(column) and column.filled)
    pairs = list(product(roles.those(looks.like_start)[:3], ends[:3]))
    return bool(pairs) and not any(_are_gaps(times, *pair) for pair in pairs)


def _are_gaps(times: Column, start: Column, end: Column) -> bool:
    """In some order of dates and some unit, nearly all agree but for rounding."""
    day = words.UNITS["day"]
    for order in dates.ORDERS:
        if known := dates.read_dates({*start.spread_out, *end.spread_out}, order):
            first, last = (
                np.array(list(map(known.get, each.spread_out)), dtype=float) for each in (start, end)
            )
            gaps = last - first
        else:
            gaps = (end.numbers - start.numbers) * (words.UNITS["year"] if start.holds_years else day)
        for unit in times.units or set(words.UNITS.values()):
            if (abs(gaps - times.numbers * unit) <= unit + day).sum() > 0.8 * np.isfinite(gaps).sum() > 0:
                return True
    return False


# Statuses and counts


def status(column: Column, roles: Roles) -> bool:
    if not roles.is_open("status"):
        return False
    if column.is_dated:
        return "end" not in roles and looks.like_end(column) and bool(column.says(words.NO_END).any())
    return looks.may_be_status(column) or (bool(roles.first("end", "id")) and looks.like_reason(column))


def failure_counts(column: Column, roles: Roles) -> bool:
    is_counted = (
        roles.first("status", "survivor", "inspected", "exposure") or roles.options.count_column == "none"
    )
    numbers_failures = column.numbers_rows or column.words in ({"failure", "no"}, {"failure", "number"})
    is_count = (
        looks.like_failure_counts(column) and column.is_whole and not (column.is_flag or numbers_failures)
    )
    return is_count and not is_counted


def count(column: Column, roles: Roles) -> bool:
    return roles.is_open("count") and looks.may_count(column)


def _counts_only_failures(roles: Roles) -> bool:
    return "count" in roles and not roles.first("status", "survivor", "inspected", "exposure", "upper")


def inspected(column: Column, roles: Roles) -> bool:
    if not _counts_only_failures(roles) or not column.is_whole or column.is_label:
        return False
    is_named = looks.may_count(column) or column.words & (words.INSPECTED | words.AT_RISK)
    is_of_failures = "count" in roles.given or roles["count"].words & words.FAILURE
    return bool(is_named and is_of_failures) and _in_order(roles["count"].numbers, column.numbers)


def exposure(times: Column, roles: Roles) -> bool:
    """Failures grouped by age come in order of age. Totals come one to a unit, a model or a site."""
    if not _counts_only_failures(roles) or "time" not in roles:
        return False
    if times.words & words.FLEET and times.units:
        return True
    if not roles["count"].words & words.FAILURE or {"time", "count"} <= roles.given:
        return False
    names = roles.those(lambda each: not each.is_numeric and len(each.distinct) == len(each.cells) > 1)
    return bool(names or (times.numbers[1:] < times.numbers[:-1]).any())


# Several lives on one clock


def running_clock(column: Column, roles: Roles) -> bool:
    """It repeats, and the times of each of its values run on."""
    if not roles.is_open("id") or len(column.distinct) == len(column.cells) or column.is_dated:
        return False
    if column.words & (words.CATEGORY | words.OTHER_QUANTITY) and not column.words & {
        "id",
        "position",
        "tag",
    }:
        return False
    is_named, is_tagged = bool(column.words & words.EQUIPMENT), all(map(_TAG.fullmatch, column.sample))
    if not (is_named or is_tagged or _closes_with_survivors(column, roles)):
        return False
    rows: defaultdict[str, list[int]] = defaultdict(list)
    for place, cell in enumerate(column.cells):
        rows[cell].append(place)
    pairs = [pair for cell, places in rows.items() if cell for pair in pairwise(places)]
    if "start" in roles:
        starts, ends = roles["start"].cells, roles.main.cells
        return any(starts[one] == starts[other] and ends[one] != ends[other] for one, other in pairs)
    times = rough_numbers(roles.main.cells)
    earlier, later = times[np.array(pairs, dtype=int).reshape(-1, 2).T]
    # In a file sorted by time every value's times rise, and in a short one they may by chance.
    is_telling = 0.5 ** len(pairs) < _BY_CHANCE and not (times[1:] >= times[:-1]).all()
    if not is_telling and (roles.main.words & words.SPELL or (is_tagged and not is_named)):
        return False
    return _in_order(earlier, later) or (len(pairs) > 3 and _in_order(later, earlier))


def one_clock(times: Column, roles: Roles) -> bool:
    """The times are named as a running total, only rise, and are not each another unit's."""
    if _chose_times(roles) or "time" not in roles or not times.words & words.RUNNING_TOTAL:
        return False
    return times.rises and not roles.those(lambda each: each.words & words.EQUIPMENT)


def _closes_with_survivors(column: Column, roles: Roles) -> bool:
    """One status ends the rows of each of its values, and stands nowhere else."""
    if "status" not in roles or len(column.distinct) < 4:
        return False
    statuses = roles["status"].cells
    last = set(dict(zip(column.cells, statuses, strict=True)).values())
    return len(last) == 1 and statuses.count(last.pop()) == len(column.distinct)
