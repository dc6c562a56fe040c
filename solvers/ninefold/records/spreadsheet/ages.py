"""From columns of times, dates or a meter's readings to ages."""

import math
from datetime import datetime
from functools import cached_property

import numpy as np

from ninefold.arrays import Floats
from ninefold.errors import InvalidRequestError
from ninefold.records.spreadsheet import dates, words
from ninefold.records.spreadsheet.amounts import Amounts
from ninefold.records.spreadsheet.column import Column
from ninefold.records.spreadsheet.grid import shown
from ninefold.records.spreadsheet.numbers import spelling
from ninefold.records.spreadsheet.roles import Roles
from ninefold.units import SECONDS, UnitName

_TIMED = ("time", "end", "upper", "exposure", "lower", "survivor", "start", "entry")
_DAY, _YEAR = SECONDS["day"], SECONDS["year"]
_UNKNOWN, _NEVER = (dates.seconds_of(datetime(year, 1, 1)) for year in (1900, 2099))
"""Databases fill an empty date with one such as 1900-01-01, and end a life that still runs on 2099-12-31."""
_ORDERS = {"dmy": "day, month, year", "mdy": "month, day, year", "ymd": "year, month, day"}
_TOO_LATE = "is after `as_of`, which must be the date on which the records were made."


class Ages:
    def __init__(self, roles: Roles) -> None:
        self.roles = roles
        timed = {role: roles[role] for role in _TIMED if role in roles}
        if roles.counts_survivors:
            del timed["survivor"]
        dated = {role: column for role, column in timed.items() if self._is_dated(role, column)}
        known = _read_dates(list(dated.values()), roles)
        self.moments = {role: self._moments(role, known) for role in dated}
        """Seconds since 1970."""
        self.counts_years = "start" in roles and "end" in roles and roles["start"].holds_years
        usual: UnitName = "year" if self.counts_years else "hour"
        if dated and not any((each[np.isfinite(each)] % _DAY).any() for each in self.moments.values()):
            usual = "day"
        self.amounts = Amounts(roles, [column for role, column in timed.items() if role not in dated], usual)
        self.unit = self.amounts.unit

    def _is_dated(self, role: str, column: Column) -> bool:
        ends = [
            self.roles[each] for each in ("start", "end") if each in self.roles and self.roles[each].filled
        ]
        has_dates = bool(ends) and all(each.is_dated or each.may_be_dated(dates.SERIALS) for each in ends)
        if column.is_dated or not column.filled:
            return column.is_dated or has_dates
        is_serial = role in ("start", "end") or column.may_be_dated(dates.USUAL_SERIALS)
        if is_dated := has_dates and "start" in self.roles and is_serial:
            self.roles.notes.append(
                f"The numbers in column {column.label} were taken for dates. If they are a meter's "
                "readings, put their unit in the column's name."
            )
        return is_dated

    def _moments(self, role: str, known: dict[str, float]) -> Floats:
        remedy = "is not a date, or not in the order of the others. Write it like them, or as 2024-12-31."
        moments = self.roles[role].read(known, remedy)
        moments[(moments <= _UNKNOWN) & (np.floor(moments / _DAY) * _DAY == moments)] = math.nan
        moments[moments >= _NEVER] = math.inf
        if column := self.roles.first(f"{role} time"):
            clocks = {
                cell: found for cell in column.distinct if (found := dates.time_of_day(cell)) is not None
            }
            since = column.read({"": math.nan, **clocks}, "is not a time of day. Write it as 14:30.")
            column.refuse(
                np.isnan(since) & np.isfinite(moments), "stands beside a date. Fill in the time of day."
            )
            moments += np.nan_to_num(since)
        return moments

    def of(self, role: str) -> Floats:
        """Each row's age in `unit`: NaN if blank, and infinite if it has not come."""
        roles, column = self.roles, self.roles[role]
        if "status" not in roles and (role == "end" or "survivor" in roles):
            remedy = "may be a life that ended. Give its time, or empty the cell if there is none."
            column.refuse(column.says({"unknown", "?"}), remedy)
        is_reading = role in self.moments or ("end" in roles and role in ("end", "survivor"))
        if not is_reading and not (self.counts_years and column.holds_years):
            return self.amounts.times(column)
        if ("start" in self.moments) != (role in self.moments) if "start" in roles else "id" not in roles:
            kind = "dates" if role in self.moments else "readings"
            detail = f"Column {column.label} holds {kind}. Give those of the lives' starts as `start_column`."
            raise roles.ask(roles.free, ["start"], detail)
        readings = self.moments[role] if role in self.moments else self.amounts.times(column)
        if role == "end" and self._as_of is not None:
            column.refuse(np.isfinite(readings) & (readings >= self._as_of + self._grain), _TOO_LATE, "as_of")
        ages = self._since_start(readings)
        if role != "entry" and "start" in roles:
            column.refuse(
                ages < 0, f"is before its start in column {roles['start'].label}. Correct one of them."
            )
        return np.maximum(ages, 0) if "start" in roles else ages

    def on_the_last_day(self) -> Floats | None:
        """Each row's age on the date `as_of`, if that is given and the file has dates."""
        if self._as_of is None:
            return None
        if "start" in self.roles:
            self.roles["start"].refuse(self._start >= self._as_of + self._grain, _TOO_LATE, "as_of")
        return self._since_start(np.maximum(self._as_of, self._start if "start" in self.roles else -math.inf))

    def starts(self) -> Floats:
        """In `unit`, from some fixed moment."""
        return self._start / (SECONDS[self.unit] if "start" in self.moments else 1)

    def _since_start(self, readings: Floats) -> Floats:
        """Without a start, from 1970."""
        gaps = readings - (self._start if "start" in self.roles else np.zeros(len(self.roles.main.cells)))
        return gaps / (SECONDS[self.unit] if "end" in self.moments or "start" in self.moments else 1)

    @cached_property
    def _start(self) -> Floats:
        column = self.roles["start"]
        readings = self.moments["start"] if "start" in self.moments else self.amounts.times(column)
        remedy = "gives no start. Fill it in, or leave out such rows with `skip_blank_times`."
        column.refuse(~np.isfinite(readings), remedy, "skip_blank_times")
        return readings

    @property
    def _grain(self) -> float:
        """How far past `as_of` a reading of that same day or year may lie."""
        return _YEAR / SECONDS[self.unit] / 2 if self.counts_years else _DAY

    @cached_property
    def _as_of(self) -> float | None:
        """As a reading of the end column."""
        if not (text := self.roles.options.as_of):
            return None
        moment = datetime.fromisoformat(text)
        if self.counts_years:
            # A year stands for its middle.
            return (moment.year + moment.timetuple().tm_yday / 366 - 0.5) * _YEAR / SECONDS[self.unit] - 1e-9
        return dates.seconds_of(moment) if "end" in self.moments else None


