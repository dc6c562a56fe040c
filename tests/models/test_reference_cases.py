"""The reference cases and the catalog's examples, through the library."""

import pytest

from ninefold.catalog import solve
from tests.reference import assert_agrees, load_cases


@pytest.mark.parametrize("case", load_cases("series", "two-unit", "transient", "structures"))
def test_reference_case(case):
    assert_agrees(solve(case["path"][1:], case["request"]).model_dump(), case)
