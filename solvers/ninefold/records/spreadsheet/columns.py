"""Which columns hold the times, the status, the counts and the survivors."""

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple

from ninefold.errors import InvalidRequestError
from ninefold.records.spreadsheet import words
from ninefold.records.spreadsheet.numbers import spelling
from ninefold.records.spreadsheet.options import FitFileOptions
from ninefold.records.spreadsheet.table import Table
from ninefold.records.spreadsheet.text import shown

_SAMPLE = 200
_FEW = 12
_OPTIONS = ("time_column", "status_column", "count_column", "survivor_column")
_STATUS_WORDS = words.FAILED | words.CENSORED
_COUNTING = words.COUNT | words.MAYBE_COUNT | (words.FILLER - {"code", "type"}) | {"no", "total"}


class Roles(NamedTuple):
    """Places of columns. With `survivors` and `counts`, both count units; `survivors` alone holds times."""

    time: int
    status: int | None = None
    counts: int | None = None
    survivors: int | None = None


class _Column:
    """What a column's name and cells suggest."""

    def __init__(self, place: int, name: str, cells: Sequence[str]) -> None:
        self.place, self.name, self.cells = place, name, cells
        self.words = words.name_tokens(name)
        self.sample = list(islice(filter(None, cells), _SAMPLE))

    def is_called(self, vocabulary: frozenset[str], others: frozenset[str] = words.FILLER) -> bool:
        return bool(self.words & vocabulary) and self.words <= vocabulary | others

    @cached_property
    def is_numeric(self) -> bool:
        return bool(self.sample) and 2 * sum(map(bool, map(spelling, self.sample))) >= len(self.sample)

    @cached_property
    def values(self) -> set[str]:
        """The distinct values if they are few, and otherwise some of them."""
        return {words.plain(cell) for cell in islice(dict.fromkeys(filter(None, self.cells)), _FEW)}

    @property
    def is_flag(self) -> bool:
        return bool(self.values) and self.values <= words.YES | words.NO

    @property
    def is_coded(self) -> bool:
        return self.is_flag or (self.values == {"1", "2"} and len(self.sample) > 2)

    @cached_property
    def has_status_words(self) -> bool:
        known = [len(cell) < 30 and words.plain(cell) in _STATUS_WORDS for cell in self.sample]
        # A grade from A to F, or a sex, is no status.
        strange = {value for value in self.values - _STATUS_WORDS if len(value) == 1}
        return 2 * sum(known) > len(known) and not (strange and self.name)

    @property
    def numbers_rows(self) -> bool:
        digits = all(cell.isdecimal() and len(cell) < 10 for cell in self.sample)
        return digits and len(self.sample) > 2 and all(int(b) - int(a) == 1 for a, b in pairwise(self.sample))

    @property
    def is_label(self) -> bool:
        return self.numbers_rows or self.name == "#" or bool(self.words & (words.IDENTIFIER | words.CALENDAR))