def _read_dates(columns: list[Column], roles: Roles) -> dict[str, float]:
    """The seconds since 1970 of each cell, in the one order that reads the most."""
    cells = dict.fromkeys(cell for column in columns for cell in column.distinct)
    given, short = roles.options.date_order, next(filter(dates.has_short_year, cells), "")
    # Only with dashes is a year of two digits likely to come first.
    orders = [given] if given else dates.ORDERS[: 3 if "-" in short[:6] else 2]
    readings = {}
    for order in orders if any(map(dates.depends_on_order, cells)) else orders[:1]:
        readings[order] = dates.read_dates(cells, order)
    order = max(readings, key=lambda each: len(readings[each]))
    known = readings[order]
    if rivals := [each for each, other in readings.items() if len(other) == len(known) and other != known]:
        cell = next(cell for cell in known if readings[rivals[0]].get(cell) != known[cell])
        column = next(each for each in columns if cell in each.distinct)
        choices = " or ".join(f"`{each}` ({_ORDERS[each]})" for each in (order, *rivals))
        detail = (
            f"{column.where(column.cells.index(cell))} leaves the order open. Give `date_order` as {choices}."
        )
        raise InvalidRequestError.at("/date_order", detail)
    if short and not given:
        roles.notes.append(
            f"{shown(short)} was read as {_ORDERS[order]}. If that is wrong, give `date_order`."
        )
    others = cells.keys() - known.keys()
    for cell in others:
        if (found := spelling(cell)) and (moment := dates.from_number(found.point or found.comma or 0.0)):
            known[cell] = moment
    return known | words.absent_times(others)
