import csv
import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ninefold.catalog import OPERATIONS
from ninefold.errors import InvalidRequestError
from tests.analyses.support import refusal
from tests.records.support import lives_of, read

CLEAN = "hours,status\n450.5,failed\n1200,failed\n1200,failed\n980,censored\n3000,censored\n"
FAILURES, SURVIVORS = [450.5, 1200, 1200], [980, 3000]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
ACCENTED = "Durée;État;Lieu\n450,5;Défaillance;Sète\n1200;panne;é\n1200;PANNE;\n980;Censuré;\n3000;censuré;\n"
seeded = settings(derandomize=True, max_examples=150, deadline=None, database=None)


def units_of(request):
    return tuple(
        sorted(
            time for time, count in zip(times, counts or [1] * len(times), strict=True) for _ in range(count)
        )
        for times, counts in (
            (request.failures, request.failure_counts),
            (request.censored, request.censored_counts),
        )
    )


def coded(name, failed, censored):
    return CLEAN.replace("failed", failed).replace("censored", censored).replace("status", name)


def with_column(name, cells, text=CLEAN):
    return "".join(f"{cell},{line}\n" for cell, line in zip([name, *cells], text.splitlines(), strict=True))


SAME = {
    "clean": CLEAN,
    "semicolons and decimal commas": EUROPEAN,
    "semicolons and decimal points": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "tabs and decimal commas": EUROPEAN.replace(";", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "aligned with spaces": CLEAN.replace(",", "    "),
    "a declared delimiter": "sep=;\r\n" + EUROPEAN,
    "quoted decimal commas": CLEAN.replace("450.5", '"450,5"'),
    "grouped by commas": CLEAN.replace("1200", '"1,200"'),
    "grouped by points": EUROPEAN.replace("1200", "1.200"),
    "grouped by narrow spaces": EUROPEAN.replace("1200", "1\u202f200"),
    "exponents": CLEAN.replace("1200", "1.20E+03"),
    "units in the cells": CLEAN.replace("0,", "0 h,"),
    "a byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16, big-endian and unmarked": CLEAN.encode("utf-16-be"),
    "two marked files, joined": CLEAN.replace("980", '\ufeff"hours","status"\n980').encode("utf-8-sig"),
    "the end of a DOS file": CLEAN + "\x1a",
    "UTF-32": CLEAN.encode("utf-32"),
    "accents": ACCENTED,
    "Windows-1252": ACCENTED.encode("cp1252"),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "a title": "Pump failures, north site\n\n" + CLEAN,
    "a padded title with numbers": "Running hours;\nYear;2024\n;\n" + EUROPEAN,
    "a title with a semicolon": "Site 4; 12 pumps\n" + CLEAN,
    "a title that names a time": "Hours to failure, by pump\n" + CLEAN,
    "comments": "# exported\n" + CLEAN.replace("980", "# overhauled\n980"),
    "empty rows": "\n" + CLEAN.replace("\n", "\n\n,\n"),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()),
    "a row of units": CLEAN.replace("hours,status\n", "age,status\n(h),\n"),
    "a repeated header": CLEAN.replace("980", "hours,status\n980"),
    "a total": CLEAN + "Total,5\n",
    "no header": CLEAN.partition("\n")[2],
    "upper case": CLEAN.upper(),
    "tabs doubled to line up": "hours\t\tstatus\n450.5\t\tF\n1200\tF\n1200\tF\n980\t\tS\n3000\tS\n",
    "a dated title": "Exported,2024-01-05\n" + CLEAN.replace("hours", "X"),
    "an unknown name beside a date": with_column("Date", ["2024-01-05"] * 5, CLEAN.replace("hours", "Value")),
    "a date and a time of day": with_column("Date,Time", ["2024-01-05,9:30"] * 5),
    "a time of day beside an age": with_column("Time", ["9:30"] * 5, CLEAN.replace("hours", "Age")),
    "a side": with_column("Side", ["left", "right", "right", "left", "right"]),
    "a cost": with_column("Cost", ["500", "1300", "1250", "999", "3100"]),
    "Cyrillic notes": with_column("Примечание", ["течь"] * 5).encode("cp1251"),
    "an unknown name for the times": CLEAN.replace("hours", "X"),
    "row numbers": with_column("", "12345", CLEAN.replace("hours", "X")),
    "row numbers called n": with_column("n", "12345"),
    "serial numbers": with_column("Serial number", ["901", "77", "5", "12", "340"]),
    "dates": with_column("Failure time", ["2024-01-05 10:00"] * 5),
    "a year": with_column("Year", ["2019", "2021", "2020", "2019", "2019"]),
    "notes": with_column("Notes", ['"a, b; c"', '"two\nlines"', '5" pipe', "", "=1+1"]),
    "notes with semicolons": with_column("Notes", ["1;seal"] * 5),
    "a grade": with_column("Grade", "FCCAF"),
    "letters": coded("F/S", "F", "S"),
    "letters after a space": coded("status", "F", "S").replace(",", " "),
    "t and f under failed": coded("failed", "t", "f"),
    "t and f under censored": coded("censored", "F", "T"),
    "sí and no under failed": coded("failed", "S", "N"),
    "a full-width plus": "hours\n450.5\n1200\n1200\n980＋\n3000+\n",
    "words under any name": coded("What happened", "Failure", "Still running"),
    "ones under failed": coded("Failed?", "1", "0"),
    "ones under censored": coded("censored", "0.0", "1.0"),
    "ones under censored, beside a failure time": coded("Censored", "0", "1").replace(
        "hours", "Failure time"
    ),
    "ones under failed, beside running hours": coded("Failed", "1", "0").replace("hours", "Running hours"),
    "ones under censored, beside a failure code": with_column(
        "Failure code", "47400", coded("censored", "0", "1")
    ),
    "yes under suspended": coded("Is suspended", "no", "YES"),
    "a plus for survivors": "hours\n450.5\n1200\n1200\n980+\n3000+\n",
    "counts": "Qty,Hours,State\n1,450.5,F\n2,1200,F\n1,980,S\n1,3000,S\n0,77,F\n",
    "by state": "Number in State,State F or S,State End Time\n1,F,450.5\n2,F,1200\n1,S,980\n1,S,3000\n",
    "times side by side": "Failures,Survivors\n450.5,980\n1200,3000\n1200\n",
    "named, paired": "No;Failure time (h);Suspension time (h)\n1;450,5;980\n2;1200;3000\n3;1200;\n",
    "pieces": "pcs,Hours,State\n1,450.5,F\n2,1200,F\n1,980,S\n1,3000,S\n",
    "counts side by side": "hours,failed,survived\n450.5,1,0\n980,0,1\n1200,2,\n3000,0,1\n",
    "named counts, paired": "X,Number failed,Number censored\n450.5,1,0\n980,0,1\n1200,2,0\n3000,0,1\n",
}


