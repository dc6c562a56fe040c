"""One column of a table: what its name and its cells look like, and how a bad cell is named."""

import math
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from itertools import compress, islice, pairwise

import numpy as np

from ninefold.arrays import Booleans, Floats, Integers
from ninefold.errors import Fault, InvalidRequestError
from ninefold.records.spreadsheet import dates, words
from ninefold.records.spreadsheet.grid import shown
from ninefold.records.spreadsheet.numbers import Spelling, proven_mark, spelling, time_spelling

MAX_NAMED_CELLS = 20
_SAMPLE = 200
"""Cells that tell what a column is."""
_FEW = 12
_STATUS_WORDS = words.FAILED | words.CENSORED | {"left", "left censored", "interval", "interval censored"}
_YEARS = (1900, 2100)


def _mostly(test: Callable[[str], object], cells: list[str]) -> bool:
    return bool(cells) and 2 * sum(map(bool, map(test, cells))) >= len(cells)


def rough_numbers(cells: list[str]) -> Floats:
    """Good enough to compare columns. NaN for what is no time."""
    spellings = {cell: found for cell in set(cells) if (found := time_spelling(cell))}
    mark = proven_mark(spellings.values()) or "point"
    known = {cell: found.value(mark) for cell, found in spellings.items()}
    known |= {cell: math.inf for cell in set(cells) - known.keys() if words.plain(cell) in words.INFINITE}
    return np.array([known.get(cell) for cell in cells], dtype=float)


