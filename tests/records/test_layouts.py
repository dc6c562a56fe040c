"""The same lives, kept in the many ways that people keep them."""

import json
import math
from urllib.parse import parse_qsl

import pytest

from ninefold.catalog import OPERATIONS
from ninefold.errors import InvalidRequestError
from tests.analyses.support import refusal
from tests.records.support import lives_of, read
from tests.reference import CASES, assert_agrees

INF = math.inf
SAMPLES = CASES / "records"
SAMPLE_CASES = json.loads((SAMPLES / "cases.json").read_text())


@pytest.mark.parametrize("case", SAMPLE_CASES, ids=[each["name"] for each in SAMPLE_CASES])
def test_reference_cases(case):
    fit, options = OPERATIONS["fit"], dict(parse_qsl(case["path"].partition("?")[2]))
    try:
        request = (
            read((SAMPLES / case["file"]).read_bytes(), **options)
            if "file" in case
            else fit.parse(case["request"])
        )
    except InvalidRequestError:
        assert case.get("may_refuse") or "refused" in case
    else:
        assert_agrees(fit.solve(request).model_dump(), case)


def table(header, *rows):
    return "\n".join([header, *rows]) + "\n"


# Two failures at 20 and 366 days, and a survivor of 45.
DAYS = [(20, 20, 0), (45, INF, 0), (366, 366, 0)]
ISO = table("tag,installed,removed", "a,2020-01-05,2020-01-25", "b,2020-01-14,2021-01-14", "c,2021-02-01,")
AS_OF = {"as_of": "2021-03-18"}


def dated(*cells, header="installed,removed,status", mark=","):
    starts, ends = cells[::2], cells[1::2]
    return table(header.replace(",", mark), *map(mark.join, zip(starts, ends, "FFS", strict=True)))


