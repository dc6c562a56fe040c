"""Nothing is lost, whatever is killed. Each test runs on SQLite and on PostgreSQL."""

import os
import signal
import sqlite3
from contextlib import closing, contextmanager
from datetime import datetime
from time import monotonic

import pytest

from tests.jobs.drill import COMMAND
from tests.processes import Client, Fleet, eventually, is_running


@pytest.fixture(scope="module")
def api(database_url, tmp_path_factory):
    """An API with no worker, which outlives the workers that the tests kill."""
    with (
        Fleet(tmp_path_factory.mktemp("api"), database_url=database_url, command=COMMAND) as fleet,
        Client(fleet.serve("--no-worker").url) as client,
    ):
        yield client


@pytest.fixture
def fleet(database_url, tmp_path):
    with Fleet(
        tmp_path, database_url=database_url, command=COMMAND, concurrency=1, takeover_seconds=2
    ) as own:
        yield own


def time_of(event):
    return datetime.fromisoformat(event["time"])


def test_jobs_outlive_kill_9_of_everything(fleet, gates):
    first = fleet.serve(takeover_seconds="")
    with Client(first.url) as client:
        running = client.submit("/drill", gates.request("done", "cut", "waiting"))
        gates.open("done")
        gates.started("cut")
        queued = [client.submit("/drill", {"labels": [f"job {number}"]}) for number in range(5)]
    first.kill()
    gates.open("cut", "waiting")

    second = fleet.serve(takeover_seconds="")
    with Client(second.url) as client:
        assert client.result(running).json()["labels"] == ["done", "cut", "waiting"]
        assert [client.result(job).json()["labels"] for job in queued] == [[f"job {n}"] for n in range(5)]
    assert [len(gates.runs(label)) for label in ("done", "cut", "waiting")] == [1, 2, 1]
    resumed = time_of(second.wait_for("job taken over")) - time_of(second.wait_for("worker started"))
    assert resumed.total_seconds() < 20


def test_another_worker_takes_over_and_the_first_gives_way_when_it_wakes(api, fleet, gates):
    frozen = fleet.worker()
    job = api.submit("/drill", gates.request("job"))
    first_run = gates.started("job")
    with frozen_between_transactions(frozen, fleet):
        fleet.worker()
        gates.started("job", run=2)
    frozen.wait_for("job stopped", job=job, reason="unwanted")
    assert not is_running(first_run)
    gates.open("job")
    assert api.result(job).json()["pid"] == gates.runs("job")[-1]


@contextmanager
def frozen_between_transactions(worker, fleet):
    """A process that stops while it writes to SQLite holds the whole file, so the lock is taken first."""
    url = fleet.settings["database_url"]
    if url.startswith("sqlite"):
        with locked(url):
            os.kill(worker.pid, signal.SIGSTOP)
            os.waitid(os.P_PID, worker.pid, os.WSTOPPED)
    else:
        os.kill(worker.pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(worker.pid, signal.SIGCONT)


@contextmanager
def locked(url):
    with closing(sqlite3.connect(url.removeprefix("sqlite:///"), timeout=60)) as connection:
        connection.execute("BEGIN EXCLUSIVE")
        yield


def test_a_cancelled_job_loses_its_process_and_no_child_outlives_its_parent(api, fleet, gates):
    worker = fleet.worker()
    job = api.submit("/drill", gates.request("cancelled", act="deaf"))
    child = gates.started("cancelled")
    assert api.post(f"/jobs/{job}/cancel").json()["status"] == "cancelled"
    asked = monotonic()
    eventually(lambda: not is_running(child))
    assert monotonic() - asked < 1

    job = api.submit("/drill", gates.request("orphan", act="deaf"))
    child = gates.started("orphan")
    os.kill(worker.pid, signal.SIGKILL)
    eventually(lambda: not is_running(child), seconds=10)
    api.delete(f"/jobs/{job}")


def test_a_job_that_crashes_its_child_fails_alone(api, fleet, gates):
    fleet.worker(concurrency=2, takeover_seconds=60)
    neighbour = api.submit("/drill", gates.request("neighbour"))
    gates.started("neighbour")
    crash = api.result(api.submit("/drill", {"act": "crash"}))
    assert (crash.status_code, crash.json()["type"]) == (500, "/problems/job-crashed")
    gates.open("neighbour")
    assert [api.result(neighbour).json()["pid"]] == gates.runs("neighbour")
    assert api.result(api.submit("/drill", {})).status_code == 200


def test_sigterm_hands_running_jobs_back(api, fleet, gates):
    worker = fleet.worker(takeover_seconds=3600)
    job = api.submit("/drill", gates.request("job"))
    child = gates.started("job")
    # To the whole group, as a terminal or systemd would send it.
    os.killpg(worker.pid, signal.SIGTERM)
    assert worker.popen.wait(60) == 0
    assert api.job(job)["status"] == "queued"
    assert not is_running(child)
    gates.open("job")
    fleet.worker()
    assert api.result(job).json()["pid"] == gates.started("job", run=2)


@pytest.fixture
def outage(request, database_url):
    @contextmanager
    def crashed():
        postgres = request.getfixturevalue("postgres")
        postgres.crash()
        try:
            yield
        finally:
            postgres.start()

    return locked(database_url) if database_url.startswith("sqlite") else crashed()


def test_quick_solves_answer_while_the_database_is_away(api, fleet, gates, outage, database_url):
    fleet.worker(takeover_seconds=5)
    job = api.submit("/drill", gates.request("job"))
    gates.started("job")
    with outage:
        gates.open("job")
        assert api.post("/drill", json={"cost": 0}).status_code == 200
        assert api.post("/drill", json={"cost": 0}, headers={"Idempotency-Key": "a"}).status_code == 200
        assert api.get("/health").status_code == 200
        refused = [api.get("/ready"), api.post("/drill", json={})]
        if database_url.startswith("postgresql"):
            # A locked SQLite file can still be read.
            refused += [api.get(path) for path in ("/jobs", f"/jobs/{job}", f"/jobs/{job}/result")]
            refused += [api.post(f"/jobs/{job}/cancel"), api.delete(f"/jobs/{job}")]
            assert "ninefold_store_up 0" in api.get("/metrics").text
        for reply in refused:
            assert (reply.status_code, reply.json()["type"]) == (503, "/problems/store-unavailable")
            assert int(reply.headers["Retry-After"]) > 0
    eventually(lambda: api.get("/ready").status_code == 200)
    assert [api.result(job).json()["pid"]] == gates.runs("job")
    assert api.result(api.submit("/drill", {})).status_code == 200


def test_a_service_starts_before_its_database(postgres, tmp_path):
    with Fleet(tmp_path, database_url=postgres.create_database(), command=COMMAND) as fleet:
        postgres.crash()
        try:
            with Client(fleet.serve().url) as client:
                assert client.post("/drill", json={"cost": 0}).status_code == 200
                assert client.get("/ready").status_code == 503
        finally:
            postgres.start()
        with Client(fleet.processes[0].url) as client:
            assert client.result(client.submit("/drill", {})).status_code == 200
