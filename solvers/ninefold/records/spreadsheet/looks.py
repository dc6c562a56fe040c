"""What a column looks like by itself: by its name and its cells, whatever stands beside it."""

from ninefold.records.spreadsheet import dates, words
from ninefold.records.spreadsheet.column import Column

_COUNTING = words.COUNT | words.MAYBE_COUNT | (words.FILLER - {"code", "type"}) | {"no", "total"}
_ABOUT_A_TIME = words.TIME | words.FILLER | words.UNITS.keys()
_ABOUT_A_BOUND = _ABOUT_A_TIME | words.BOUND


# Times


def like_time(column: Column) -> bool:
    is_other = column.words & words.OTHER_QUANTITY and not column.units
    return words.names_time(column.name) and column.holds_times and not is_other


def like_unreadable_time(column: Column) -> bool:
    is_other = column.words & (words.CATEGORY | words.UNIT) or column.may_be_time_of_day
    return words.names_time(column.name) and not (column.is_dated or column.holds_times or is_other)


def may_be_time(column: Column) -> bool:
    is_other = column.is_label or column.is_flag or column.words & words.OTHER_QUANTITY
    is_count = column.name and may_count(column)
    return column.holds_times and not (is_other or is_count or column.may_be_time_of_day)


def vaguely_named(column: Column) -> bool:
    """Its name says nothing against its being the times, or nothing that can be understood here."""
    return column.words <= words.VAGUE | words.FAILURE or not words.folded(column.name).isascii()


def like_failure_times(column: Column) -> bool:
    return bool(column.words & words.FAILURE) and _numeric_or_empty(column)


def like_survivors(column: Column) -> bool:
    return bool(column.words & words.SURVIVAL) and _numeric_or_empty(column)


def like_units(column: Column) -> bool:
    """A lone S, Y or D is a status."""
    return bool(column.values - {"s", "y", "d"}) and column.values <= words.UNITS.keys()


def _numeric_or_empty(column: Column) -> bool:
    return (column.is_numeric or not column.sample) and not column.is_dated


# Starts and ends


def like_start(column: Column) -> bool:
    return _names_start(column) and bool(column.filled) and _like_dates(column)


def like_end(column: Column) -> bool:
    is_named = column.words & words.END or "out" in column.words
    is_other = _names_start(column) or column.words & (words.START - {"from"} | words.LAST)
    return bool(is_named and not is_other) and (_like_dates(column) or not column.filled)


def _names_start(column: Column) -> bool:
    is_named = (
        column.words & words.START or {"in", "service"} <= column.words or column.words == {"date", "in"}
    )
    return bool(is_named) and not column.words & (words.WATCH - {"first"} | {"out"} | words.END - {"to"})


def _like_dates(column: Column) -> bool:
    is_coded = column.holds_years or column.may_be_dated(dates.USUAL_SERIALS)
    return column.is_dated or (is_coded and not words.names_time(column.name))


def like_bound(column: Column, side: frozenset[str]) -> bool:
    return column.is_called(side, _ABOUT_A_BOUND - {"right"}) and (column.holds_times or not column.filled)


def may_be_lower(column: Column) -> bool:
    return names_last_seen(column) or column.is_called(words.MAYBE_LOWER, _ABOUT_A_BOUND)


def may_be_upper(column: Column) -> bool:
    return column.is_called(words.MAYBE_UPPER, _ABOUT_A_BOUND) or column.words == {"to"}


def names_last_seen(column: Column) -> bool:
    return bool(column.words & words.LAST and column.words & words.SEEN) and "since" not in column.words


def like_entry(column: Column) -> bool:
    """A bare `entry` that only rises may number the rows of a log."""
    if not column.is_called(words.ENTRY, _ABOUT_A_TIME | {"left", "late", "delayed", "t"}):
        return False
    counts_rows = column.words == {"entry"} and column.is_whole and column.rises
    is_other = counts_rows or (column.is_flag and not column.units)
    return column.holds_times and not (is_other or column.may_be_time_of_day)


def may_be_entry(column: Column) -> bool:
    others = _ABOUT_A_BOUND | words.SEEN | {"when", "on", "since", "left"}
    return column.is_called(words.WATCH | words.START - {"since"}, others)


# Statuses and counts


def named_status(column: Column) -> bool:
    vocabulary = words.STATUS | words.FAILURE | words.SURVIVAL
    if not column.is_called(vocabulary, words.FILLER | words.YES | words.NO) or column.is_dated:
        return False
    # Many different numbers under `failures`, or large ones, are times or counts.
    is_varied = column.is_numeric and (len(column.values) > 3 or (column.numbers > 3).any())
    return not is_varied or bool(column.words & words.STATUS)


def may_be_status(column: Column) -> bool:
    is_coded = len(column.values) == 2 and column.is_coded and not column.words & words.IDENTIFIER
    is_named = column.words & (words.SURVIVAL | {"status", "censor", "cens", "censoring"})
    # As in a column of failure modes, where some rows say censored.
    is_worded = any(len(value) > 2 for value in column.values & words.CENSORED)
    return bool(is_coded or is_named or is_worded)


def like_reason(column: Column) -> bool:
    """For a removal, which may have been a planned one."""
    said = {word for value in column.values for word in value.split()}
    is_mode = column.words & words.FAILURE and column.sample and "" in column.distinct
    return bool(column.words & words.REASON or said & words.PLANNED or is_mode)


def named_count(column: Column, of: frozenset[str]) -> bool:
    return column.is_called(words.COUNT, _COUNTING | of)


def like_count(column: Column, of: frozenset[str]) -> bool:
    """Under a vague name, counts have a 1 among them; but ones and zeros alone may be a status."""
    is_vague = column.words and column.words <= (_COUNTING | of) - {"weight", "weights", "number"}
    return bool(is_vague) and may_count(column) and "1" in column.distinct and column.values != {"0", "1"}


def may_count(column: Column) -> bool:
    is_named = column.is_called(words.MAYBE_COUNT | words.FAILURE, _COUNTING) or column.words & words.COUNT
    return bool(is_named or not column.name) and column.is_whole and not column.numbers_rows


def like_failure_counts(column: Column) -> bool:
    return column.is_called(words.FAILURE, _COUNTING) and _numeric_or_empty(column)


def like_inspected(column: Column) -> bool:
    is_named = column.is_called(frozenset({"inspected", "examined"}), _COUNTING)
    return is_named and column.is_whole and not column.is_flag
