"""The life of a job, through the routes of a real service."""

import os
import signal
from concurrent.futures import ThreadPoolExecutor
from time import monotonic

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.jobs.drill import ALONE
from tests.processes import Client, Fleet, eventually, is_running, resident_megabytes

KEYS = "first,second,lister,hoarder"


@pytest.fixture(scope="module")
def service(database_url, tmp_path_factory):
    settings = {"api_keys": KEYS, "concurrency": 2, "max_jobs_per_key": 6, "takeover_seconds": 60}
    if database_url.startswith("postgresql"):
        database_url += "?tcp_user_timeout=3000"
    with Fleet(tmp_path_factory.mktemp("jobs"), database_url=database_url, command=ALONE) as fleet:
        yield fleet.serve(**settings)


@pytest.fixture
def api(service):
    with Client(service.url, "first") as client:
        yield client


def kind(reply):
    assert reply.headers["Content-Type"] == "application/problem+json"
    assert reply.json()["status"] == reply.status_code
    return reply.status_code, reply.json()["type"].removeprefix("/problems/")


def metric(api, name, **labels):
    families = text_string_to_metric_families(api.get("/metrics").text)
    samples = [sample for family in families for sample in family.samples]
    return sum(each.value for each in samples if each.name == name and labels.items() <= each.labels.items())


def test_a_long_solve_is_a_job_with_progress_and_then_a_result(api, gates, service):
    succeeded = metric(api, "ninefold_jobs_finished_total", status="succeeded")
    reply = api.post("/drill", json=gates.request("a"), headers={"X-Request-Id": "trace-1"})
    job = reply.json()["id"]
    assert (reply.status_code, reply.headers["Location"]) == (202, f"/jobs/{job}")
    assert int(reply.headers["Retry-After"]) > 0
    eventually(lambda: api.job(job)["progress"] == 0.5)
    assert api.job(job).items() >= {"status": "running", "message": "waiting", "finished_at": None}.items()
    assert kind(api.get(f"/jobs/{job}/result")) == (409, "job-unfinished")
    assert metric(api, "ninefold_queue_depth", lane="long", status="running") >= 1
    assert metric(api, "ninefold_workers") == 1

    gates.open("a")
    done = api.get(f"/jobs/{job}", headers={"Prefer": "wait=60"}).json()
    assert (done["status"], done["progress"], done["error"]) == ("succeeded", 1, None)
    assert done["created_at"][:19] <= done["started_at"][:19] <= done["finished_at"][:19] < done["expires_at"]
    assert api.result(job).json()["given"] == ["folder", "labels"]
    assert api.result(job, Accept="text/csv").text == "a\r\n"
    assert api.post(f"/jobs/{job}/cancel").json() == done
    assert metric(api, "ninefold_jobs_finished_total", status="succeeded") > succeeded
    assert service.wait_for("job succeeded", job=job)["request_id"] == "trace-1"


def test_prefer(api, gates):
    always = api.post("/drill", json={"cost": 0}, headers={"Prefer": "respond-async"})
    assert (always.status_code, always.headers["Preference-Applied"]) == (202, "respond-async")
    waited = api.post("/drill", json={}, headers={"Prefer": "wait=60"})
    assert (waited.status_code, waited.headers["Preference-Applied"]) == (200, "wait=60")
    assert api.get(waited.headers["Content-Location"]).json() == waited.json()
    too_slow = api.post("/drill", json=gates.request("a"), headers={"Prefer": "wait=1"})
    assert too_slow.status_code == 202
    assert too_slow.elapsed.total_seconds() >= 1
    api.delete(too_slow.headers["Location"])


def test_an_idempotency_key_gives_one_job(api, service):
    key = {"Idempotency-Key": "order 7"}
    with ThreadPoolExecutor(6) as pool:
        (job,) = set(pool.map(lambda _: api.submit("/drill", {"cost": 0, "seconds": 0}, **key), range(6)))
    assert api.post("/drill", content='{"seconds":0.0,  "cost":0}', headers=key).json()["id"] == job
    for other in ({"cost": 0}, {"cost": 50}):
        assert kind(api.post("/drill", json=other, headers=key)) == (422, "idempotency-key-reused")
    with Client(service.url, "second") as stranger:
        assert stranger.submit("/drill", {}, **key) != job
    api.delete(f"/jobs/{job}")
    assert api.submit("/drill", {}, **key) != job


