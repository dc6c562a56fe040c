"""From a CSV file to a request to `/fit`. No cell is dropped: one that cannot be read is named."""

from collections.abc import Callable, Mapping
from itertools import compress, islice, pairwise
from typing import Any, TypeVar

from ninefold.errors import Fault, InvalidRequestError
from ninefold.records.fitting.contract import MAX_COUNT, FitRequest
from ninefold.records.spreadsheet import words
from ninefold.records.spreadsheet.columns import Roles, find_roles
from ninefold.records.spreadsheet.numbers import Mark, Spelling, proven_mark, spelling
from ninefold.records.spreadsheet.options import FitFileOptions
from ninefold.records.spreadsheet.status import failed_by_cell
from ninefold.records.spreadsheet.table import Table, read_table
from ninefold.records.spreadsheet.text import shown
from ninefold.schema import LARGEST, SMALLEST
from ninefold.units import UnitName, time_factor
from ninefold.validation import parse

MAX_NAMED_CELLS = 20
_Value = TypeVar("_Value")


def read_records(content: bytes, options: FitFileOptions) -> FitRequest:
    table = read_table(content, options)
    roles = find_roles(table, options)
    reader = _Reader(table, roles, options)
    records = reader.records()

    def name(column: int | None) -> str | None:
        return None if column is None else table.label(column).strip("`")

    source = {
        "encoding": table.encoding,
        "delimiter": table.delimiter,
        "decimal": reader.mark,
        "header_row": table.header_row,
        "rows": len(table.row_numbers),
        "time_column": name(roles.time),
        "status_column": name(roles.status),
        "count_column": name(roles.counts),
        "survivor_column": name(roles.survivors),
        "notes": table.notes,
    }
    settings = options.model_dump(include={"family", "shape", "confidence"})
    return parse(FitRequest, {**records, **settings, "time_unit": reader.unit, "source": source})