@pytest.mark.parametrize("name", SAME)
def test_reads_as_the_clean_file(name):
    request = read(SAME[name])
    assert units_of(request) == (FAILURES, SURVIVORS)
    assert request.time_unit == "hour"


SETTLED = {
    "ones under status": (coded("status", "1", "0"), {"failed_value": "1"}),
    "zeros under censor": (coded("Censor", "0", "1"), {"failed_value": "0"}),
    "ones and twos": (coded("status", "2", "1"), {"failed_value": "2"}),
    "true under state": (coded("state", "TRUE", "FALSE"), {"failed_value": "true"}),
    "T and F under state": (coded("state", "T", "F"), {"failed_value": "T"}),
    "F and T under state": (coded("state", "F", "T"), {"failed_value": "F"}),
    "a completed test": (coded("result", "failed", "complete"), {"failed_value": "failed"}),
    "L for a leak": (coded("status", "L", "S"), {"failed_value": "L"}),
    "failures counted beside a status": (with_column("failure count", "11100"), {"count_column": "none"}),
    "a count of something else": (with_column("repair count", "14021"), {"count_column": "none"}),
    "strange words": (coded("status", "kaputt", "heil"), {"failed_value": "Kaputt"}),
    "a mark or nothing": (coded("status", "x", ""), {"failed_value": "x", "censored_value": "blank"}),
    "ones under a strange name": (coded("z", "1", "0"), {"status_column": "B", "failed_value": "1"}),
    "ones without a header": (
        "450,5;1\n1200;1\n1200;1\n980;0\n3000;0\n",
        {"status_column": "2", "failed_value": "1"},
    ),
    "ones under n": (coded("n", "1", "0"), {"status_column": "n", "failed_value": "1"}),
    "censored among failure modes": (
        "t,mode\n450.5,seal\n1200,seal\n1200,shaft\n980,censored\n3000,censored\n",
        {"status_column": "mode", "failed_value": "seal,shaft"},
    ),
    "two columns of times": (with_column("Downtime", "48793"), {"time_column": "HOURS"}),
    "a column of unknown numbers": (with_column("Number", "48793"), {"count_column": "none"}),
    "counts under a vague name": ("units,t,state\n2,1200,F\n1,450.5,F\n1,980,S\n1,3000,S", {}),
}