IN_DAYS = {
    "a blank end": (ISO, AS_OF),
    "words for no end": (ISO.replace("01,\n", "01,in service\n"), AS_OF),
    "a far date for no end": (ISO.replace("01,\n", "01,9999-12-31\n"), AS_OF),
    "a nearer one": (ISO.replace("01,\n", "01,2099-12-31\n"), AS_OF),
    "a database's empty date for no end": (ISO.replace("01,\n", "01,1900-01-01\n"), AS_OF),
    "the year before a month in words": (
        dated("20-Jan-05", "20-Jan-25", "20-Jan-14", "21-Jan-14", "21-Feb-01", "21-Mar-18"),
        {"date_order": "ymd"},
    ),
    "a meter's reading with a plus": (
        table("days on,days off", "100,120", "0,366", "5,50+"),
        {"start_column": "1", "end_column": "2"},
    ),
    "a title": ("Pump register,,\nPrinted,2021-03-18,\n" + ISO, AS_OF),
    "a row of units": (ISO.replace("removed\n", "removed\n,yyyy-mm-dd,[date]\n"), AS_OF),
    "a mode for each failure": (
        "days,mode\n20,seal\n366,shaft\n45,\n",
        {"status_column": "mode", "censored_value": "blank"},
    ),
    "no header": (ISO.partition("\n")[2], {"start_column": "B", "end_column": "3", **AS_OF}),
    "spaces": (
        dated("2020-01-05", "2020-01-25", "2020-01-14", "2021-01-14", "2021-02-01", "2021-03-18", mark=" "),
        {},
    ),
    "day first": (
        dated("5.1.2020", "25.01.2020", "14.01.2020", "14.01.2021", "01.02.2021", "18.03.2021", mark=";"),
        {},
    ),
    "month first": (dated("1/5/20", "1/25/20", "1/14/20", "1/14/21", "2/1/21", "3/18/21"), {}),
    "months in words": (
        dated(
            "05-Jan-20",
            '"January 25, 2020"',
            "14JAN2020",
            "14 janv. 2021",
            "1. Februar 2021",
            "18. März 2021",
        ),
        {},
    ),
    "midnights": (
        dated(
            "2020-01-05 00:00:00",
            "2020-01-25T00:00Z",
            "2020/01/14",
            "1/14/2021 12:00 AM",
            "2021-02-01",
            "2021-03-18",
        ),
        {},
    ),
    "serial numbers": (dated("43835", "43855", "43844", "44210", "44228", "44273"), {}),
    "compact": (
        dated(
            "20200105",
            "20200125",
            "20200114",
            "20210114",
            "20210201",
            "20210318",
            header="start date,end date,state",
        ),
        {},
    ),
    "a meter": (
        dated("100", "120", "0", "366", "5", "50", header="Days on,Days off,status"),
        {"start_column": "1", "end_column": "2"},
    ),
    "a date last seen": (
        table(
            "installed,failed,last seen",
            "2020-01-05,2020-01-25,",
            "2020-01-14,2021-01-14,",
            "2021-02-01,,2021-03-18",
        ),
        {"survivor_column": "3"},
    ),
    "an age that agrees": (
        table(
            "installed,removed,days,status",
            "2020-01-05,2020-01-25,20,F",
            "2020-01-14,2021-01-14,366,F",
            "2021-02-01,,45,S",
        ),
        {},
    ),
    "an age beside a blank end": (
        table("removed,days", "2020-01-25,20", "2021-01-14,366", ",45"),
        {"status_column": "removed"},
    ),
    "units in a column": (
        table("age,unit,status", "480,Hours,F", "366,d,F", "45,days,S"),
        {"time_unit": "day"},
    ),
    "units in the cells": (
        table("age,status", "480 h,F", "52 weeks 2 days,F", "45d,S"),
        {"time_unit": "day"},
    ),
    "one unit's clock": (table("pump,days,status", "a,386,F", "b,45,S", "A,20,F"), {"id_column": "pump"}),
    "a log from installation": (
        table("pump,installed,failed", "a,2020-01-05,2020-01-25", "a,2020-01-05,2021-01-25"),
        {"id_column": "pump", "as_of": "2021-03-11"},
    ),
    "a log of failures alone": (
        table("pump,date", "a,2020-01-05", "a,2020-01-25", "a,2021-01-25"),
        {"id_column": "pump", "as_of": "2021-03-11"},
    ),
    "a log with a start for each life": (
        ISO.replace("b,2020-01-14,2021-01-14", "a,2020-02-14,2021-02-14"),
        {"id_column": "tag", **AS_OF},
    ),
    "rows with no time": (
        table("days,status", "20,F", "n/a,F", "366,F", ",S", "45,S"),
        {"skip_blank_times": True},
    ),
}


@pytest.mark.parametrize("name", IN_DAYS)
def test_lives_in_days(name):
    content, options = IN_DAYS[name]
    request = read(content, **options)
    assert (lives_of(request), request.time_unit) == (DAYS, "day")


@pytest.mark.parametrize(
    ("content", "unit", "times"),
    [
        ("downtime\n1:30\n0:45\n26:06\n", "hour", [1.5, 0.75, 26.1]),
        ('downtime\n"2 days, 3:12:00"\n1 day 00:00:36\n1h 30m\n', "hour", [51.2, 24.01, 1.5]),
        ("Downtime (min)\n1:30\n1:00:00\n", "minute", [1.5, 60]),
        ("start,end\n2024-03-01 23:30,2024-03-02 1:00 am\n", "hour", [1.5]),
        ("start,end\n2024-03-31T01:00+01:00,2024-03-31T04:00+02:00\n", "hour", [2]),
        ("start,end\n3/31/2024 1:00 AM +01:00,3/31/2024 4:00 AM +02:00\n", "hour", [2]),
        ("start date,start time,end date,end time\n2024-03-01,23:30,2024-03-02,1:00\n", "hour", [1.5]),
        ("Year installed,Year removed\n1990,2001\n2004,2010\n", "year", [11, 6]),
    ],
)
def test_durations(content, unit, times):
    request = read(content)
    assert (request.time_unit, request.failures) == (unit, pytest.approx(times, rel=1e-12))


