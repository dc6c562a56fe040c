"""Dates, in ISO and local spellings and as the numbers that programs store for them."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import datetime, time
from functools import cache, partial
from typing import Literal, get_args

from dateutil import parser

from ninefold import progress
from ninefold.records.spreadsheet.words import folded
from ninefold.units import SECONDS

DateOrder = Literal["dmy", "mdy", "ymd"]
ORDERS: tuple[DateOrder, ...] = get_args(DateOrder)
SERIALS = (10_000, 60_000)
"""A spreadsheet's numbers for the days of 1927 to 2064."""
USUAL_SERIALS = (32_874, 51_136)
"""1990 to 2040."""

_EPOCH = datetime(1970, 1, 1)
_EPOCH_SERIAL = 25_569
_LONGEST = 60
_PARTS = re.compile(
    r"'?(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?(.+?)"
    r"(?:(?:t|,? (?:at )?)(\d\d?:\d\d[\d:.,+\- apmzutcg]*))?"
)
_NUMERIC = re.compile(r"(\d{4}|\d\d?)([-./年]) ?(\d\d?)[-./月] ?(\d{4}|\d\d?)[.日]?", re.ASCII)
_MONTH_ALONE = re.compile(r"\d{4}[-/]\d\d|\d\d?/\d{4}", re.ASCII)
_WORDED = re.compile(r"\d+\D+[a-z]\D*\d\d+|\d+[a-z]{3}\d\d+|[a-z]+\W*(?:\d+\D+\d\d+|\d{4})", re.ASCII)


class _Languages(parser.parserinfo):
    """English, German, French and Spanish, without accents."""

    JUMP = [*parser.parserinfo.JUMP, "de", "er"]  # noqa: RUF012
    MONTHS = [  # noqa: RUF012
        (*english, *others.split())  # type: ignore[misc]
        for english, others in zip(
            parser.parserinfo.MONTHS,
            (
                "januar janv janvier ene enero",
                "februar fevr fevrier febrero",
                "marz mrz mars marzo",
                "avr avril abr abril",
                "mai mayo",
                "juni juin junio",
                "juli juil juillet julio",
                "aout ago agosto",
                "septembre septiembre",
                "okt oktober octobre octubre",
                "novembre noviembre",
                "dez dezember decembre dic diciembre",
            ),
            strict=True,
        )
    ]


_LANGUAGES = _Languages()


def seconds_of(moment: datetime) -> float:
    """Since 1970. A time without a zone is taken as UTC."""
    return moment.timestamp() if moment.tzinfo else (moment - _EPOCH).total_seconds()


def is_date(cell: str) -> bool:
    return any(read_dates([cell], order) for order in ORDERS)


def read_dates(cells: Iterable[str], order: DateOrder) -> dict[str, float]:
    """The seconds since 1970 of each cell that is a date. `order` serves where a spelling is open."""
    found: dict[str, float] = {}
    # A log has far fewer days, and times of day, than cells.
    midnight_of, since_of = cache(partial(_midnight, order=order)), cache(time_of_day)
    for cell in cells:
        progress.checkpoint()
        if len(cell) <= _LONGEST and (parts := _PARTS.fullmatch(" ".join(folded(cell).split()))):
            midnight, since = midnight_of(parts[1]), since_of(parts[2] or "00:00")
            if midnight is not None and since is not None:
                found[cell] = midnight + since
    return found


def depends_on_order(cell: str) -> bool:
    fields = _NUMERIC.search(cell[:_LONGEST])
    return bool(fields and len(fields[1]) < 4)


def has_short_year(cell: str) -> bool:
    """Such as 21/05/10, whose year may be at either end."""
    fields = _NUMERIC.search(cell[:_LONGEST])
    return bool(fields and len(fields[1]) < 4 and len(fields[4]) < 4)


def _midnight(day: str, order: DateOrder) -> float | None:
    with suppress(ValueError, OverflowError):
        if fields := _NUMERIC.fullmatch(day):
            # dateutil would swap a day and a month that do not fit the order, and so hide a mixed file.
            layout = "%Y %m %d" if len(fields[1]) == 4 else " ".join(f"%{letter}" for letter in order)
            layout = layout.replace("%y", "%Y") if len(fields[4]) == 4 else layout
            return seconds_of(datetime.strptime(" ".join(fields.group(1, 3, 4)), layout))
        names_month = any(map(_LANGUAGES.month, re.findall("[a-z]+", day)))
        if (_WORDED if names_month else _MONTH_ALONE).fullmatch(day):
            # A month alone stands for its middle.
            middle = datetime(2000, 1, 15)
            return seconds_of(
                parser.parse(day, _LANGUAGES, default=middle, ignoretz=True, yearfirst=order == "ymd")
            )
    return None


def time_of_day(clock: str) -> float | None:
    """In seconds after midnight UTC."""
    if ":" not in clock[1:3] or len(clock) > _LONGEST:
        return None
    iso = "0" * (clock[1] == ":") + clock.upper().replace(" ", "")
    with suppress(ValueError):
        # Far quicker than dateutil.
        return seconds_of(datetime.combine(_EPOCH, time.fromisoformat(iso)))
    with suppress(ValueError, OverflowError):
        return seconds_of(parser.parse(clock, default=_EPOCH, ignoretz=not re.search(r"m [-+]\d", clock)))
    return None


def from_number(number: float, serials: tuple[int, int] = SERIALS) -> float | None:
    """The seconds since 1970 of a spreadsheet's serial day, of 20210510, or of a Unix time."""
    if serials[0] <= number < serials[1]:
        return round((number - _EPOCH_SERIAL) * SECONDS["day"], 3)
    if 1900_00_00 < number < 2100_00_00 and number.is_integer():
        with suppress(ValueError):
            return seconds_of(datetime.strptime(str(int(number)), "%Y%m%d"))
    return number if 9e8 < number < 2.2e9 else None
