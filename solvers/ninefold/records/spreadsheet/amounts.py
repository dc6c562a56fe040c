"""From cells to times and counts: a file's decimal mark, and its units of time."""

from collections.abc import Sequence

import numpy as np

from ninefold.arrays import Floats
from ninefold.errors import InvalidRequestError
from ninefold.records.fitting.inputs import MAX_COUNT
from ninefold.records.spreadsheet import words
from ninefold.records.spreadsheet.column import Column
from ninefold.records.spreadsheet.grid import shown
from ninefold.records.spreadsheet.numbers import Mark, proven_mark
from ninefold.records.spreadsheet.roles import Roles
from ninefold.schema import LARGEST, SMALLEST
from ninefold.units import SECONDS, UnitName

_UNIT_NAMES: dict[int, UnitName] = {seconds: name for name, seconds in SECONDS.items()}
_ANSWER_UNITS: dict[int, UnitName] = {**_UNIT_NAMES, words.WEEK: "day", words.MONTH: "year"}


class Amounts:
    """Reads `columns`, which hold times as numbers or durations.

    A cell's unit is its own, else its row's, else its column's, else another column's, else `usual`.
    """

    def __init__(self, roles: Roles, columns: Sequence[Column], usual: UnitName) -> None:
        self.roles, self.columns, self.notes = roles, columns, roles.notes
        spellings = [found for column in columns for found in column.spellings.values()]
        self.shown_mark = roles.options.decimal or proven_mark(spellings)
        self.mark = self.shown_mark or self._likely_mark()
        self.row_units = self._row_units(roles["unit"]) if "unit" in roles else None
        suffixes = {found.unit for found in spellings}
        in_cells = sorted({words.UNITS[each] for each in suffixes if each})
        self.named = self._named_units(in_cells)
        if "" in suffixes and self.row_units is None:
            self._refuse_several_units(in_cells)
        given, named = roles.options.time_unit, list(self.named.values())
        # Years of installation and removal are years, whatever unit the answer is to have.
        default = SECONDS[given if given and usual != "year" else usual]
        self.bare_unit = named[0] if named else in_cells[0] if len(in_cells) == 1 else default
        stated = [*named, *in_cells, default] if self.row_units is None else [int(self.row_units.min())]
        self.unit = given or _ANSWER_UNITS[stated[0]]
        is_bare = not (named or in_cells or given) and self.row_units is None
        if columns and words.has_other_unit(columns[0].name, is_bare=is_bare):
            self.notes.append(
                f"The numbers in column {columns[0].label} were taken as {self.unit}s, whatever its name "
                "says. Convert them before the law is used beside other times."
            )

    def _refuse_several_units(self, in_cells: list[int]) -> None:
        for column in () if self.roles.options.time_unit else self.columns:
            if len(column.units) > 1 or (len(in_cells) > 1 and not self.named):
                detail = f"Column {column.label} speaks of several units. Give the right `time_unit`."
                raise InvalidRequestError.at("/time_unit", detail)

    def _likely_mark(self) -> Mark:
        """Where every number reads both ways: 1.250 is one and a quarter, or over a thousand."""
        delimiter = self.roles.table.delimiter
        native: Mark = "comma" if delimiter == "semicolon" else "point"
        spellings = {cell: found for column in self.columns for cell, found in column.spellings.items()}
        open_cells = [cell for cell, found in spellings.items() if found.point != found.comma]
        if not open_cells:
            return native
        if all(("." if native == "point" else ",") in cell for cell in open_cells):
            alike = len(open_cells) == len(spellings)
            # No format writes 1.250 beside a bare 875.
            if delimiter == "comma" and (alike or not any(cell[-1] == "0" for cell in open_cells)):
                self.shown_mark = native
                return native
            if alike:
                self.shown_mark = native
                self.notes.append(
                    f"{shown(open_cells[0])} was read as having a decimal {native}. If that mark groups "
                    "thousands, give `decimal`."
                )
                return native
        column = next(each for each in self.columns if open_cells[0] in each.distinct)
        raise InvalidRequestError.at(
            "/decimal",
            f"{column.where(column.cells.index(open_cells[0]))} may have a decimal mark, or one that groups "
            "thousands. Give `decimal` as `point` or `comma`.",
        )

    @staticmethod
    def _row_units(column: Column) -> Floats:
        known = {
            cell: words.UNITS[name] for cell in column.distinct if (name := words.plain(cell)) in words.UNITS
        }
        return column.read(known, "is no unit of time. Write one such as hours, days or months.")

    def _named_units(self, in_cells: list[int]) -> dict[int, int]:
        """By a column's place. `time_unit` overrides a name, unless it cannot be meant to: where names
        differ, speak of weeks or months, or stand beside dates or units in the cells."""
        named = {each.place: min(each.units) for each in self.columns if len(each.units) == 1}
        given, units = self.roles.options.time_unit, set(named.values())
        is_plain = self.row_units is None and not in_cells
        has_dates = any(each.is_dated for role, each in self.roles.taken.items() if role != "status")
        if (
            given
            and is_plain
            and not has_dates
            and len(units) == 1
            and units <= _UNIT_NAMES.keys() - {SECONDS[given]}
        ):
            self.notes.append(
                f"Column {self.columns[0].label} speaks of {_UNIT_NAMES[min(units)]}s, and was read as "
                f"{given}s, as `time_unit` says."
            )
            return {}
        return named

    def times(self, column: Column) -> Floats:
        """In `unit`. NaN for a blank, and infinite for a time that has not come."""
        spellings, answer = column.spellings, SECONDS[self.unit]
        colons = [each.colons for each in spellings.values() if each.colons]
        # A stray 12:30 among numbers, or 12 among clocks, is a slip.
        is_clock = 2 * len(colons) > len(spellings)
        by_row = self.row_units is not None and (column is self.roles.main or not column.units)
        bare = 1 if by_row else self.named.get(column.place, self.bare_unit) / answer
        short_clock = self._short_clock(column) / answer if is_clock and 1 in colons else 0
        known = words.absent_times(column.distinct.keys() - spellings.keys())
        for cell, found in spellings.items():
            value, is_slip = found.value(self.mark), not found.unit if is_clock else found.colons
            if value is not None and (not value or not is_slip):
                own = words.UNITS[found.unit] / answer if found.unit else bare
                value *= short_clock if found.colons == 1 else own
                if value == 0 or SMALLEST <= value <= LARGEST:
                    known[cell] = value + 0.0
        form = "h:mm or h:mm:ss" if is_clock else f"a number from 0 up, with a decimal {self.mark}"
        remedy = f"is not a time. Write it as {form}; a survivor's as 500+, an interval in two columns."
        times = column.read(known, remedy)
        if not by_row or self.row_units is None:
            return times
        has_own = [bool(cell in spellings and spellings[cell].unit) for cell in column.cells]
        return times * np.where(has_own, 1, self.row_units / answer)

    def _short_clock(self, column: Column) -> int:
        """The seconds in 1:00."""
        if not column.words & {"h", "hh", "hr", "hrs", "hour", "hours"}:
            if column.words & {"ss", "min", "mins", "minute", "minutes"}:
                return SECONDS["minute"]
            self.notes.append(
                f"A time such as 1:30 in column {column.label} was read as hours and minutes. If it is "
                "minutes and seconds, put `mm:ss` in the column's name."
            )
        return SECONDS["hour"]

    def counts(self, column: Column, *, may_be_blank: bool = False) -> Floats:
        known = {"": 0.0, "-": 0.0} if may_be_blank else {}
        for cell, found in column.spellings.items():
            # Unless the times show the decimal mark, a count is read in the one way that makes it whole.
            values = {found.value(self.mark)} if self.shown_mark else {found.point, found.comma}
            whole = [value for value in values if value is not None and value.is_integer()]
            if len(whole) == 1 and 0 <= whole[0] <= MAX_COUNT and not found.unit and not found.plus:
                known[cell] = whole[0]
        return column.read(known, f"is not a count. Give a plain whole number up to {MAX_COUNT:,}.")