@pytest.mark.parametrize("name", SETTLED)
def test_what_is_ambiguous_names_the_option_that_settles_it(name):
    content, options = SETTLED[name]
    if options:
        fault, option = refusal(read, content), next(iter(options))
        assert fault.pointer == f"/{option}"
        assert f"`{option}`" in fault.detail
    assert lives_of(read(content, **options)) == lives_of(read(CLEAN))


@pytest.mark.parametrize(
    "content", ["t;status\n1.250;F\n875;F\n", "t\n1,250\n875\n", "t,status\n1.250,F\n875,F\n"]
)
def test_a_mark_that_may_group_thousands_is_not_guessed(content):
    assert refusal(read, content).pointer == "/decimal"
    assert {read(content, decimal=mark).failures[0] for mark in ("point", "comma")} == {1.25, 1_250}


def test_one_column_with_commas():
    assert read("hours\n1,5\n22,25\n3,0\n").failures == [1.5, 22.25, 3]
    titled = "Pump hours\n450,1\n460,0\n"
    assert refusal(read, titled).pointer == "/delimiter"
    assert read(titled, delimiter="none").failures == [450.1, 460]
    assert units_of(read(titled, delimiter="comma", status_column="2", failed_value="1")) == ([450], [460])


def test_options_name_a_pair_of_columns():
    times = read("a,b\n450.5,980\n1200,3000\n1200,\n", time_column="a", survivor_column="b")
    counts = read(
        SAME["counts side by side"].replace("failed,survived", "a,b"), count_column="a", survivor_column="b"
    )
    assert units_of(times) == units_of(counts) == (FAILURES, SURVIVORS)


@pytest.mark.parametrize(
    ("saved", "named"),
    [("utf-8-sig", "utf-8-sig"), ("utf-8-sig", "UTF8"), ("utf-16-le", "utf-16"), ("mac-roman", "macintosh")],
)
def test_an_encoding_by_name(saved, named):
    assert units_of(read(f"sep=;\n{ACCENTED}".encode(saved), encoding=named)) == (FAILURES, SURVIVORS)


def test_several_values_for_failed_and_another_encoding():
    content = "часы;исход\n450,5;износ\n1200;течь\n1200;течь\n980;цел\n3000;цел\n".encode("cp1251")
    request = read(content, encoding="cp1251", status_column="исход", failed_value="износ,течь")
    assert units_of(request) == (FAILURES, SURVIVORS)


@pytest.mark.parametrize(
    ("name", "options", "unit", "time", "noted"),
    [
        ("Age (days)", {}, "day", 6, False),
        ("AgeInYears", {}, "year", 6, False),
        ("weeks", {}, "day", 42, False),
        ("months", {"time_unit": "hour"}, "hour", 4_380, False),
        ("age", {"time_unit": "Minutes"}, "minute", 6, False),
        ("Day(s)", {}, "day", 6, False),
        ("t [s]", {}, "second", 6, False),
        ("Alter in Jahren", {}, "year", 6, False),
        ("Age (mo)", {}, "year", 0.5, False),
        ("Time to second failure", {}, "hour", 6, False),
        ("Pump's age", {}, "hour", 6, False),
        ("days", {"time_unit": "hour"}, "hour", 6, True),
        ("miles", {}, "hour", 6, True),
        ("Age (quarters)", {}, "hour", 6, True),
        ("Time (10^3 h)", {}, "hour", 6, True),
        ("failure rate (per hour)", {}, "hour", 6, True),
        ("censored hours", {}, "hour", 6, True),
        ("thousand hours", {}, "hour", 6, True),
    ],
)
def test_units(name, options, unit, time, noted):
    request = read(f"{name}\n6\n", **options)
    assert (request.time_unit, request.failures, bool(request.source.notes)) == (unit, [time], noted)