INSPECTIONS = [(0, 10, 0), (10, 20, 0), (10, 20, 0), (15, 15, 0), (30, INF, 0)]
INTERVALS = {
    "blank ends": (table("lower,upper", ",10", "10,20", "10,20", "15,15", "30,"), {}),
    "infinity and counts": (table("L,R,n", "0,10,1", "10,20,2", "15,15,1", "30,Inf,1"), {}),
    "stars": (
        table("Start,End,Freq", "*,10,1", "10,20,2", "15,15,1", "30,*,1"),
        {"lower_column": "1", "upper_column": "2"},
    ),
    "kinds": (
        table(
            "lower,upper,kind", "10,10,left", "10,20,interval", "10,20,Interval", "15,,exact", "30,30,right"
        ),
        {},
    ),
    "a survivor's age on the right": (
        table("Last inspected,State,Time", "0,F,10", "10,F,20", "10,F,20", "15,F,15", "0,S,30"),
        {"lower_column": "1"},
    ),
    "dates": (
        table(
            "installed,last good,found failed",
            "2020-01-01,,2020-01-11",
            "2020-01-01,2020-01-11,2020-01-21",
            "2020-02-01,2020-02-11,2020-02-21",
            "2020-01-01,2020-01-16,2020-01-16",
            "2020-01-01,2020-01-31,",
        ),
        {"lower_column": "2", "upper_column": "3"},
    ),
}


@pytest.mark.parametrize("name", INTERVALS)
def test_intervals(name):
    content, options = INTERVALS[name]
    assert lives_of(read(content, **options)) == INSPECTIONS


def test_late_entry_in_another_unit_or_as_a_date():
    wanted = [(20, 20, 0), (45, INF, 7)]
    assert lives_of(read("days,status,entry (weeks)\n20,F,\n45,S,1\n")) == wanted
    log = table(
        "installed,removed,watched from", "2021-02-08,2021-02-28,2021-02-08", "2021-02-01,,2021-02-08"
    )
    assert refusal(read, log, **AS_OF).pointer == "/entry_column"
    assert lives_of(read(log, entry_column="3", **AS_OF)) == wanted


def test_late_entry_as_a_year():
    assert lives_of(read(ASKED["a year when watching began"][0], entry_column="3")) == [(21, 21, 15)]


def test_units_withdrawn_at_each_inspection():
    wanted = [(0, 5, 0), (5, 9, 0), (5, INF, 0), (9, INF, 0), (9, INF, 0)]
    table = "lower,upper,failed,withdrawn\n0,5,1,1\n5,9,1,2\n"
    assert lives_of(read(table)) == lives_of(read(table, lower_column="1", upper_column="2")) == wanted


def test_units_inspected_once():
    wanted = [(0, 5, 0), (0, 9, 0), (0, 9, 0), (5, INF, 0), (5, INF, 0)]
    assert lives_of(read("age,inspected,failed\n5,3,1\n9,2,2\n")) == wanted
    assert lives_of(read("age,status,n\n5,left,1\n5,right,2\n9,left,2\n")) == wanted


LOWER = [0, 365, 730, 365, 931, 1095, 1240, 0, 730, 1460, 365, 1825]
UPPER = [365, 730, 1095, 730, 931, 1460, 1240, 365, 1095, 1825, 730, 2190]
STATUS = ["S" if lower == upper else "F" for lower, upper in zip(LOWER, UPPER, strict=True)]


def side_by_side(header, *columns):
    return table(header, *(",".join(map(str, row)) for row in zip(*columns, strict=True)))