class _Finder:
    def __init__(self, table: Table, options: FitFileOptions) -> None:
        self.table, self.options = table, options
        self.free = {
            place: _Column(place, name, cells)
            for place, (name, cells) in enumerate(zip(table.names, table.columns, strict=True))
            if name or any(cells)
        }
        self.given = {option: self._named(option) for option in _OPTIONS if getattr(options, option)}

    def _named(self, option: str) -> int | None:
        text, names = getattr(self.options, option), self.table.names
        places = [place for place, name in enumerate(names) if words.folded(name) == words.folded(text)]
        if not places and text.lower() == "none" and option != "time_column":
            return None
        if not places and text.isascii() and len(text) == 1 and text.isalpha():
            places = [ord(text.lower()) - ord("a")]
        elif not places and text.isdecimal():
            places = [int(text) - 1]
        if len(places) > 1:
            raise self.ask(option, f"Several columns are named {shown(text)}. Give the number of one.")
        if not places or not 0 <= places[0] < len(names):
            raise self.ask(
                option, f"The file has no column {shown(text)}. It has: {self._labels(range(len(names)))}."
            )
        if self.free.pop(places[0], None) is None:
            raise self.ask(
                option, f"Column {self.table.label(places[0])} is empty, or given for two purposes."
            )
        return places[0]

    def _labels(self, places: Sequence[int]) -> str:
        return ", ".join(map(self.table.label, places[:20])) + (", …" if len(places) > 20 else "")

    @staticmethod
    def ask(option: str, detail: str) -> InvalidRequestError:
        return InvalidRequestError.at(f"/{option}", detail)

    def those(self, test: Callable[[_Column], bool]) -> list[int]:
        return [place for place, column in self.free.items() if test(column)]

    def take(self, option: str, what: str, *tests: Callable[[_Column], bool]) -> int | None:
        """The column that the option names, or else the only one to pass the first test that any passes."""
        if option in self.given:
            return self.given[option]
        places = next(filter(None, map(self.those, tests)), [])
        if len(places) > 1:
            raise self.ask(
                option, f"Each of these may hold {what}: {self._labels(places)}. Name one in `{option}`."
            )
        return self.free.pop(places[0]).place if places else None

    def doubt(self, option: str, what: str, test: Callable[[_Column], bool]) -> None:
        if option not in self.given and (places := self.those(test)):
            label = self.table.label(places[0])
            raise self.ask(option, f"Column {label} may hold {what}. Give it, or `none`, as `{option}`.")

    def paired(self) -> Roles | None:
        """The roles, if a column of survivors stands beside one of failures. `censored` beside `failure time`
        may as well be a status, which only its values tell."""
        columns, insisted = dict(self.free), self.given.get("survivor_column") is not None
        if not insisted and not (self._may_be_paired() and self.those(_is_for_survivors)):
            return None
        if (survivors := self.take("survivor_column", "the survivors", _is_for_survivors)) is None:
            return None
        counted = self.given.get("count_column") is not None or self.those(_counts_failures)
        time = self.take(
            "time_column",
            "the times",
            lambda column: _is_time(column) and not column.words & words.FAILURE,
            lambda column: bool(counted) and _is_time(column),
            lambda column: bool(counted) and _may_be_time(column) and self._has_zeros(survivors),
            lambda column: bool(column.words & words.FAILURE) and (column.is_numeric or not column.sample),
        )
        count = self.take("count_column", "the numbers of failures", _counts_failures)
        if time is not None and count is not None:
            return Roles(time, None, count, survivors)
        if not insisted:
            is_for_failures = time is not None and words.name_tokens(self.table.names[time]) & words.FAILURE
            if not is_for_failures or any(
                columns[each].is_coded for each in (time, survivors) if each in columns
            ):
                self.free = columns
                return None
        if time is None:
            raise self.ask("time_column", "Name the column of the failures' times in `time_column`.")
        self.doubt("count_column", "counts of units", _may_count)
        if counted and "time_column" not in self.given and (others := self.those(_may_be_time)):
            detail = f"The times may be in {self._labels([*others, time])}. Name one in `time_column`."
            raise self.ask("time_column", detail)
        return Roles(time, None, None, survivors)

    def _may_be_paired(self) -> bool:
        names = map(words.name_tokens, self.table.names)
        return (
            self.given.get("status_column") is None
            and any(each & words.FAILURE and not each & words.SURVIVAL for each in names)
            and not self.those(lambda column: column.has_status_words)
        )

    def _has_zeros(self, place: int) -> bool:
        """A column of counts has zeros, which a column of times does not."""
        return "0" in self.table.columns[place]

    def single(self) -> Roles:
        status = self.take(
            "status_column",
            "the status",
            lambda column: _is_status(column) and column.has_status_words,
            lambda column: _is_status(column) and column.is_flag and len(self.free) > 1,
            lambda column: _is_status(column) and column.is_numeric and len(self.free) > 1,
            lambda column: column.has_status_words,
            lambda column: _is_status(column) and len(self.free) > 1,
        )
        count = self.take(
            "count_column",
            "the counts",
            lambda column: column.is_called(words.COUNT, _COUNTING | words.STATUS),
            lambda column: status is None and column.is_called(words.COUNT, _COUNTING | words.FAILURE),
            _is_count,
            lambda column: column.words in ({"number", "in", "state"}, {"number", "of", "units"}),
        )
        time = self.take("time_column", "the times", _is_time, _may_be_time, lambda _: len(self.free) == 1)
        if time is None:
            labels = self._labels(range(len(self.table.names)))
            raise self.ask(
                "time_column",
                f"No column looks like ages or durations; dates are not read. The columns are: {labels}. "
                "Name one in `time_column`, or give `delimiter` if they were not told apart.",
            )
        if status is None and (self.options.failed_value or self.options.censored_value):
            status = self.take("status_column", "the status", lambda column: len(column.values) <= 2)
            if status is None:
                raise self.ask("status_column", "No column looks like a status; name it in `status_column`.")
        if status is None:
            self.doubt("status_column", "the status", _may_be_status)
        if count is None:
            self.doubt("count_column", "counts of units", _may_count)
        return Roles(time, status, count)


def _is_for_survivors(column: _Column) -> bool:
    return bool(column.words & words.SURVIVAL) and (column.is_numeric or not column.sample)


def _counts_failures(column: _Column) -> bool:
    called = column.is_called(words.FAILURE, _COUNTING)
    return called and (column.is_numeric or not column.sample)


def _is_time(column: _Column) -> bool:
    return words.names_time(column.name) and column.is_numeric


def _may_be_time(column: _Column) -> bool:
    return column.is_numeric and not (
        column.is_label or column.is_flag or (column.name and _may_count(column))
    )


def _is_status(column: _Column) -> bool:
    vocabulary = words.STATUS | words.FAILURE | words.SURVIVAL
    # Many different numbers under `failures` are times or counts.
    varied = column.is_numeric and len(column.values) > 3 and not column.words & words.STATUS
    return column.is_called(vocabulary, words.FILLER | words.YES | words.NO) and not varied


def _may_be_status(column: _Column) -> bool:
    coded = len(column.values) == 2 and column.is_coded
    named = bool(column.words & (words.SURVIVAL | {"status", "censor", "cens"}))
    # As in a column of failure modes, where some rows say censored.
    worded = any(len(value) > 2 for value in column.values & words.CENSORED)
    return named or worded or (coded and not column.words & words.IDENTIFIER)


def _is_count(column: _Column) -> bool:
    """Under a vague name, counts have a 1 among them; but ones and zeros alone may be a status."""
    vague = column.words and not column.words & {"weight", "weights", "number"}
    return bool(vague) and _may_count(column) and "1" in column.cells and column.values != {"0", "1"}


def _may_count(column: _Column) -> bool:
    called = column.is_called(words.MAYBE_COUNT | words.FAILURE, _COUNTING) or bool(
        column.words & words.COUNT
    )
    whole = all(value.isdecimal() for value in column.values)
    return (called or not column.name) and whole and column.is_numeric and not column.numbers_rows


def find_roles(table: Table, options: FitFileOptions) -> Roles:
    finder = _Finder(table, options)
    if None not in (finder.given.get("survivor_column"), finder.given.get("status_column")):
        raise finder.ask("survivor_column", "Give `status_column` or `survivor_column`, not both.")
    return finder.paired() or finder.single()
