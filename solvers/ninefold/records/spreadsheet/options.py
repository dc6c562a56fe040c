"""What a user may say about a file, to settle what the file itself leaves open."""

from typing import Annotated, Literal

from pydantic import Field

from ninefold.records.fitting.contract import CONFIDENCES, SHAPES, FamilyName
from ninefold.schema import ANY_CASE, Request, TimeUnit

_Text = Annotated[str, Field(min_length=1, max_length=200)]


class FitFileOptions(Request):
    """Options for a CSV file. A column is given by its name, its number from 1, or its letter."""

    time_column: _Text | None = None
    """The column of times. By default it is found by its name, or as the only column of numbers."""
    status_column: _Text | None = None
    """The column that tells failures from survivors, or `none` if every row is a failure."""
    count_column: _Text | None = None
    """The column that says how many units a row stands for, or `none`. With `survivor_column`, it counts
    the failures."""
    survivor_column: _Text | None = None
    """A column for the survivors: their number if there is a `count_column`, and otherwise their times."""
    failed_value: _Text | None = None
    """What stands in the status column for a failure, such as `1`. Separate several by commas; `blank` is
    an empty cell."""
    censored_value: _Text | None = None
    """What stands there for a unit that had not failed, likewise."""
    family: FamilyName | None = None
    """Fit only this family. By default all four, or `weibull` if `shape` is given."""
    time_unit: TimeUnit | None = None
    """The unit of the times. By default the one in the column's name, or else `hour`."""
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