ASKED = {
    "ends under strange names": (side_by_side("p,q,status", LOWER, UPPER, STATUS), {}, "lower", "p"),
    "ends, though the times were named": (
        side_by_side("p,q,status", LOWER, UPPER, STATUS),
        {"time_column": "q"},
        "lower",
        "p",
    ),
    "the lower end as the times": (
        side_by_side("lower,upper", LOWER, UPPER),
        {"time_column": "lower"},
        "lower",
        "upper",
    ),
    "blank upper ends": ("age 1,age 2\n1,2\n3,\n2,3\n", {"time_column": "2"}, "lower", "age 1"),
    "a column that keeps below the times": (
        side_by_side("x,hours", [each - 100 for each in UPPER], UPPER),
        {},
        "lower",
        "x",
    ),
    "an age at the start": (
        "age at start,age,status\n1,5,F\n3,4,S\n",
        {"time_column": "age"},
        "entry",
        "age at start",
    ),
    "a flag for late entry": ("age,status,truncated\n5,F,yes\n4,S,no\n", {}, "entry", "truncated"),
    "two times": ("downtime,hours\n1:30,800\n2:10,400\n", {}, "time", "downtime"),
    "a time that does not parse": ("hours,repair time\n5,about 3\n7,two\n", {}, "time", "repair time"),
    "a clock beside an unknown number": ("time,x\n1:30,8\n2:10,4\n", {}, "time", "x"),
    "a third date": ("made,installed,removed\n2019-01-01,2020-01-01,2021-01-01\n", {}, "start", "made"),
    "dates with no meaning in their names": ("a,b\n2020-01-01,2021-01-01\n", {}, "start", "b"),
    "hours that are not the dates' gaps": (
        "installed,removed,hours\n2020-01-01,2021-01-01,4\n",
        {},
        "time",
        "hours",
    ),
    "serial numbers for dates": ("Failure time\n44326\n44248\n43892\n", {}, "end", "Failure time"),
    "a reason for removal": (
        table("installed,removed,why", "2020-01-01,2021-01-01,wear", "2020-01-01,2021-01-01,planned"),
        {},
        "status",
        "why",
    ),
    "an age beside a blank end": (IN_DAYS["an age beside a blank end"][0], {}, "status", "removed"),
    "a date last seen": (IN_DAYS["a date last seen"][0], {}, "survivor", "last seen"),
    "a running clock": ("pump,hours\na,20\nb,45\na,386\n", {}, "id", "pump"),
    "one installation, two failures": (IN_DAYS["a log from installation"][0], {}, "id", "pump"),
    "units on test": ("hours,n,failed\n5,40,2\n9,30,7\n", {"count_column": "failed"}, "inspected", "n"),
    "the same units inspected again": (
        "age,inspected,failed\n1,9,1\n2,8,2\n3,6,1\n",
        {},
        "inspected",
        "inspected",
    ),
    "units and failures": (
        "No of units,hours,No of failures\n12,900,4\n30,800,11\n",
        {"count_column": "1"},
        "count",
        "No of failures",
    ),
    "a lone running clock": ("cumulative hours\n120\n340\n900\n", {}, "id", "cumulative hours"),
    "a year when watching began": (
        "installed,removed,year observed from\n1980,2001,1995\n",
        {},
        "entry",
        "year observed from",
    ),
    "a fleet's hours": ("fleet hours,failure count\n900,2\n1000,5\n", {}, "exposure", "fleet hours"),
    "failures by pump": ("pump,hours,failure count\na,900,2\nb,1000,5\n", {}, "exposure", "hours"),
    "units of time under another name": ("age,measured in\n5,days\n7,weeks\n", {}, "unit", "measured in"),
}


@pytest.mark.parametrize("name", ASKED)
def test_a_column_that_could_change_the_fit_is_asked_about(name):
    content, options, role, column = ASKED[name]
    with pytest.raises(InvalidRequestError) as caught:
        read(content, **options)
    [(pointer, detail)] = caught.value.faults
    assert pointer == f"/{role}_column"
    assert f"`{role}_column`" in detail
    assert f"`{column}`" in detail
    [asked] = (each for each in caught.value.extensions["columns"] if each["name"] == column)
    assert f"{role}_column" in asked["could_be"]