def test_the_answer_says_what_was_read_and_assumed():
    request = read("Report\n\nid;hours;site\n7;1,5;a\n9;4;b\nTotal;5,5;\n", family="weibull", shape="2")
    answer = OPERATIONS["fit"].solve(request)
    source = answer.source
    assert (source.delimiter, source.decimal, source.header_row, source.rows) == ("semicolon", "comma", 3, 2)
    assert (source.time_column, answer.fits[0].law.shape) == ("hours", 2)
    skipped, assumed = (each.message for each in answer.warnings if each.code == "file_note")
    assert "totals or comments: 6" in skipped
    assert "`status_column`" in assumed


@pytest.mark.parametrize(
    "bad", ["n/a", "", "#DIV/0!", "-5", "inf", "1e999", "12:30", "1.2.3", "10³", "about 9", "4,5"]
)
@pytest.mark.parametrize("row", [0, 1, 3])
def test_a_bad_time_is_named_by_row_and_column(bad, row):
    lines = ["10.5,F", "20.25,S", "30,F"]
    lines.insert(row, f'"{bad}",F')
    detail = refusal(read, "Title\n\nhours,status\n" + "\n".join(lines)).detail
    assert detail.startswith(f"Row {row + 4}, column `hours`")


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (CLEAN.replace("980,censored", "980,censred"), {}, "Row 5, column `status`: `censred`"),
        (CLEAN.replace("980,censored", "980,"), {}, "Row 5, column `status`: an empty cell"),
        (CLEAN.replace("980,censored", "980,left"), {}, "Row 5"),
        (CLEAN.replace("450.5", "450.5+"), {}, "Row 2"),
        (coded("status", "1", "0") + "5,7\n", {"failed_value": "1"}, "Row 7"),
        (coded("status", "1", "0"), {"failed_value": "F"}, "Row 2"),
        ("hours,status\n5,failed\n6,faild\n7,failed\n", {"failed_value": "failed"}, "Row 3"),
        ("hours,count\n5,1\n6,1.5\n", {}, "Row 3, column `count`"),
        ("hours\nn/a\n5\n6\n", {}, "Row 2"),
        ("X\nunknown\n5\n6\n", {}, "Row 2"),
        ("X\nbroken gauge\n5\n6\n", {"time_column": "X"}, "Row 2"),
        ("5\n6\nabc\n7\n", {}, "Row 3"),
        ("n/a,F\n5,F\n6,S\n", {}, "Row 1"),
        ("site,hours\na,5\nSubtotal,5\nb,7\n", {}, "Row 3"),
        ("hours,status\n5,F\n1,5,F\n", {}, "Row 3 has more cells"),
        ('hours,status,note\n5,F,"open\n6,F,\n', {}, "Row 2 has a quote"),
        ('hours,status,note\n5,F,"\n6,F,"\n7,S,\n', {}, "Row 2 has a quote"),
        ("hours,failures,survivors\n10,1,9\n20,2,7\n30,1,6\n", {}, "running number"),
        ("hours,failures\n10,1\n20,2\n30,3\n40,2\n", {}, "`count_column`"),
        ("hours,survivors\n10,5\n20,7\n30,9\n40,3\n", {}, "`status_column`"),
        ("failures,survivors,count\n10,50,2\n20,70,1\n", {}, "count_column"),
        ("X,failed,survived\n450,3,\n980,1,8\n1200,2,5\n", {}, "`X` may hold times as well as `failed`"),
        ("age\n5 h\n2 days\n7\n", {}, "several units"),
        ("hours\nabout 5 hours\n6\n", {}, "Row 2"),
        ("lost,F\n5,F\n6,S\n", {}, "Row 1"),
        (CLEAN, {"time_column": "age"}, "It has: `hours`, `status`"),
        (CLEAN, {"encoding": "rot13"}, "Name an encoding"),
        (CLEAN.encode("utf-16")[:-1], {}, "`encoding`"),
        (CLEAN.encode("utf-16")[:-1], {"encoding": "utf-16"}, "not whole"),
        (ACCENTED.encode("cp1252"), {"encoding": "ascii"}, "not whole"),
        ("failures,survivors\n?,40\n5,60\n7,80\n9,90\n", {}, "Row 2, column `failures`"),
        (b"%PDF-1.7", {}, "a PDF"),
        ("age\n3m 2d\n1m 6d\n", {"delimiter": "none"}, "Row 2"),
        ("failures,survivors\n12+,40\n5,60\n7,80\n9,90\n", {}, "Row 2, column `failures`"),
        (b"PK\x03\x04...", {}, "Save the sheet as CSV"),
        ("", {}, "no rows"),
        ("hours\n", {}, "no rows"),
    ],
)
def test_refusals_name_their_cause(content, options, words):
    assert words in refusal(read, content, **options).detail


