"""`import ninefold`: its released names, its types, and its errors."""

import json
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import ninefold
from ninefold.catalog import OPERATIONS
from ninefold.validation import parse
from tests.docs.pages import ROOT, blocks_in
from tests.reference import close

RELEASED = (Path(__file__).parent / "released-names.txt").read_text().split()
POOL = {
    "units": 2,
    "lifetime": {"family": "exponential", "mean": 4},
    "repair": {"family": "exponential", "mean": 1},
}


def test_the_exports_are_the_released_names():
    """Add a new name to the file; never remove one."""
    assert sorted(ninefold.__all__) == RELEASED
    assert all(hasattr(ninefold, name) for name in RELEASED)
    assert not hasattr(ninefold, "solve_everything")


def test_solving_needs_no_server_and_no_compiler():
    script = (
        f"import ninefold, sys; print(ninefold.solve('hyperexp', {POOL}).availability); "
        "print([name for name in ('fastapi', 'dbos', 'numba') if name in sys.modules])"
    )
    printed = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    availability, loaded = printed.stdout.splitlines()
    assert float(availability) == close(1 / (1 + 1 / 2 + 1 / 8), 1e-14)
    assert loaded == "[]"


def test_an_unknown_operation_gets_a_suggestion():
    with pytest.raises(ninefold.InvalidRequestError, match="Did you mean `series`"):
        ninefold.solve("seires", POOL)


def test_numpy_numbers_are_plain_numbers():
    law = {"family": "exponential", "mean": np.float32(4)}
    given = {"units": np.int64(2), "spares": np.uint8(1), "include_states": np.True_, "times": np.arange(3)}
    plain = {"units": 2, "spares": 1, "include_states": True, "times": [0, 1, 2]}
    request = ninefold.SeriesRequest(**POOL | given | {"lifetime": law})
    assert request.model_dump_json() == ninefold.SeriesRequest(**POOL | plain).model_dump_json()
    sweep = ninefold.solve(
        "series.sweep", {"base": POOL, "vary": [{"parameter": "spares", "values": np.arange(2)}]}
    )
    assert [json.dumps(point.parameters) for point in sweep.points] == ['{"spares": 0}', '{"spares": 1}']
    for wrong in (np.float64(2.5), np.True_):
        with pytest.raises(ninefold.InvalidRequestError, match="whole number"):
            ninefold.solve("series", POOL | {"units": wrong})


def test_a_law_of_its_own_class_needs_no_family():
    request = ninefold.HyperexpRequest(**POOL | {"repair": ninefold.WeibullLaw(shape=2, scale=3)})
    sent = json.loads(request.model_dump_json(exclude_unset=True))
    assert sent["repair"] == {"family": "weibull", "shape": 2, "scale": 3}


def test_the_docs_import_only_public_names():
    """The page on the architecture is about the inside."""
    pages = [page for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")] if page.name != "architecture.md"]
    code = "".join(
        block.text for page in pages for block in blocks_in(page.read_text()) if block.language == "python"
    )
    imported = " ".join(re.findall(r"from ninefold import (\([^)]*|.*)", code))
    used = {*re.findall(r"\bninefold\.(\w+)", code), *re.findall(r"\w+", imported)}
    assert "solve" in used
    assert used <= set(ninefold.__all__)


def test_the_faults_of_a_request_come_together_in_plain_words():
    with pytest.raises(ninefold.InvalidRequestError) as refusal:
        ninefold.solve("series", POOL | {"units": "2", "spares": "two", "standby": "tepid", "spare": 1})
    assert dict(refusal.value.faults) == {
        "/units": "Give a whole number, without quotes.",
        "/spares": "Give a whole number, not “two”.",
        "/standby": "Use `cold`, `warm` or `hot`.",
        "/spare": "There is no such field. Did you mean `spares`?",
    }


def nested(law, depth):
    return law if depth == 1 else {"family": "Sequence", "steps": [nested(law, depth - 1)]}


@pytest.mark.parametrize(
    ("repair", "pointer", "remedy"),
    [
        ({"family": "gamma", "mean": 1, "cv": float("nan")}, "/repair/cv", "finite"),
        ({"family": "gamma", "mean": True, "cv": 1}, "/repair/mean", "number"),
        ({"family": "gamma", "mean": 1}, "/repair/cv", "`cv`"),
        ({"family": "gamma", "mean": 1, "scale": 1}, "/repair", "`mean` and `cv`; `shape` and `scale`"),
        ({"family": "weibul", "mean": 1}, "/repair/family", "Did you mean `weibull`"),
        ({"mean": 1}, "/repair/family", "Add `family`"),
        ({"family": "exponential", "fit": 1, "unit": "day"}, "/repair/unit", "Remove `unit`"),
        ({"family": "uniform", "low": 2, "high": 1}, "/repair/high", "greater than `low`"),
        ({"family": "exponential", "mean": 1, "a/b~": 1}, "/repair/a~1b~0", "no such field"),
        (nested({"family": "WEIBULL", "mean": 1, "shap": 2}, 3), "/repair/steps/0/steps/0/shap", "`shape`"),
        (nested({"family": "deterministic", "value": 1}, 9), "/repair/steps", "at most 8 deep"),
        ({"family": "empirical", "values": [1] * 100_001}, "/repair/values", "at most 100,000"),
    ],
)
def test_a_fault_points_at_what_the_client_wrote(repair, pointer, remedy):
    with pytest.raises(ninefold.InvalidRequestError) as refusal:
        parse(ninefold.HyperexpRequest, POOL | {"repair": repair})
    (fault,) = refusal.value.faults
    assert fault.pointer == pointer
    assert remedy in fault.detail


def test_every_part_of_a_model_request_can_be_built_from_public_names():
    requests = [each.request for name, each in OPERATIONS.items() if "." not in name]
    parts = {name for each in requests for name in each.model_json_schema().get("$defs", ())}
    assert "WeibullLaw" in parts
    assert parts <= set(ninefold.__all__)


def test_a_long_chain_that_a_program_builds_keeps_its_lists():
    states = [{"name": "on", "up": True}, {"name": "off", "up": False}]
    request = ninefold.MarkovRequest(
        states=states, transitions=[{"source": "on", "target": "off", "rate": 1}] * 6_000
    )
    request.transitions.append(ninefold.MarkovTransition(source="off", target="on", rate=6_000))
    assert ninefold.solve_markov(request).availability == close(0.5, 1e-12)