@pytest.mark.parametrize(
    "options", [{"id_column": "none"}, {"ignore_columns": "pump"}, {"ignore_columns": "A"}]
)
def test_a_column_can_be_dismissed(options):
    request = read(ASKED["a running clock"][0], **options)
    assert (request.failures, request.source.ignored_columns) == ([20, 45, 386], ["pump"])


def test_the_source_accounts_for_every_column():
    source = read("installed,age,status,entry,cost\n2020-01-01,5,F,2,70\n").source
    assert [each.option for each in source.columns] == [
        None,
        "time_column",
        "status_column",
        "entry_column",
        None,
    ]
    assert (source.ignored_columns, source.columns[0].samples) == (["installed", "cost"], ["2020-01-01"])


def test_a_day_and_a_month_that_could_be_swapped_are_asked_about():
    log = "start,end\n01/02/2020,01/03/2020\n"
    assert refusal(read, log).pointer == "/date_order"
    assert [read(log, date_order=order).failures for order in ("dmy", "MDY")] == [[29], [1]]
    assert refusal(read, "start,end\n13-02-20,14-02-21\n").pointer == "/date_order"


def test_groups_keep_the_files_order_whatever_their_case():
    request = read("lot,hours,failed,survived\nb,5,0,1\nA,6,1,0\nB,7,1,1\n,8,1,0\n", group_column="lot")
    assert request.group_names() == ["b", "A", "(blank)"]


@pytest.mark.parametrize(
    ("content", "options", "pointer", "words"),
    [
        (ISO, {}, "/as_of", "Row 4"),
        (ISO, {"as_of": "2020-12-31"}, "/as_of", "Row 3"),
        (ISO, {"as_of": "2021-01-20"}, "/as_of", "Row 4, column `installed`"),
        (ISO, {"as_of": "3/4/2021"}, "/as_of", "year-month-day"),
        (ISO.replace("01-25", "01-02"), AS_OF, "", "before its start"),
        (ISO.replace("01-25", "02-30"), AS_OF, "", "Row 2, column `removed`"),
        (ISO.replace("2020-01-14", ""), AS_OF, "/skip_blank_times", "Row 3"),
        (ISO.replace("2021-01-14", "unknown"), AS_OF, "", "Row 3"),
        (ISO.replace("2020-01-14", "1899-12-30"), AS_OF, "/skip_blank_times", "Row 3"),
        ("pump,hours,status\na,inf,S\na,inf,S\nb,5,F\n", {}, "", "gives no time"),
        ("start,end\n13/01/2020,14/01/2020\n01/13/2020,15/01/2020\n", {}, "", "Row 3"),
        ("start,end,status\n2020-01-01,2020-02-01,F\n2020-01-01,,F\n", AS_OF, "", "status says failed"),
        ("failure date\n44326\n44248\n", {"time_column": "1"}, "/start_column", "not when they began"),
        ("hours,status\n5,F\n,F\n", {}, "/skip_blank_times", "Row 3"),
        ("hours,status\n5,F\n,S\n", {}, "", "also if it is still running"),
        ("downtime\n1:30\n2:10\n45\n", {}, "", "Row 4"),
        ("lower,upper\n5,3\n", {}, "", "below the lower end"),
        ("lower,upper,status\n5,6,F\n7,,F\n", {}, "", "status says failed"),
        ("hours,status\n5,interval\n6,right\n", {}, "/lower_column", "both ends"),
        ("hours,entry\n5,6.5\n", {}, "/entry_column", "Row 2"),
        ("age,inspected,failed\n5,3,4\n", {}, "", "more than were inspected"),
        ("age,unit\n5,days\n6,km\n", {"unit_column": "unit"}, "", "no unit of time"),
        ("a,b\n1,2\n", {"exposure_column": "a", "id_column": "b"}, "/exposure_column", "not both"),
        ("a,b\n1,2\n", {"exposure_column": "a"}, "/count_column", "number of failures"),
    ],
)
def test_refusals_name_their_cause(content, options, pointer, words):
    fault = refusal(read, content, **options)
    assert fault.pointer == pointer
    assert words in fault.detail