@pytest.mark.parametrize("content", ["5,F\nhours,status\n7,F\n", "X\nbroken gauge\n7\n"])
def test_a_title_that_may_be_data_is_not_skipped_in_silence(content):
    assert "above row 2" in read(content).source.notes[0]


@pytest.mark.parametrize(
    ("cell", "count"), [("1\n", 500_100), ("1\n", 2_000_000), ("1;", 1_001), ("1 ", 600_000)]
)
def test_limits(cell, count):
    assert "over" in refusal(read, cell * count).detail


@seeded
@given(
    rows=st.lists(
        st.tuples(st.integers(1, 10**7), st.booleans(), st.text(max_size=8)), min_size=1, max_size=8
    ),
    dialect=st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", "."), ("\t", ","), (",", ",")]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    order=st.permutations(range(4)),
    title=st.sampled_from([[], [["Failures 2024"]], [["Site", "7"], []]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_whatever_a_spreadsheet_saves_is_read_back(rows, dialect, encoding, order, title, quoting):
    delimiter, mark = dialect
    table = [["No", "Hours", "Status", "Notes"]] + [
        [place, f"{time / 100:.2f}".replace(".", mark), "F" if failed else "S", note]
        for place, (time, failed, note) in enumerate(rows, 1)
    ]
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    writer.writerows(title + [[row[place] for place in order] for row in table])
    request = read(text.getvalue().encode(encoding, errors="replace"))
    assert request.failures == [time / 100 for time, failed, _ in rows if failed]
    assert request.censored == [time / 100 for time, failed, _ in rows if not failed]


CELLS = st.sampled_from(
    [
        *[
            "hours",
            "status",
            "count",
            "failed",
            "survivors",
            "n",
            "id",
            "Total",
            "days",
            "#",
            "F",
            "S",
            "yes",
            "installed",
            "removed",
            "lower",
            "upper",
            "entry",
        ],
        *[
            "0",
            "1",
            "2",
            "17",
            "1.5",
            "1,5",
            "1.250",
            "5+",
            "1:30",
            "2020-01-05",
            "03/04/2021",
            "-1",
            "1e400",
            "٣",
            "²",
            "",
            " ",
            '"',
            "\x00",
            "-",
        ],
    ]
)
FILES = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)).encode(),
    st.lists(st.lists(CELLS, min_size=1, max_size=4), max_size=6),
    st.sampled_from(",;\t "),
)
NAMES = ["time_column", "status_column", "count_column", "survivor_column", "failed_value", "encoding"]
NAMES += ["start_column", "lower_column", "entry_column", "unit_column", "group_column"]
OPTIONS = st.dictionaries(
    st.sampled_from(NAMES), CELLS | st.sampled_from(["none", "b", "utf-16"]), max_size=2
)


@seeded
@given(FILES | st.binary(max_size=60), OPTIONS)
def test_any_file_is_read_or_refused(content, options):
    try:
        request = read(content, **options)
    except InvalidRequestError:
        return
    source = request.source
    if not source.count_column and not source.survivor_column:
        assert len(lives_of(request)) == source.rows
    assert OPERATIONS["fit"].request.model_validate_json(request.model_dump_json()) == request