class _Reader:
    def __init__(self, table: Table, roles: Roles, options: FitFileOptions) -> None:
        self.table, self.roles, self.options = table, roles, options
        self.side_by_side = roles.survivors is not None and roles.counts is None
        self.time_columns = [roles.time, *([roles.survivors or 0] if self.side_by_side else [])]
        self.spellings: dict[str, Spelling] = {
            cell: found
            for column in self.time_columns
            for cell in dict.fromkeys(table.columns[column])
            if (found := spelling(cell))
        }
        self.mark = options.decimal or proven_mark(self.spellings.values()) or self._likely_mark()
        self.unit, self.factor = self._unit()

    def _likely_mark(self) -> Mark:
        """Where every number reads both ways: 1.250 is one and a quarter, or over a thousand."""
        table = self.table
        native: Mark = "comma" if table.delimiter == "semicolon" else "point"
        open_cells = [cell for cell, found in self.spellings.items() if found.point != found.comma]
        if not open_cells:
            return native
        if all(("." if native == "point" else ",") in cell for cell in open_cells):
            alike = len(open_cells) == len(self.spellings)
            # No format writes 1.250 beside a bare 875.
            if table.delimiter == "comma" and (alike or not any(cell[-1] == "0" for cell in open_cells)):
                return native
            if alike:
                table.notes.append(
                    f"{shown(open_cells[0])} was read as having a decimal {native}. If that mark groups "
                    "thousands, give `decimal`."
                )
                return native
        column = next(column for column in self.time_columns if open_cells[0] in table.columns[column])
        where = self._where(column, table.columns[column].index(open_cells[0]))
        raise InvalidRequestError.at(
            "/decimal",
            f"{where} may have a decimal mark, or one that groups thousands. "
            "Give `decimal` as `point` or `comma`.",
        )

    def _unit(self) -> tuple[UnitName, float]:
        """The unit of the answer, and how many of it one of the file's is."""
        table, given = self.table, self.options.time_unit
        called = {word for column in self.time_columns for word in words.name_tokens(table.names[column])}
        named = {word for column in self.time_columns for word in words.units_in(table.names[column])}
        suffixes = {found.unit for found in self.spellings.values() if found.unit}
        stated = {words.UNITS[word] for word in named | suffixes}
        label = table.label(self.roles.time)
        if len(stated) > 1 and (suffixes or not given or self.side_by_side):
            raise InvalidRequestError.at(
                "/time_unit",
                f"Column {label} speaks of several units. Write all times in one, and give `time_unit`.",
            )
        unit, factor = stated.pop() if len(stated) == 1 else (given or "hour", 1.0)
        if called & (words.USAGE | words.MULTIPLES):
            table.notes.append(
                f"The numbers in column {label} were taken as {given or unit}s, whatever its name says. "
                "Convert them before the law is used beside other times."
            )
        if given and factor != 1:
            return given, factor * time_factor(unit, given)
        if given and given != unit:
            table.notes.append(
                f"Column {label} speaks of {unit}s, and was read as {given}s, as `time_unit` says."
            )
        return given or unit, factor

    def _where(self, column: int, place: int) -> str:
        table = self.table
        cell = table.columns[column][place]
        content = shown(cell) if cell else "an empty cell"
        return f"Row {table.row_numbers[place]:,}, column {table.label(column)}: {content}"

    def _refuse_cells(
        self, column: int, is_bad: Callable[[int], bool], remedy: str, option: str = ""
    ) -> None:
        bad = list(islice(filter(is_bad, range(len(self.table.row_numbers))), MAX_NAMED_CELLS))
        if bad:
            raise InvalidRequestError(
                Fault(option, f"{self._where(column, place)} {remedy}") for place in bad
            )

    def _read(self, column: int, known: Mapping[str, _Value], remedy: str, option: str = "") -> list[_Value]:
        cells = self.table.columns[column]
        try:
            return [known[cell] for cell in cells]
        except KeyError:
            self._refuse_cells(column, lambda place: cells[place] not in known, remedy, option)
            raise

    def _times(self, column: int) -> list[float | None]:
        """None for an empty cell, which only two columns of unequal length may have."""
        known: dict[str, float | None] = {"": None} if self.side_by_side else {}
        for cell, found in self.spellings.items():
            value = found.value(self.mark)
            if value is not None and (value == 0 or SMALLEST <= value * self.factor <= LARGEST):
                known[cell] = value * self.factor + 0.0
        remedy = (
            f"is not a time. Give an age or a duration as a number from 0 up, with a decimal {self.mark} "
            "(no date, no h:mm), or remove the row."
        )
        return self._read(column, known, remedy)

    def _counts(self, column: int) -> list[int]:
        known = {} if self.roles.survivors is None else {"": 0, "-": 0}
        # Unless the times show the decimal mark, a count is read in the one way that makes it whole.
        is_shown = self.options.decimal or any(each.point != each.comma for each in self.spellings.values())
        for cell in dict.fromkeys(self.table.columns[column]):
            if (found := spelling(cell)) and not found.unit and not found.plus:
                values = {found.value(self.mark)} if is_shown else {found.point, found.comma}
                whole = [int(value) for value in values if value is not None and value.is_integer()]
                if len(whole) == 1 and 0 <= whole[0] <= MAX_COUNT:
                    known[cell] = whole[0]
        return self._read(column, known, f"is not a count. Give a plain whole number up to {MAX_COUNT:,}.")

    def _failed(self) -> list[bool]:
        table, status = self.table, self.roles.status
        outlived = [self.spellings[cell].plus for cell in table.columns[self.roles.time]]
        if status is None:
            if not any(outlived) and not self.options.status_column and len(table.names) > 1:
                table.notes.append(
                    "No column tells failures from survivors, so every row was taken as a failure. If one "
                    "does, give it as `status_column`."
                )
            return [not each for each in outlived]
        remedy = (
            "means neither failed nor censored. Correct it, or list it in `failed_value` or `censored_value`."
        )
        failed = self._read(status, failed_by_cell(table, status, self.options), remedy, "/failed_value")
        if any(outlived):
            remedy = "has a plus, which marks a survivor, but the status says failed."
            self._refuse_cells(self.roles.time, lambda place: failed[place] and outlived[place], remedy)
        return failed

    def records(self) -> dict[str, Any]:
        time, _, count, survivors = self.roles
        times = self._times(time)
        counts = [1] * len(times) if count is None else self._counts(count)
        if survivors is None:
            self._refuse_totals()
            failed = self._failed()
            failures = [each * has for each, has in zip(counts, failed, strict=True)]
            later, outliving = times, [each - gone for each, gone in zip(counts, failures, strict=True)]
        elif self.side_by_side:
            later = self._times(survivors)
            failures, outliving = ([int(each is not None) for each in column] for column in (times, later))
        else:
            failures, later, outliving = counts, times, self._counts(survivors)
            self._refuse_life_table(failures, outliving, survivors)
        if 0 in times:
            remedy = "is a failure at time 0, which no law allows. Give a small time, or remove the row."
            self._refuse_cells(time, lambda place: times[place] == 0 and failures[place] > 0, remedy)
        records = {"failures": list(compress(times, failures)), "censored": list(compress(later, outliving))}
        if count is None:
            return records
        return {
            **records,
            "failure_counts": list(filter(None, failures)),
            "censored_counts": list(filter(None, outliving)),
        }

    def _refuse_totals(self) -> None:
        """Without a status to be missing, a subtotal would pass for a failure."""
        if self.roles.status is None and self.roles.time:
            cells = self.table.columns[0]
            totals = {
                cell for cell in set(cells) if cell[:1].isalpha() and cell.lower().strip(":") in words.TOTALS
            }
            self._refuse_cells(
                0, lambda place: cells[place] in totals, "marks a row of totals; remove the row."
            )

    def _refuse_life_table(self, failures: list[int], left: list[int], column: int) -> None:
        """A running number of units still alive would count each of them many times."""
        falls = [before - after for before, after in pairwise(left)]
        running = len(falls) > 1 and any(falls) and falls in (failures[1:], failures[:-1])
        if running and not self.options.survivor_column:
            raise InvalidRequestError.at(
                "/survivor_column",
                f"Column {self.table.label(column)} falls by the failures of each row, like a running number "
                "of units alive. It must hold the units last seen at that time: keep only its last value. If "
                "it already does, give it as `survivor_column`.",
            )
