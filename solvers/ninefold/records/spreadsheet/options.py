"""What a user may say about a file, to settle what the file itself leaves open."""

from datetime import datetime
from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from ninefold.records.fitting.contract import CONFIDENCES, SHAPES, FamilyName
from ninefold.records.spreadsheet.dates import DateOrder
from ninefold.schema import ANY_CASE, Request, TimeUnit, refuse

_Text = Annotated[str, Field(min_length=1, max_length=200)]


def _iso_date(text: str) -> str:
    try:
        datetime.fromisoformat(text)
    except ValueError:
        refuse("Write the date as year-month-day, such as 2024-12-31.")
    return text


class FitFileOptions(Request):
    """Options for a file. A column is given by its name, its number from 1, or its letter; `none` says that
    the file has no such column."""

    time_column: _Text | None = None
    """The column of times. By default it is found by its name, or as the only column of numbers."""
    status_column: _Text | None = None
    """The column that tells failures from survivors, or `none` if every row is a failure."""
    count_column: _Text | None = None
    """The column that says how many units a row stands for, or `none`. With `survivor_column`, it counts
    the failures."""
    survivor_column: _Text | None = None
    """A column for the survivors: their number if there is a `count_column`, and otherwise their times."""
    start_column: _Text | None = None
    """The date, or the reading of a meter, at which each life began."""
    end_column: _Text | None = None
    """The date or the reading at which it ended, or the unit was last seen."""
    date_order: Annotated[DateOrder, ANY_CASE] | None = None
    """The order of day, month and year, where dates such as 03/04/2021 leave it open."""
    as_of: Annotated[_Text, AfterValidator(_iso_date)] | None = None
    """The date of the records, such as 2024-12-31. A unit with no end date is a survivor on that date."""
    lower_column: _Text | None = None
    """The last age or date at which a unit was seen working."""
    upper_column: _Text | None = None
    """The age or date at which it was found failed; blank or `inf` for a survivor."""
    entry_column: _Text | None = None
    """The age or date at which watching began, if a unit that failed before then would not be in the file."""
    inspected_column: _Text | None = None
    """How many units were inspected, each only once, at this age. `count_column` of them had failed."""
    id_column: _Text | None = None
    """The unit's name, where times are on its running clock. The lives are the gaps between its rows."""
    exposure_column: _Text | None = None
    """The total time at risk, beside a `count_column` of failures. It gives an exponential law only."""
    unit_column: _Text | None = None
    """Each row's unit of time."""
    group_column: _Text | None = None
    """A column of at most 100 different names. Each group is also fitted alone."""
    ignore_columns: Annotated[str, Field(min_length=1, max_length=5_000)] | None = None
    """Columns that have no bearing on the fit, separated by commas."""
    skip_blank_times: bool = False
    """Leave out the rows that have no time. If they are units still running, the fit comes out too short."""
    sheet: _Text | None = None
    """The name or number of a workbook's sheet. By default the only one with numbers or dates."""
    failed_value: _Text | None = None
    """What stands in the status column for a failure, such as `1`. Separate several by commas; `blank` is
    an empty cell."""
    censored_value: _Text | None = None
    """What stands there for a unit that had not failed, likewise."""
    family: FamilyName | None = None
    """Fit only this family. By default all four, or `weibull` if `shape` is given."""
    time_unit: TimeUnit | None = None
    """The unit of the times. By default the one in the column's name, `day` for dates, or else `hour`."""
    shape: Annotated[float, Field(ge=SHAPES[0], le=SHAPES[1], allow_inf_nan=False)] | None = None
    """A shape known from experience, so that only the scale is fitted."""
    confidence: Annotated[float, Field(ge=CONFIDENCES[0], le=CONFIDENCES[1], allow_inf_nan=False)] = 0.95
    """The confidence level of the bounds, from 0.5 to 0.9999."""
    decimal: Annotated[Literal["point", "comma"], ANY_CASE] | None = None
    """The decimal mark, where numbers such as 1.250 leave it open."""
    delimiter: Annotated[Literal["comma", "semicolon", "tab", "pipe", "space", "none"], ANY_CASE] | None = (
        None
    )
    """What separates the cells; `none` for a single column. By default it is detected."""
    encoding: _Text | None = None
    """The text encoding, such as `cp1251`. By default UTF-8, UTF-16 or UTF-32 is detected, or else
    Windows-1252 is taken."""


COLUMN_OPTIONS = tuple(name for name in FitFileOptions.model_fields if name.endswith("_column"))