def test_a_failed_job_gives_its_own_problem(api, service):
    job = api.submit("/drill", {"act": "refuse"})
    reply = api.result(job)
    assert kind(reply) == (422, "unsolvable")
    assert (
        reply.json() == api.job(job)["error"] == api.post("/drill", json={"act": "refuse", "cost": 0}).json()
    )
    for bug in (api.solve("/drill", {"act": "raise"}), api.solve("/drill", {"act": "raise", "cost": 0})):
        assert kind(bug) == (500, "internal-error")
        assert "secret" not in bug.text
    assert "a secret of the code" in service.wait_for("solve raised")["exception"]
    assert "a secret of the code" in service.wait_for("request raised")["exception"]


def test_parts_run_side_by_side_and_merge_in_order(api, gates):
    job = api.submit("/drill", gates.request("a", "b", "c", "d"))
    assert gates.started("a") != gates.started("b")
    gates.open("b", "c", "d")
    eventually(lambda: api.job(job)["progress"] == 3.5 / 4)
    assert api.job(job)["status"] == "running"
    assert api.get("/jobs", params={"limit": 1}).json()["jobs"][0]["id"] == job
    gates.open("a")
    assert api.result(job).json()["labels"] == ["a", "b", "c", "d"]


def test_a_part_that_fails_ends_the_whole(api, gates):
    job = api.submit("/drill", gates.request("a", "b", act="refuse"))
    other = gates.started("b")
    gates.open("a")
    assert kind(api.result(job)) == (422, "unsolvable")
    eventually(lambda: not is_running(other))


@pytest.mark.parametrize(("method", "route", "left"), [("POST", "/cancel", 409), ("DELETE", "", 404)])
def test_cancel_and_delete_reach_the_parts(api, gates, method, route, left):
    job = api.submit("/drill", gates.request("a", "b", "c"))
    children = [gates.started("a"), gates.started("b")]
    assert api.request(method, f"/jobs/{job}{route}").is_success
    eventually(lambda: not any(map(is_running, children)))
    assert api.result(job).status_code == left
    assert api.solve("/drill", {}).status_code == 200
    assert not gates.runs("c")


def test_a_cancelled_job_loses_its_process_within_a_second(api, gates):
    job = api.submit("/drill", gates.request("cancelled", act="deaf"))
    child = gates.started("cancelled")
    assert api.post(f"/jobs/{job}/cancel").json()["status"] == "cancelled"
    asked = monotonic()
    eventually(lambda: not is_running(child))
    assert monotonic() - asked < 1


def test_cancelling_at_once_leaves_a_quiet_log(api, service):
    before = len(service.log.read_text())
    for _ in range(25):
        api.post(f"/jobs/{api.submit('/drill', {})}/cancel").raise_for_status()
    assert api.solve("/drill", {}).status_code == 200
    assert all('"level": "info"' in line for line in service.log.read_text()[before:].splitlines())


def test_a_job_that_crashes_its_child_fails_alone(api, gates):
    neighbour = api.submit("/drill", gates.request("neighbour"))
    gates.started("neighbour")
    assert kind(api.result(api.submit("/drill", {"act": "crash"}))) == (500, "job-crashed")
    gates.open("neighbour")
    assert [api.result(neighbour).json()["pid"]] == gates.runs("neighbour")
    assert api.result(api.submit("/drill", {})).status_code == 200


