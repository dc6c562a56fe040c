"""What the values of a status column mean. A bare 1 or yes means nothing until a name or an option says."""

from collections.abc import Iterable
from difflib import get_close_matches

from ninefold.arrays import Booleans
from ninefold.errors import InvalidRequestError
from ninefold.records.spreadsheet import words
from ninefold.records.spreadsheet.column import Column
from ninefold.records.spreadsheet.grid import listed, shown
from ninefold.records.spreadsheet.options import FitFileOptions

_MOST_SPELLINGS = 1_000
_TRUTHS = {frozenset("tf"): {"f": "false"}, frozenset("sn"): {"s": "si"}}


def read_failed(column: Column, options: FitFileOptions, *, with_intervals: bool) -> Booleans:
    """Whether each row is a failure."""
    if column.is_dated:
        return ~column.says(words.NO_END)
    remedy = (
        "means neither failed nor censored. Correct it, or list it in `failed_value` or `censored_value`."
    )
    return column.read(_failed_by_cell(column, options, with_intervals), remedy, "failed_value") > 0


def _failed_by_cell(column: Column, options: FitFileOptions, with_intervals: bool) -> dict[str, bool]:
    """A cell that says neither is left out."""
    if len(column.distinct) > _MOST_SPELLINGS:
        detail = f"Column {column.label} has too many different values for a status; name another."
        raise InvalidRequestError.at("/status_column", detail)
    plain = {cell: words.plain(cell) for cell in column.distinct}
    # Beside T, an F is false and no failure; beside N, an S is sí and no suspension.
    truths = _TRUTHS.get(frozenset(plain.values()) - {""}, {})
    plain = {cell: truths.get(value, value) for cell, value in plain.items()}
    values = list(dict.fromkeys(plain.values()))
    meanings = dict.fromkeys(words.FAILED | {"left censored"}, True) | dict.fromkeys(words.CENSORED, False)
    # Beside failures, it is the test that is complete.
    if any(value.startswith("fail") for value in values):
        del meanings["complete"]
    # Elsewhere `left` may be a unit that went away, and a letter anything.
    if with_intervals or "right" in values:
        meanings |= dict.fromkeys(words.LEFT | words.INTERVAL, True) | {"r": False}
    if (yes_is_failure := _polarity(column.name)) is not None:
        meanings |= dict.fromkeys(words.YES, yes_is_failure) | dict.fromkeys(words.NO, not yes_is_failure)
    failed, censored = _listed(options.failed_value, truths), _listed(options.censored_value, truths)
    if failed & censored:
        raise InvalidRequestError.at("/censored_value", "This is in `failed_value` too; give it once.")
    meanings |= dict.fromkeys(failed, True) | dict.fromkeys(censored, False)
    if bool(failed) != bool(censored):
        meanings |= _the_rest(values, failed or censored, bool(censored), meanings)
    elif not failed:
        _refuse_codes(column, [value for value in values if value and value not in meanings], values)
    return {cell: meanings[value] for cell, value in plain.items() if value in meanings}


def _polarity(name: str) -> bool | None:
    """Whether a yes under this name is a failure. `censor` and `status` are used both ways."""
    called = words.name_tokens(name) - {"is", "has", "right", "unit", "flag", "indicator"}
    if len(called) == 1 and called <= words.FAILURE | words.SURVIVAL:
        return called <= words.FAILURE
    return None


def _listed(option: str | None, truths: dict[str, str]) -> set[str]:
    values = {truths.get(each, each) for each in map(words.plain, option.split(",") if option else ())}
    return values | {""} if "blank" in values else values


def _the_rest(
    values: Iterable[str], given: set[str], failed: bool, known: dict[str, bool]
) -> dict[str, bool]:
    """One option settles a column of two values; a third may be a slip, and needs the other option."""
    for side, opposite in ((words.YES, words.NO), (words.NO, words.YES)):
        if given <= side:
            extra = {"2"} if given == {"1"} and set(values) <= {"1", "2", ""} else set()
            return dict.fromkeys(side, not failed) | dict.fromkeys(opposite | extra, failed)
    rest = [value for value in values if value and value not in given]
    if given == {"blank", ""} and failed:
        # As in a column of failure modes.
        return {value: True for value in rest if value not in known}
    if len(rest) != 1:
        return {}
    [other] = rest
    is_slip = get_close_matches(other, given, cutoff=0.8) and not any(each in other for each in given)
    is_plausible = given & set(values) or known.get(other, failed) == failed
    return {other: failed} if is_plausible and not is_slip else {}


def _refuse_codes(column: Column, unknown: list[str], values: list[str]) -> None:
    """A column with no word that is known is a code; one with a few strange cells has them named instead."""
    if not unknown or (
        len(unknown) < len(list(filter(None, values))) and not all(map(str.isdecimal, unknown))
    ):
        return
    codes = listed([*map(shown, sorted(filter(None, values)))], 10)
    raise InvalidRequestError.at(
        "/failed_value",
        f"Column {column.label} holds {codes}, and the file does not say which means failed and "
        "which censored. Give the one that means failed as `failed_value`."
        + (" If these are numbers of units, give the column as `count_column`." if len(values) > 2 else ""),
    )
