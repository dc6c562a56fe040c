"""The parts of a request to `/fit`: records, totals, and the account of the file that they came from."""

import math
from operator import attrgetter
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from ninefold.records.fitting.lives import Lives
from ninefold.schema import NonNegativeTime, PositiveTime, Request, refuse, whole_number

MAX_ROWS = 500_000
MAX_COUNT = 1_000_000_000
MAX_GROUPS = 100

ROWS = Field(max_length=MAX_ROWS, fail_fast=True)
_Units = Annotated[int, *whole_number(0, MAX_COUNT)]
Counts = Annotated[list[_Units], ROWS]
_Name = Annotated[str, Field(strict=True, max_length=200)]


class Record(Request):
    """What is known of one unit's life, or of several alike."""

    lower: NonNegativeTime
    """The last age at which it was known to work; 0 if it had failed when first inspected."""
    upper: NonNegativeTime | None = None
    """The age by which it had failed. Equal to `lower` for an exact time; leave it out for a survivor."""
    entry: NonNegativeTime = 0
    """The age at which watching began, if a unit that failed before then would not be in the records."""
    count: _Units = 1
    """How many units this stands for."""
    group: _Name | None = None
    """The name of its group, which also gets fits of its own."""


class RecordLists(Request):
    """Records as one list for each field, all of one length. For many records this is quicker to read."""

    lower: Annotated[list[NonNegativeTime], ROWS]
    """As in `records`."""
    upper: Annotated[list[NonNegativeTime | None], ROWS]
    """As in `records`; null for a survivor."""
    entry: Annotated[list[NonNegativeTime], ROWS] | None = None
    """As in `records`; by default 0."""
    count: Counts | None = None
    """As in `records`; by default 1."""
    group: Annotated[list[_Name | None], ROWS] | None = None
    """As in `records`."""

    @classmethod
    def of(cls, records: list[Record]) -> "RecordLists":
        lists: dict[str, Any] = {name: list(map(attrgetter(name), records)) for name in Record.model_fields}
        return cls.model_construct(**lists)

    @model_validator(mode="after")
    def _has_one_length(self) -> Self:
        for name, values in self:
            if values is not None and len(values) != len(self.lower):
                refuse(f"Give one value for each of the {len(self.lower):,} in `lower`.", name)
        return self

    def as_given(self) -> Lives:
        upper, rows = np.array(self.upper, dtype=float), len(self.lower)
        return Lives(
            np.array(self.lower, dtype=float),
            np.where(np.isnan(upper), math.inf, upper),
            np.array(self.entry or [0] * rows, dtype=float),
            np.array(self.count or [1] * rows, dtype=float),
        )


class Exposure(Request):
    """The failures of a fleet over a total time at risk."""

    time: PositiveTime
    """The sum of the units' times at risk."""
    failures: _Units
    """How many failures came in that time."""
    group: _Name | None = None
    """The name of its group, which also gets a fit of its own."""


class SourceColumn(Request):
    """A column of a file, and what it was taken for."""

    number: _Units
    """Its place, from 1."""
    name: _Name
    """Its heading; empty if it has none."""
    samples: Annotated[list[_Name], Field(max_length=5)]
    """Up to five of its cells."""
    option: _Name | None = None
    """The option that it was taken for, such as `entry_column`; null if it was ignored."""


class FileSource(Request):
    """How a file was read."""

    encoding: _Name
    """The text encoding; `xlsx` for a workbook."""
    delimiter: _Name
    """What separates the cells."""
    decimal: _Name
    """The decimal mark."""
    header_row: Annotated[int, *whole_number(1, MAX_COUNT)] | None = None
    """The row of the column names, counted from 1; rows above it were skipped. Null if there is none."""
    rows: Annotated[int, *whole_number(0, MAX_ROWS)]
    """How many rows of data were read."""
    time_column: _Name
    """The column of times, or of the ends of the lives."""
    status_column: _Name | None = None
    """The column that tells failures from survivors; null if there is none."""
    count_column: _Name | None = None
    """The column of counts; null if there is none."""
    survivor_column: _Name | None = None
    """The column of the survivors' times or counts; null if there is none."""
    columns: Annotated[list[SourceColumn], ROWS] = Field([])
    """Every column that is not empty."""
    ignored_columns: Annotated[list[_Name], ROWS] = Field([])
    """The columns that had no part in the fit."""
    skipped_rows: _Units = 0
    """How many rows `skip_blank_times` left out."""
    sheet: _Name | None = None
    """The sheet of a workbook; null for text."""
    notes: Annotated[list[Annotated[str, Field(strict=True, max_length=2_000)]], Field(max_length=30)] = (
        Field([])
    )
    """What the reader assumed or skipped. Each becomes a warning with the code `file_note`."""
