"""The reference cases and the spec's examples, over HTTP."""

import json
import re

import pytest

from ninefold.catalog import OPERATIONS
from ninefold_service.jobs.submission import Submission
from tests.reference import CASES, assert_agrees, close, load_cases
from tests.service.validators import validator

EVERY_CASE = load_cases(*sorted(path.stem for path in CASES.glob("*.json")))
EXAMPLES = [
    pytest.param(operation, example, id=f"{name}: {title}")
    for name, operation in OPERATIONS.items()
    for title, example in operation.examples.items()
]
RECORDS = "hours;failed\r\n100;yes\r\n200;yes\r\n300;no\r\n"


def field_names(document):
    return sorted(re.findall(r'"(\w+)":', document))


def without_timings(answer):
    return json.loads(answer, object_hook=lambda fields: fields | {"seconds": 0})


def without_unchecked_work(case):
    """A simulated reference has no MTTF, and one of a rare outage is itself good only to 1 or 2%."""
    simulated = {name for name, wanted in case.get("expect", {}).items() if isinstance(wanted, dict)}
    if case["path"] != "/hyperexp" or not simulated or "mttf" in case["expect"]:
        return case["request"]
    rough = {} if "availability" in simulated else {"tolerance": 0.01}
    return {"include_mttf": False, **rough, **case["request"]}


@pytest.mark.parametrize("case", EVERY_CASE)
def test_reference_case(api, case):
    reply = api.solve(case["path"], without_unchecked_work(case))
    assert reply.status_code == (422 if "refused" in case else 200), reply.text
    if "refused" in case:
        assert any(error["pointer"].startswith(case["refused"]) for error in reply.json()["errors"])
    else:
        assert_agrees(reply.json(), case)


@pytest.mark.parametrize(("operation", "example"), EXAMPLES)
def test_an_example_follows_the_spec_and_a_job_gives_the_same_answer(api, operation, example):
    validator(operation.request.__name__).validate(example)
    reply = api.post(operation.path, json=example, headers={"Prefer": "wait=90"})
    assert reply.status_code == 200, reply.text
    validator("JobResult").validate(reply.json())
    assert reply.json()["operation"] == operation.name
    if "Content-Location" not in reply.headers:
        from_job = api.result(api.submit(operation.path, example))
        assert without_timings(from_job.text) == without_timings(reply.text)


@pytest.mark.parametrize("case", [each for each in EVERY_CASE if "expect" in each.values[0]])
def test_a_stored_request_is_the_same_request(case):
    operation = OPERATIONS[case["path"][1:].replace("/", ".")]
    parsed = operation.parse(case["request"])
    kept = Submission(operation, parsed, 0, "", None).request
    assert operation.parse(json.loads(kept)).model_dump() == parsed.model_dump()
    assert field_names(kept) == field_names(json.dumps(case["request"]))


@pytest.mark.parametrize("media_type", ["text/csv; charset=utf-8", "application/x-www-form-urlencoded", ""])
@pytest.mark.parametrize("prefer", ["", "respond-async, wait=90"])
def test_csv_input_takes_its_options_from_the_query(api, media_type, prefer):
    headers = {"Content-Type": media_type, "Prefer": prefer or "wait=90"}
    reply = api.post("/fit?family=exponential&failed_value=yes", content=RECORDS, headers=headers).json()
    assert (reply["failures"], reply["censored"]) == (2, 1)
    assert [fit["law"]["rate"] for fit in reply["fits"]] == [close(2 / 600, 1e-12)]


@pytest.mark.parametrize("name", [name for name, each in OPERATIONS.items() if each.file_input])
def test_a_route_that_takes_files_tells_them_from_json(api, name):
    operation, wait = OPERATIONS[name], {"Prefer": "wait=90"}
    example = json.dumps(next(iter(operation.examples.values())))
    bodies = [f" {example}".encode(encoding) for encoding in ("utf-8-sig", "utf-16")]
    for body in (*bodies, operation.file_input.example or RECORDS):
        assert api.post(operation.path, content=body, headers=wait).json()["operation"] == name


def test_a_bad_csv_option_is_named(api):
    reply = api.post("/fit?time_colum=hours", content=RECORDS, headers={"Content-Type": "text/csv"})
    (error,) = reply.json()["errors"]
    assert error["pointer"] == "/time_colum"
    assert "time_column" in error["detail"]


def test_csv_output_on_request(api):
    base = next(iter(OPERATIONS["series"].examples.values()))
    sweep = {"base": base, "vary": [{"parameter": "spares", "values": [1, 2, 3]}]}
    direct = api.post("/series/sweep", json=sweep, headers={"Accept": "text/csv", "Prefer": "wait=90"})
    from_job = api.result(api.submit("/series/sweep", sweep), Accept="text/csv")
    for reply in (direct, from_job):
        assert reply.headers["Content-Type"] == "text/csv; charset=utf-8"
        assert [line.split(",")[0] for line in reply.text.splitlines()[1:]] == ["1", "2", "3"]
