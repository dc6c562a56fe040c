"""Generated requests: no 500, no hang, and no reply that departs from the spec. Both runs are seeded.

CONTRACT_CASES sets how many go to each operation, for a longer hunt. With CONTRACT_JOB_SECONDS a worker
solves the jobs too, each for that long at most, and what they give is checked.
"""

import copy
import json
import os
import random
import subprocess
import sys
from collections import Counter

import pytest

from ninefold.catalog import OPERATIONS
from ninefold_service.http.spec import openapi_document
from tests.processes import Client, Fleet
from tests.service.validators import validator

CASES = int(os.environ.get("CONTRACT_CASES", "0"))
JOB_SECONDS = os.environ.get("CONTRACT_JOB_SECONDS", "")
NUMBERS = [0, 1, 2, 3, -1, 0.5, 1e-30, 1e-12, 1e-3, 1 - 1e-16, 37, 1000, 1e6, 10**7, 1e30, 1e308, 2**63]
OTHERS = [None, True, "", "\x00", "\ud800", "é" * 300, [], {}, [[]], "year", "second", "hot", "lifetime.mean"]


@pytest.fixture(scope="module")
def url(tmp_path_factory):
    """Without a worker, a request for hours of work stays in the queue."""
    settings = {"quick_seconds": 0.05, "job_seconds": JOB_SECONDS, "max_jobs": 10**6}
    with Fleet(tmp_path_factory.mktemp("contract"), **settings) as fleet:
        yield fleet.serve("--worker" if JOB_SECONDS else "--no-worker").url


def assert_jobs_end_well(url):
    """With an answer that follows the spec, or a refusal. Checked jobs are deleted."""
    results, outcomes = validator("JobResult"), Counter()
    with Client(url) as api:
        while jobs := api.get("/jobs?limit=1000").json()["jobs"]:
            for job in reversed(jobs):
                reply = api.result(job["id"])
                outcome = "answered" if reply.is_success else reply.json()["type"]
                assert reply.status_code in (200, 422) or outcome == "/problems/job-cancelled", (
                    job,
                    reply.text,
                )
                if reply.is_success:
                    results.validate(reply.json())
                outcomes[outcome] += 1
                api.delete(f"/jobs/{job['id']}")
    if outcomes:
        print("Jobs:", dict(outcomes))


def test_schemathesis(url, tmp_path):
    options = {
        "--seed": 9,
        "--max-examples": CASES or 5,
        "--phases": "examples,fuzzing",
        # The schema cannot say that a law takes exactly one of its forms.
        "--exclude-checks": "positive_data_acceptance",
        "--suppress-health-check": "all",
        "--generation-database": "none",
        "--request-timeout": 60,
    }
    if not JOB_SECONDS:
        options["--exclude-path"] = "/ready"  # Without a worker, 503 is its right answer.
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{url}/openapi.json", "--no-shrink"]
    command += [f"{name}={value}" for name, value in options.items()]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    print(run.stdout[-20_000:], run.stderr)
    assert run.returncode == 0
    operations = sum(map(len, openapi_document()["paths"].values())) - ("--exclude-path" in options)
    assert f"Tested: {operations}" in run.stdout
    if JOB_SECONDS:
        assert_jobs_end_well(url)


def places(node):
    for key in range(len(node)) if isinstance(node, list) else node if isinstance(node, dict) else ():
        yield node, key
        yield from places(node[key])


def mutated(example, draw):
    """Mostly still valid, and so it reaches the solver, which few of Schemathesis's requests do."""
    request = copy.deepcopy(example)
    for _ in range(draw.randint(1, 3)):
        everywhere = list(places(request))
        numeric = [(node, key) for node, key in everywhere if type(node[key]) in (int, float)]
        if numeric and draw.random() < 0.85:
            node, key = draw.choice(numeric)
            node[key] = draw.choice(NUMBERS)
        elif everywhere:
            node, key = draw.choice(everywhere)
            node[key] = copy.deepcopy(draw.choice(OTHERS))
            if draw.random() < 0.3:
                del node[key]
    return request


@pytest.mark.parametrize("name", OPERATIONS)
def test_examples_pushed_to_extremes(url, name):
    operation, draw = OPERATIONS[name], random.Random(name)
    validators = {200: validator(operation.answer.__name__), 202: validator("Job"), 422: validator("Problem")}
    statuses = set()
    with Client(url) as api:
        for _ in range(CASES or 25):
            request = mutated(draw.choice(list(operation.examples.values())), draw)
            reply = api.post(operation.path, content=json.dumps(request))
            assert reply.status_code in validators, request
            validators[reply.status_code].validate(reply.json())
            statuses.add(reply.status_code)
    assert statuses > {422}
    if JOB_SECONDS:
        assert_jobs_end_well(url)
