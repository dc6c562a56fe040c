"""What happens to solves that are larger than they said, and to more of them than there is room for."""

import shutil
import sqlite3
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from tests.jobs.drill import ALONE
from tests.jobs.stores import fill, opened, small_disk
from tests.processes import Client, Fleet, eventually


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    settings = {"quick_seconds": 0.05, "short_job_seconds": 0.5, "job_megabytes": 400, "concurrency": 1}
    with Fleet(tmp_path_factory.mktemp("strict"), command=ALONE, **settings) as fleet:
        yield fleet.serve()


@pytest.fixture
def api(strict):
    with Client(strict.url) as client:
        yield client


@pytest.fixture
def fleet(tmp_path):
    with Fleet(tmp_path, command=ALONE) as own:
        yield own


def test_a_solve_that_outruns_its_estimate_becomes_a_job(api, gates, strict):
    for act in ("answer", "deaf"):
        reply = api.post("/drill", json=gates.request(act, act=act, cost=0.01))
        assert reply.status_code == 202
        gates.open(act)
        assert api.result(reply.json()["id"]).json()["pid"] != strict.pid


def test_an_endless_solve_leaves_the_event_loop_and_then_the_short_lane(api, strict):
    job = api.post("/drill", json={"act": "spin", "cost": 0}).json()["id"]
    strict.wait_for("job stopped", job=job, reason="not_short")
    eventually(lambda: 'depth{lane="long",status="running"} 1' in api.get("/metrics").text)
    assert api.post(f"/jobs/{job}/cancel").json()["status"] == "cancelled"


@pytest.mark.skipif(sys.platform != "linux", reason="memory is limited only on Linux")
@pytest.mark.parametrize("act", ["hog", "gulp"])
def test_the_memory_limit(api, act):
    problem = api.solve("/drill", {"act": act}).json()
    assert (problem["status"], problem["type"]) == (422, "/problems/memory-limit")
    assert "NINEFOLD_JOB_MEGABYTES" in problem["detail"]
    assert api.solve("/drill", {}).status_code == 200


def test_the_time_limit_expiry_and_a_full_queue(fleet, gates, tmp_path):
    service = fleet.serve(job_seconds=1, retention_seconds=1.5, takeover_seconds=2, max_jobs=1)
    with Client(service.url) as api:
        job = api.submit("/drill", gates.request("a", "b", act="deaf"))
        assert api.post("/drill", json={}).status_code == 429
        problem = api.result(job).json()
        assert (problem["status"], problem["type"]) == (422, "/problems/time-limit")
        assert "NINEFOLD_JOB_SECONDS" in problem["detail"]
        eventually(lambda: api.get(f"/jobs/{job}").status_code == 404, pause=0.2)
        assert api.get("/jobs").json()["jobs"] == []
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite")) as store:
        tables = (
            "ninefold_jobs",
            "ninefold_chunks",
            "workflow_status",
            "workflow_input",
            "operation_outputs",
        )
        eventually(lambda: not any(store.execute(f"SELECT 1 FROM {name}").fetchall() for name in tables))


def test_a_full_disk_and_then_a_clean_stop(fleet, gates, tmp_path):
    with small_disk(tmp_path / "disk", 20) as disk, ThreadPoolExecutor(1) as pool:
        service = fleet.serve(database_url=f"sqlite:///{disk}/jobs.sqlite", concurrency=1)
        with Client(service.url) as api:
            too_large = api.submit("/drill", {"megabytes": 12})
            assert api.result(too_large).json()["type"] == "/problems/store-full"
            assert api.solve("/drill", {"megabytes": 2}).status_code == 200

            ballast = fill(disk)
            assert [api.get("/ready").status_code, api.post("/drill", json={}).status_code] == [503, 503]
            ballast.unlink()
            assert api.get("/ready").status_code == 200

            waiting = pool.submit(api.post, "/drill", json=gates.request("a"), headers={"Prefer": "wait=300"})
            gates.started("a")
            assert service.terminate() == 0
            assert waiting.result().status_code == 202
        assert service.events("job stopped", job=waiting.result().json()["id"], reason="handed_back")
        with opened(f"sqlite:///{shutil.copy(disk / 'jobs.sqlite', tmp_path)}") as copy:
            assert [job.status for job in copy.page("", None, 9, None).jobs] == [
                "queued",
                "succeeded",
                "failed",
            ]
