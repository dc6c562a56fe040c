import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ninefold_service.http.preferences import MAX_WAIT_SECONDS, prefers_csv, read_preferences

SEEDED = settings(derandomize=True, deadline=None, max_examples=300, database=None)
PIECES = st.sampled_from(["wait", "respond-async", "=", ",", ";", '"', "\\", " ", "9", "²", "text/csv", "q="])


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ([], (False, None)),
        (["respond-async, wait=100", "handling=lenient"], (True, 100)),
        (["Respond-Async", "WAIT = 7 ; foo"], (True, 7)),
        (['wait="5"'], (False, 5)),
        (["wait=1, wait=2", "wait=3"], (False, 1)),
        (["wait=soon, wait=2"], (False, None)),
        (["wait=-1"], (False, None)),
        (["wait=1.5"], (False, None)),
        (["wait=" + "0" * 20 + "4"], (False, 4)),
        (["wait=" + "9" * 5000], (False, MAX_WAIT_SECONDS)),
        (["return=minimal; wait=5; respond-async"], (False, None)),
        (['note="a\\", respond-async, b", ,wait=2'], (False, 2)),
    ],
)
def test_prefer(headers, expected):
    assert read_preferences(headers) == expected


@SEEDED
@given(st.lists(PIECES | st.text(max_size=3)).map("".join))
def test_any_header_can_be_read(header):
    assert read_preferences([header]).wait in (None, *range(MAX_WAIT_SECONDS + 1))
    assert read_preferences([f"wait=3, respond-async,{header}"]) == (True, 3)
    assert not prefers_csv(header) or "text/" in header.lower()


@SEEDED
@given(st.lists(PIECES).map("".join))
def test_what_is_quoted_is_never_a_preference(text):
    quoted = text.replace("\\", "\\\\").replace('"', '\\"')
    assert read_preferences([f'note="{quoted}"; more="{quoted}", wait=4']) == (False, 4)


@pytest.mark.parametrize(
    ("accept", "csv"),
    [
        ("", False),
        ("*/*", False),
        ("Text/CSV; charset=utf-8", True),
        ("text/csv, */*", True),
        ("text/csv;q=0", False),
        ("application/json, text/csv", False),
        ("application/json;q=0.5, text/csv", True),
        ("text/csv;q=0.2, */*;q=0.8", False),
    ],
)
def test_accept(accept, csv):
    assert prefers_csv(accept) is csv