@pytest.mark.skipif(not os.access("/proc/self/status", os.R_OK), reason="reads Linux's /proc")
def test_a_large_result_passes_through_the_service_in_pieces(api, service):
    peaks = []
    for megabytes in (10, 50):
        job = api.submit("/drill", {"megabytes": megabytes})
        assert api.result(job).content.count("é".encode()) == 500_000 * megabytes
        assert api.result(job, Accept="text/csv").text == "only\r\n"
        api.delete(f"/jobs/{job}")
        peaks.append(resident_megabytes(service.pid, peak=True))
    assert peaks[1] - peaks[0] < 30


@pytest.mark.parametrize("database_url", ["postgresql"], indirect=True)
def test_frozen_connections_are_replaced(api, service, postgres, database_url):
    name = database_url.rpartition("/")[2]
    assert api.solve("/drill", {}).status_code == 200
    backends = postgres.execute(f"SELECT pid FROM pg_stat_activity WHERE datname = '{name}'")
    try:
        for [backend] in backends:
            os.kill(backend, signal.SIGSTOP)
        service.wait_for("database connection frozen")
        job = eventually(
            lambda: api.post("/drill", json={"cost": 1}, headers={"Prefer": "respond-async"}).json().get("id")
        )
        eventually(lambda: api.result(job).status_code == 200)
    finally:
        for [backend] in backends:
            os.kill(backend, signal.SIGCONT)


def test_short_jobs_pass_long_ones_and_a_key_has_a_limit(service, gates, api):
    with Client(service.url, "hoarder") as hoarder:
        jobs = [hoarder.submit("/drill", gates.request(f"long {number}")) for number in range(6)]
        refused = hoarder.post("/drill", json={})
        assert kind(refused) == (429, "too-many-jobs")
        assert int(refused.headers["Retry-After"]) > 0
        assert hoarder.post("/drill", json={"cost": 0}).status_code == 200
        assert api.result(api.submit("/drill", {"cost": 1})).status_code == 200
        eventually(lambda: [hoarder.job(job)["status"] for job in jobs] == 2 * ["running"] + 4 * ["queued"])
        for job in reversed(jobs):
            hoarder.delete(f"/jobs/{job}")
        assert hoarder.solve("/drill", {}).status_code == 200


def test_the_list_is_paged_newest_first(service):
    with Client(service.url, "lister") as api:
        jobs = [api.submit("/drill", {"cost": 1, "act": act}) for act in 4 * ["answer"] + ["refuse"]]
        for job in jobs:
            api.result(job)
        pages, query = [], {"limit": 2}
        while query.get("cursor", True):
            page = api.get("/jobs", params=query).json()
            pages.append([job["id"] for job in page["jobs"]])
            query["cursor"] = page["next_cursor"]
        assert pages == [[jobs[4], jobs[3]], [jobs[2], jobs[1]], [jobs[0]]]
        assert [job["id"] for job in api.get("/jobs?status=failed").json()["jobs"]] == jobs[4:]
        for query in ("limit=0", "cursor=x", "status=done", "state=failed", "limit=1&limit=2"):
            assert api.get(f"/jobs?{query}").json()["errors"][0]["pointer"] == "/" + query.split("=")[0]


def test_a_key_is_needed_and_sees_only_its_own_jobs(api, service):
    job = api.submit("/drill", {})
    routes = [("GET", ""), ("GET", "/result"), ("POST", "/cancel"), ("DELETE", "")]
    routes = [(method, f"/jobs/{job}{tail}") for method, tail in routes]
    for key in (None, "wrong", "first,second", "firs"):
        with Client(service.url, key) as stranger:
            for method, path in [*routes, ("GET", "/jobs"), ("POST", "/drill")]:
                reply = stranger.request(method, path)
                assert (kind(reply), reply.headers["WWW-Authenticate"]) == ((401, "unauthorized"), "Bearer")
            for path in ("/", "/docs", "/openapi.json", "/health", "/ready", "/metrics"):
                assert stranger.get(path).status_code == 200
    with Client(service.url, "second") as other:
        assert {kind(other.request(method, path)) for method, path in routes} == {(404, "not-found")}
        assert job not in other.get("/jobs").text
    assert api.result(job).status_code == 200
    assert "first" not in service.log.read_text()
