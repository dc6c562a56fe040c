"""Bursts wait their turn, a flood is shed, and large requests are read outside the API process."""

import http.client
import json
import os
import signal
from collections import Counter
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from ninefold_service.http.backlog import MAX_BACKLOG_SECONDS
from ninefold_service.http.bodies import LARGE_BYTES
from tests.jobs.drill import COMMAND
from tests.processes import PATIENCE, Client, Fleet, eventually
from tests.reference import close
from tests.samples import ONE_UNIT


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """With the operation `/drill`, whose answer tells which process gave it."""
    settings = {"command": COMMAND, "quick_seconds": 10, "job_megabytes": 1000}
    with Fleet(tmp_path_factory.mktemp("load"), **settings) as fleet:
        yield fleet.serve()


@pytest.fixture
def api(service):
    with Client(service.url) as client:
        yield client


@pytest.fixture
def send(api):
    """Posts on a new connection without waiting. Gives the function that waits for the reply."""
    with ExitStack() as connections:

        def post(path, body):
            connection = http.client.HTTPConnection(api.base_url.host, api.base_url.port, timeout=PATIENCE)
            connections.enter_context(closing(connection)).request("POST", path, body)
            return connection.getresponse

        yield post


def large(request):
    return json.dumps(request).ljust(LARGE_BYTES + 1)


def test_500_calls_behind_busy_threads_all_wait_their_turn(api, send, tmp_path):
    body = json.dumps({"folder": str(tmp_path), "cost": 0.02})
    replies = [send("/drill", body) for _ in range(500)]
    assert api.post("/series", json={}).status_code == 422
    (tmp_path / "only.go").touch()
    assert Counter(reply().status for reply in replies) == {200: 500}


def test_a_flood_is_shed_by_the_work_that_waits(api, send, tmp_path):
    request = {"folder": str(tmp_path), "cost": MAX_BACKLOG_SECONDS / 6}
    waiting = [send("/drill", json.dumps(request)) for _ in range(6)]
    # A refusal is read after them, so by then they wait.
    assert api.post("/series/sweep", json={}).status_code == 422
    shed = api.post("/drill", json={"cost": 0.1})
    assert (shed.json()["type"], shed.headers["Retry-After"]) == ("/problems/busy", "2")
    assert api.post("/series", json=ONE_UNIT).status_code == 200
    (tmp_path / "only.go").touch()
    assert [reply().status for reply in waiting] == 6 * [200]
    assert api.post("/drill", json={"cost": 0.1}).status_code == 200


def test_only_a_large_or_binary_body_goes_to_a_child(api, service):
    body = large({"cost": 0})
    assert api.post("/drill", content=body[:-1]).json()["pid"] == service.pid
    assert api.post("/drill", content=body).json()["pid"] != service.pid
    assert api.post("/drill", content='{"cost": 0}'.encode("utf-16")).json()["pid"] != service.pid


def test_a_child_gives_a_large_answer_whole(api):
    labels = [f"label {number}" for number in range(100_000)]
    request = {"cost": 0, "labels": labels}
    assert api.post("/drill", json=request).json()["labels"] == labels
    assert api.post("/drill", json=request, headers={"Accept": "text/csv"}).text.splitlines() == labels


def test_a_child_makes_the_same_job_as_the_api_process(api):
    headers = {"Idempotency-Key": "large", "Prefer": "respond-async"}
    job = api.post("/series", content=large(ONE_UNIT), headers=headers).json()["id"]
    assert api.post("/series", json=ONE_UNIT, headers=headers).json()["id"] == job
    assert (
        api.post("/series", content=large(ONE_UNIT), headers={"Idempotency-Key": "large"}).json()["id"] == job
    )
    assert api.result(job).json()["availability"] == close(0.999, 1e-12)
    other = api.post("/series", content=large(ONE_UNIT | {"units": 2}), headers=headers)
    assert other.json()["type"] == "/problems/idempotency-key-reused"


@pytest.mark.parametrize(
    ("act", "kind"), [("refuse", "unsolvable"), ("gulp", "memory-limit"), ("raise", "internal-error")]
)
def test_a_child_that_fails_gives_a_problem(api, act, kind):
    reply = api.post("/drill", content=large({"cost": 0, "act": act}))
    assert reply.json()["type"] == f"/problems/{kind}"
    assert "secret" not in reply.text


def test_a_child_that_is_killed_fails_alone(api, send, tmp_path):
    reply, diary = send("/drill", large({"cost": 0, "folder": str(tmp_path)})), Path(tmp_path, "only.started")
    os.kill(int(eventually(lambda: diary.exists() and diary.read_text())), signal.SIGKILL)
    assert json.load(reply())["type"] == "/problems/memory-limit"
    assert api.post("/drill", content=large({"cost": 0})).status_code == 200
