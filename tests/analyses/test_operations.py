import re

import pytest

from ninefold import progress
from ninefold.catalog import MODELS, OPERATIONS, solve
from tests.analyses.support import pool
from tests.reference import assert_agrees, load_cases

ANALYSES = [each for each in OPERATIONS.values() if each not in MODELS]


@pytest.mark.parametrize("case", load_cases("analyses"))
def test_reference_cases(case):
    assert_agrees(solve(case["path"][1:].replace("/", "."), case["request"]).model_dump(), case)


def test_every_model_has_every_analysis():
    wanted = {f"{model.name}.{name}" for model in MODELS for name in ("sweep", "sensitivity", "uncertainty")}
    assert {each.name for each in ANALYSES} == wanted | {"series.sizing", "hyperexp.sizing", "fit"}


@pytest.mark.parametrize("operation", ANALYSES, ids=lambda each: each.name)
def test_names_and_descriptions(operation):
    stem = operation.name.title().replace(".", "")
    assert (operation.request.__name__, operation.answer.__name__) == (f"{stem}Request", f"{stem}Answer")
    for kind in (operation.request, operation.answer):
        schema = kind.model_json_schema()
        for name, part in {kind.__name__: schema, **schema["$defs"]}.items():
            assert re.fullmatch("[A-Za-z]+", name)
            assert [
                field for field, each in part["properties"].items() if not {"description", "$ref"} & {*each}
            ] == []


@pytest.mark.parametrize("operation", ANALYSES, ids=lambda each: each.name)
def test_main_example_survives_storage_as_json(operation):
    request = operation.parse(next(iter(operation.examples.values())))
    stored = operation.request.model_validate_json(request.model_dump_json())
    assert operation.cost(stored) > 0
    answer = operation.solve(stored)
    assert answer.operation == operation.name
    assert getattr(answer, "failed", 0) == 0
    assert operation.answer.model_validate_json(answer.model_dump_json()) == answer


LONG_RUNS = {
    "series.sweep": {"base": pool(), "vary": [{"parameter": "spares", "values": [*range(20)]}]},
    "series.sensitivity": {"base": pool()},
    "series.sizing": {"base": pool(), "target": {"index": "nines", "at_least": 30}},
    "series.uncertainty": {
        "base": pool(),
        "uncertain": [
            {"parameter": "repair.mean", "distribution": {"family": "uniform", "low": 4, "high": 9}}
        ],
        "samples": 16,
    },
    "fit": {"failures": [3, 5, 8, 13]},
}


@pytest.mark.parametrize("name", LONG_RUNS)
def test_progress_rises_and_a_listener_can_stop_it(name):
    shares = []
    with progress.watching(lambda done, _: shares.append(round(done, 12))):
        solve(name, LONG_RUNS[name])
    assert shares == sorted(shares)
    assert len(set(shares)) > 3
    assert 0.5 < shares[-1] <= 1

    def stop(done, _):
        if done > 0.2:
            raise KeyboardInterrupt

    with progress.watching(stop), pytest.raises(KeyboardInterrupt):
        solve(name, LONG_RUNS[name])
