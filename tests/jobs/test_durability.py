"""Nothing is lost, whatever is killed. Each test runs on SQLite and on PostgreSQL."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, nullcontext
from datetime import datetime

import pytest

from tests.jobs.drill import ALONE
from tests.jobs.stores import locked, opened
from tests.needs import program
from tests.processes import Client, Fleet, eventually, is_running

TAKEOVER = 2


@pytest.fixture(scope="module")
def fleet(database_url, tmp_path_factory):
    settings = {"database_url": database_url, "concurrency": 1, "takeover_seconds": TAKEOVER}
    with Fleet(tmp_path_factory.mktemp("durability"), command=ALONE, **settings) as own:
        yield own


@pytest.fixture(scope="module")
def api(fleet):
    """An API with no worker, which outlives the workers that the tests kill."""
    with Client(fleet.serve("--no-worker").url) as client:
        yield client


@pytest.fixture
def workers(api, fleet):
    """Gives exactly so many live workers. Starting one is slow, so those of earlier tests serve again."""

    def exactly(count):
        alive = [each for each in fleet.processes[1:] if each.popen.poll() is None]
        for spare in alive[count:]:
            spare.terminate()
        alive = alive[:count] + [fleet.worker() for _ in range(count - len(alive))]
        return [each for each in alive if each.wait_for("worker started")]

    return exactly


def holder_first(workers, job):
    return sorted(workers, key=lambda worker: not worker.events("job started", job=job))


def test_jobs_outlive_kill_9_of_everything(api, fleet, workers, gates):
    workers(0)
    assert api.get("/ready").json()["type"] == "/problems/no-worker"
    first = fleet.serve()
    with Client(first.url) as client:
        running = client.submit("/drill", gates.request("done", "cut", "waiting"))
        gates.open("done")
        child = gates.started("cut")
        queued = [client.submit("/drill", {"labels": [f"job {number}"]}) for number in range(5)]
    # The service alone, so that its child has to notice.
    first.popen.kill()
    first.popen.wait()
    eventually(lambda: not is_running(child))
    gates.open("cut", "waiting")

    [second] = workers(1)
    assert api.get("/ready").status_code == 200
    assert api.result(running).json()["labels"] == ["done", "cut", "waiting"]
    assert [api.result(job).json()["labels"] for job in queued] == [[f"job {n}"] for n in range(5)]
    assert [len(gates.runs(label)) for label in ("done", "cut", "waiting")] == [1, 2, 1]
    started, resumed = (
        datetime.fromisoformat(second.wait_for(each)["time"]) for each in ("worker started", "job taken over")
    )
    assert (resumed - started).total_seconds() < 5 * TAKEOVER


def test_another_worker_takes_over_and_the_first_gives_way_when_it_wakes(api, workers, gates, database_url):
    both = workers(2)
    job = api.submit("/drill", gates.request("job"))
    first_run = gates.started("job")
    frozen, _ = holder_first(both, job)
    # A process that stops while it writes to SQLite holds the whole file, so the lock is taken first.
    with locked(database_url) if database_url.startswith("sqlite") else nullcontext():
        os.kill(frozen.pid, signal.SIGSTOP)
        os.waitid(os.P_PID, frozen.pid, os.WSTOPPED)
    try:
        gates.started("job", run=2)
    finally:
        os.kill(frozen.pid, signal.SIGCONT)
    frozen.wait_for("job stopped", job=job, reason="unwanted")
    eventually(lambda: not is_running(first_run))
    gates.open("job")
    assert api.result(job).json()["pid"] == gates.runs("job")[-1]


def test_sigterm_hands_running_jobs_back(api, workers, gates):
    both = workers(2)
    job = api.submit("/drill", gates.request("job"))
    child = gates.started("job")
    holder, other = holder_first(both, job)
    blocker = api.submit("/drill", gates.request("blocker"))
    gates.started("blocker")
    # To the whole group, as a terminal or systemd would send it.
    os.killpg(holder.pid, signal.SIGTERM)
    assert holder.popen.wait(60) == 0
    assert (api.job(job)["status"], api.job(job)["progress"]) == ("queued", 0)
    assert [each["id"] for each in api.get("/jobs?status=running").json()["jobs"]] == [blocker]
    eventually(lambda: not is_running(child))
    gates.open("job", "blocker")
    assert api.result(job).json()["pid"] == gates.started("job", run=2)
    assert not other.events("job taken over", job=job)
    assert '"level": "error"' not in holder.log.read_text()


def test_a_job_that_keeps_losing_its_worker_fails(api, workers, gates, database_url):
    workers(1)
    blocker = api.submit("/drill", gates.request("blocker"))
    gates.started("blocker")
    job = api.submit("/drill", {})
    table = "workflow_status" if database_url.startswith("sqlite") else "dbos.workflow_status"
    with opened(database_url) as store, store.database.transaction() as connection:
        connection.exec_driver_sql(
            f"UPDATE {table} SET recovery_attempts = 201 WHERE workflow_uuid = '{job}.long'"
        )
    api.delete(f"/jobs/{blocker}")
    assert api.result(job).json()["type"] == "/problems/job-crashed"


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


def test_quick_solves_answer_while_the_database_is_away(api, workers, gates, outage, database_url):
    workers(1)
    job = api.submit("/drill", gates.request("job"))
    gates.started("job")
    with outage:
        gates.open("job")
        assert api.post("/drill", json={"cost": 0}).status_code == 200
        assert api.post("/drill", json={"cost": 0}, headers={"Idempotency-Key": "a"}).status_code == 200
        assert api.get("/health").status_code == 200
        with ThreadPoolExecutor(2) as pool:
            refused = [pool.submit(api.get, "/ready"), pool.submit(api.post, "/drill", json={})]
        refused = [each.result() for each in refused]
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
    assert api.get("/jobs?limit=1").json()["jobs"][0]["id"] == job
    assert api.result(api.submit("/drill", {})).status_code == 200


def test_a_service_starts_before_its_database_and_works_through_pgbouncer(postgres, tmp_path):
    name = postgres.create_database().rpartition("/")[2]
    pooled = postgres.pooled(program("pgbouncer", "/usr/sbin/pgbouncer"), name)
    with ExitStack() as stack:
        url = stack.enter_context(pooled) + "?tcp_user_timeout=3000"
        fleet = stack.enter_context(Fleet(tmp_path, database_url=url, command=ALONE))
        postgres.crash()
        try:
            api = stack.enter_context(Client(fleet.serve().url))
            assert api.post("/drill", json={"cost": 0}).status_code == 200
            assert api.get("/ready").status_code == 503
        finally:
            postgres.start()
        eventually(lambda: api.get("/ready").status_code == 200, pause=0.2)
        # More than the five uses after which the driver would prepare a statement.
        for job in [api.submit("/drill", {"labels": ["a", "b"]}) for _ in range(8)]:
            assert api.result(job).json()["labels"] == ["a", "b"]
        assert "repared" not in fleet.processes[0].log.read_text()
