import io
import zipfile

import pytest

from tests.analyses.support import refusal
from tests.records.support import read

OFFICE = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
DATE, ELAPSED = 's="1"', 's="2"'


def cell(reference, value):
    """A value is text, a number, or a pair of attributes and what is stored."""
    if isinstance(value, str):
        return f'<c r="{reference}" t="inlineStr"><is><t>{value}</t></is></c>'
    attributes, stored = value if isinstance(value, tuple) else ("", value)
    return f'<c r="{reference}" {attributes}><v>{stored}</v></c>'


def sheet(*rows, extra=""):
    lines = [
        f'<row r="{number}">'
        + "".join(
            cell(f"{chr(65 + place)}{number}", each) for place, each in enumerate(row) if each is not None
        )
        + "</row>"
        for number, row in enumerate(rows, 1)
    ]
    return f"<worksheet><sheetData>{''.join(lines)}{extra}</sheetData></worksheet>"


def workbook(shared_text="", **sheets):
    listed = "".join(f'<sheet name="{name}" sheetId="1" r:id="{name}"/>' for name in sheets)
    targets = "".join(
        f'<Relationship Id="{name}" Type="{OFFICE}/worksheet" Target="worksheets/{name}.xml"/>'
        for name in sheets
    )
    parts = {
        "_rels/.rels": f'<Relationships><Relationship Id="a" Type="{OFFICE}/officeDocument" '
        'Target="xl/workbook.xml"/></Relationships>',
        "xl/workbook.xml": f'<workbook xmlns:r="{OFFICE}"><sheets>{listed}</sheets></workbook>',
        "xl/_rels/workbook.xml.rels": f"<Relationships>{targets}</Relationships>",
        "xl/styles.xml": '<styleSheet><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="46"/>'
        "</cellXfs></styleSheet>",
        "xl/sharedStrings.xml": f"<sst><si><t>{shared_text}</t></si></sst>",
    } | {f"xl/worksheets/{name}.xml": text for name, text in sheets.items()}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in parts.items():
            archive.writestr(name, text)
    return content.getvalue()


def test_cells_keep_their_kind():
    rows = [[], [None, "hours", "failed"], [None, 1.125, ('t="b"', 1)], [None, 875, ('t="b"', 0)]]
    request = read(workbook(a=sheet(*rows)), time_column="B")
    assert (request.failures, request.censored, request.source.header_row) == ([1.125], [875], 2)
    assert read(workbook(a=sheet(["downtime"], [(ELAPSED, 1.25)], [(ELAPSED, 0.0625)]))).failures == [30, 1.5]
    assert read(workbook(a=sheet(["start", "end"], [(DATE, 44_000), (DATE, 44_001.5)]))).failures == [36]


def test_an_error_is_no_blank_end():
    rows = [["start", "end"], [(DATE, 44_000), (DATE, 44_009)], [(DATE, 44_000), ('t="e"', "#REF!")]]
    assert (
        "Row 3, column `end`: `#REF!`" in refusal(read, workbook(a=sheet(*rows)), as_of="2024-01-01").detail
    )


def test_the_sheet_is_the_only_one_with_data_or_is_asked_for():
    sheets = {"About": sheet(["Kept by the workshop"]), "Empty": sheet(), "Pumps": sheet(["hours"], [5])}
    assert read(workbook(**sheets)).source.sheet == "Pumps"
    both = workbook(**sheets, Fans=sheet(["hours"], [7]))
    assert refusal(read, both) == (
        "/sheet",
        "Each of these sheets holds data: `Pumps`, `Fans`. Name one in `sheet`.",
    )
    assert [read(both, sheet=name).failures for name in ("fans", "3")] == [[7], [5]]
    assert "It has: `About`" in refusal(read, both, sheet="Valves").detail


def test_formatted_empty_cells_far_away_do_not_count():
    far = '<row r="1048576"><c r="XFD1048576" s="1"/></row>'
    assert read(workbook(a=sheet(["hours"], [5], extra=far))).failures == [5]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: workbook(a=b" " * 128_000_001), "unpacks to over 128 MB"),
        (lambda: workbook(a=sheet([5], extra=f'<row r="900000">{cell("CA900000", 1)}</row>')), "CA900000"),
        (lambda: workbook("x" * 10**6, a=sheet(*[[('t="s"', 0)]] * 200)), "MB of text"),
        (lambda: workbook(a=sheet([5]))[:-30], "no whole .xlsx"),
        (lambda: workbook(a="<worksheet><sheetData><row><c></row>"), "no whole .xlsx"),
        (lambda: b"\xd0\xcf\x11\xe0" + bytes(100), "old or locked workbook"),
    ],
)
def test_a_workbook_past_the_limits_or_broken_is_refused(make, words):
    assert words in refusal(read, make()).detail