class Column:
    def __init__(self, place: int, name: str, cells: list[str], row_numbers: list[int]) -> None:
        self.place, self.name, self.cells, self.row_numbers = place, name, cells, row_numbers
        self.label = shown(name) if name else str(place + 1)
        self.words = words.name_tokens(name)
        self.units = {words.UNITS[word] for word in words.units_in(name)}
        """That its name speaks of, in seconds."""
        self.sample = list(islice(filter(None, cells), _SAMPLE))

    def only(self, kept: Booleans) -> "Column":
        return Column(
            self.place, self.name, list(compress(self.cells, kept)), list(compress(self.row_numbers, kept))
        )

    def is_called(self, vocabulary: frozenset[str], others: frozenset[str] = words.FILLER) -> bool:
        """Whether its name has a word of `vocabulary`, and none but those and `others`."""
        return bool(self.words & vocabulary) and self.words <= vocabulary | others

    @cached_property
    def distinct(self) -> dict[str, None]:
        return dict.fromkeys(self.cells)

    @cached_property
    def values(self) -> set[str]:
        """The distinct values if they are few, and otherwise some of them."""
        return {words.plain(cell) for cell in islice(filter(None, self.distinct), _FEW)}

    @cached_property
    def spellings(self) -> dict[str, Spelling]:
        return {cell: found for cell in self.distinct if (found := time_spelling(cell))}

    @cached_property
    def filled(self) -> list[str]:
        """The sample, without what stands for a time that is missing or has not come."""
        absent = words.NO_TIME
        cells = (cell for cell in self.distinct if cell[:1].isdigit() or words.plain(cell) not in absent)
        return list(islice(cells, _SAMPLE))

    @property
    def spread_out(self) -> list[str]:
        """Cells from all over the column, in the same rows for every column."""
        return self.cells[:: 1 + len(self.cells) // _SAMPLE]

    @cached_property
    def numbers(self) -> Floats:
        return rough_numbers(self.spread_out)

    @property
    def rises(self) -> bool:
        return len(self.cells) > 2 and bool((self.numbers[1:] > self.numbers[:-1]).all())

    @cached_property
    def is_numeric(self) -> bool:
        return _mostly(spelling, self.sample)

    @cached_property
    def holds_times(self) -> bool:
        """Numbers or durations that are no dates."""
        return (self.is_numeric or _mostly(time_spelling, self.filled)) and not self.is_dated

    @cached_property
    def is_dated(self) -> bool:
        if self.words & words.DATE and self.may_be_dated(dates.SERIALS):
            return True
        return not self.is_numeric and _mostly(dates.is_date, self.filled[:_FEW])

    def may_be_dated(self, serials: tuple[int, int]) -> bool:
        """Whether it holds only numbers such as programs store for dates."""
        if self.units or self.words & (words.LIFE | words.DURATION) or not self.filled:
            return False
        return all(dates.from_number(each, serials) for each in rough_numbers(self.filled).tolist())

    @property
    def holds_years(self) -> bool:
        is_year = (
            cell.isdecimal() and len(cell) == 4 and _YEARS[0] <= int(cell) <= _YEARS[1]
            for cell in self.filled
        )
        return bool(self.filled) and self.units <= {words.UNITS["year"]} and all(is_year)

    @cached_property
    def may_be_time_of_day(self) -> bool:
        is_named = self.words <= words.TIME_OF_DAY
        return is_named and _mostly(lambda cell: dates.time_of_day(cell) is not None, self.filled[:_FEW])

    @property
    def is_flag(self) -> bool:
        return bool(self.values) and self.values <= words.YES | words.NO

    @property
    def is_coded(self) -> bool:
        return self.is_flag or (self.values == {"1", "2"} and len(self.sample) > 2)

    @property
    def is_whole(self) -> bool:
        return self.is_numeric and all(value.isdecimal() for value in self.values)

    @cached_property
    def has_status_words(self) -> bool:
        known = [len(cell) < 30 and words.plain(cell) in _STATUS_WORDS for cell in self.sample]
        # A grade from A to F, a sex or a side is no status.
        is_strange = self.values == {"left", "right"} or any(
            len(each) == 1 for each in self.values - _STATUS_WORDS
        )
        return 2 * sum(known) > len(known) and not (is_strange and self.name) and not self.is_dated

    @property
    def numbers_rows(self) -> bool:
        digits = all(cell.isdecimal() and len(cell) < 10 for cell in self.sample)
        return digits and len(self.sample) > 2 and all(int(b) - int(a) == 1 for a, b in pairwise(self.sample))

    @property
    def is_label(self) -> bool:
        return self.numbers_rows or self.name == "#" or bool(self.words & (words.IDENTIFIER | words.CALENDAR))

    def says(self, vocabulary: Collection[str]) -> Booleans:
        """For each row, whether its cell is one of these."""
        worded = (cell for cell in self.distinct if not cell[:1].isdigit())
        return self._among({cell for cell in worded if words.plain(cell) in vocabulary})

    @property
    def has_plus(self) -> Booleans:
        return self._among({cell for cell, found in self.spellings.items() if found.plus})

    def _among(self, cells: set[str]) -> Booleans:
        return np.fromiter(map(cells.__contains__, self.cells), bool, len(self.cells))

    def kinds(self) -> tuple[list[str], Integers]:
        """Its different values, whatever their letter case, and which of them each row has."""
        names: dict[str, tuple[int, str]] = {}
        places = {cell: names.setdefault(words.folded(cell), (len(names), cell))[0] for cell in self.distinct}
        return [name for _, name in names.values()], np.array([places[cell] for cell in self.cells])

    def read(self, known: Mapping[str, float], remedy: str, option: str = "") -> Floats:
        """Each row's value. No cell is dropped: one that is not `known` is refused."""
        if any(cell not in known for cell in self.distinct):
            self.refuse(np.array([cell not in known for cell in self.cells]), remedy, option)
        return np.fromiter(map(known.__getitem__, self.cells), float, len(self.cells))

    def refuse(self, bad: Booleans, remedy: str, option: str = "") -> None:
        if bad.any():
            places = np.flatnonzero(bad)[:MAX_NAMED_CELLS]
            pointer = f"/{option}" if option else ""
            raise InvalidRequestError(Fault(pointer, f"{self.where(place)} {remedy}") for place in places)

    def where(self, place: int) -> str:
        content = shown(self.cells[place]) if self.cells[place] else "an empty cell"
        return f"Row {self.row_numbers[place]:,}, column {self.label}: {content}"
