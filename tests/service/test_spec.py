import copy
import json
import re
from pathlib import Path

import pytest

from ninefold.catalog import OPERATIONS
from ninefold_service.http.spec import openapi_document
from ninefold_service.problems import Kind
from tests.service.compatibility import breaking_changes

ROOT = Path(__file__).parents[2]
SPEC = json.loads(json.dumps(openapi_document()))
SCHEMAS = SPEC["components"]["schemas"]
GONE = object()


def test_the_committed_spec_is_current(api):
    is_current = json.loads((ROOT / "openapi/openapi.json").read_text(encoding="utf-8")) == SPEC
    assert is_current, "Run scripts/openapi."
    assert api.get("/openapi.json").json().keys() == SPEC.keys()


def test_every_field_has_a_description():
    fields = {
        f"{name}.{field}": schema
        for name, model in SCHEMAS.items()
        for field, schema in model.get("properties", {}).items()
    }
    assert "SeriesAnswer.availability" in fields
    assert [name for name, schema in fields.items() if not schema.get("description")] == []


def test_names_are_fit_for_generated_clients():
    ids = [route["operationId"] for methods in SPEC["paths"].values() for route in methods.values()]
    assert len(set(ids)) == len(ids)
    assert [name for name in SCHEMAS if not re.fullmatch("[A-Z][A-Za-z0-9]+", name)] == []
    assert set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(SPEC))) == set(SCHEMAS)


def test_each_answer_names_its_operation():
    mapping = SCHEMAS["JobResult"]["discriminator"]["mapping"]
    named = {
        name: SCHEMAS[ref.rpartition("/")[2]]["properties"]["operation"] for name, ref in mapping.items()
    }
    assert [field["const"] for field in named.values()] == list(named) == list(OPERATIONS)


@pytest.mark.parametrize("kind", Kind)
def test_each_problem_type_is_documented_and_resolves(api, kind):
    assert kind.title in api.get(kind.uri).text
    row = rf"^\| [\d, ]*{kind.status}[\d, ]* \| .*`{kind.uri.rpartition('/')[2]}`"
    assert re.search(row, (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE)


def test_nothing_released_is_broken():
    released = json.loads((ROOT / "openapi/released.json").read_text(encoding="utf-8"))
    assert breaking_changes(released, SPEC) == []


def changed(path, value):
    spec = node = copy.deepcopy(SPEC)
    *parents, last = path.replace("schemas ", "components schemas ").split()
    for step in parents:
        node = node[int(step) if isinstance(node, list) else step]
    if value is GONE:
        del node[last]
    else:
        node[last] = value(node[last]) if callable(value) else value
    return spec


@pytest.mark.parametrize(
    ("path", "value", "complaint"),
    [
        ("paths /series", GONE, "POST /series was removed"),
        ("paths /series post operationId", "other", "has another operationId"),
        ("paths /series post responses 202", GONE, "no longer gives 202"),
        ("paths /jobs get parameters 1 required", True, "query:limit is newly required"),
        ("paths /series/sweep post responses 200 content text/csv", GONE, "lost text/csv"),
        ("schemas SeriesRequest properties spares", GONE, "SeriesRequest.spares was removed"),
        ("schemas SeriesRequest required", lambda old: [*old, "spares"], "spares is newly required"),
        ("schemas SeriesRequest properties units maximum", 10, "units has a tighter maximum"),
        ("schemas SeriesRequest properties spares default", 1, "spares has another default"),
        ("schemas WeibullLaw properties cv anyOf 0 type", "integer", "cv can no longer be number"),
        ("schemas TimeUnit enum", lambda old: old[1:], "TimeUnit can no longer be second"),
        ("schemas Law oneOf", lambda old: old[1:], "can no longer be ExponentialLaw"),
        ("schemas SeriesAnswer properties mttf", GONE, "SeriesAnswer.mttf was removed"),
        ("schemas SeriesAnswer properties solution $ref", "#/components/schemas/Job", "method was removed"),
        ("schemas Job required", lambda old: old[1:], "Job.id is no longer always sent"),
        ("schemas Job properties id", lambda old: {"anyOf": [old, {"type": "null"}]}, "id may now be null"),
    ],
)
def test_the_comparer_finds_a_break(path, value, complaint):
    assert complaint in "\n".join(breaking_changes(SPEC, changed(path, value)))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        ("paths /another", SPEC["paths"]["/series"]),
        ("schemas SeriesRequest properties extra", {"type": "number"}),
        ("schemas SeriesRequest properties units maximum", GONE),
        ("schemas SeriesRequest properties units type", "number"),
        ("schemas SeriesAnswer properties extra", {"type": "number"}),
        ("schemas InspectionAnswer properties solution", SCHEMAS["HyperexpAnswer"]["properties"]["solution"]),
        ("schemas TimeUnit enum", lambda old: [*old, "week"]),
    ],
)
def test_the_comparer_allows_growth(path, value):
    assert breaking_changes(SPEC, changed(path, value)) == []
