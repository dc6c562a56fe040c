"""The reference cases in `cases/`, and how an answer is compared with one."""

import json
import math
from pathlib import Path

import pytest

CASES = Path(__file__).parent / "cases"


def load_cases(*names):
    return [
        pytest.param(case, id=f"{name}: {case['name']}")
        for name in names
        for case in json.loads((CASES / f"{name}.json").read_text())
    ]


def pick(answer, path):
    """Follow a dotted path; a key may itself hold dots."""
    step, _, rest = path.partition(".")
    if isinstance(answer, list):
        return pick(answer[int(step)], rest) if rest else answer[int(step)]
    return answer[path] if path in answer else pick(answer[step], rest)


def assert_agrees(answer, case):
    for path, wanted in case["expect"].items():
        got = pick(answer, path)
        if isinstance(wanted, dict):
            assert abs(got - wanted["value"]) <= wanted["within"], (path, got, wanted)
        elif isinstance(wanted, float):
            bounds = {"rel_tol": case.get("rtol", 0), "abs_tol": case.get("atol", 0)}
            assert math.isclose(got, wanted, **bounds), (path, got, wanted)
        else:
            assert got == wanted, (path, got, wanted)


def close(expected, rel):
    """A relative comparison only: pytest's default absolute tolerance would pass any tiny number."""
    return pytest.approx(expected, rel=rel, abs=0)
