"""`store-1.sql` is a store as the first release left it. Never change it; add one for each new format."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.processes import Client, Fleet
from tests.reference import close


@pytest.fixture
def store(tmp_path):
    with closing(sqlite3.connect(tmp_path / "jobs.sqlite", isolation_level=None)) as connection:
        connection.executescript(Path(__file__).with_name("store-1.sql").read_text(encoding="utf-8"))
        yield connection


@pytest.mark.usefixtures("store")
def test_a_store_of_format_1_is_opened_and_completed(tmp_path):
    with Fleet(tmp_path, api_keys="key") as fleet, Client(fleet.serve("--no-worker").url, "key") as api:
        jobs = api.get("/jobs").json()["jobs"][::-1]
        assert [job["status"] for job in jobs] == [
            "succeeded",
            "failed",
            "cancelled",
            "running",
            "running",
            "queued",
        ]
        succeeded, failed, cancelled, running, in_parts, queued = (job["id"] for job in jobs)
        fleet.worker()
        # One unit with a mean life of 9 and a mean repair of 1; with m cold spares, U = 8 / (9^(m + 2) − 1).
        for job in (succeeded, running, queued):
            assert api.result(job).json()["unavailability"] == close(0.1, 1e-12)
        points = api.result(in_parts).json()["points"]
        assert [each["result"]["unavailability"] for each in points] == [
            close(8 / 80, 1e-12),
            close(8 / 728, 1e-12),
        ]
        assert api.result(failed).json()["type"] == "/problems/time-limit"
        assert api.result(cancelled).json()["type"] == "/problems/job-cancelled"
        law = {"family": "exponential"}
        request = {"units": 1, "lifetime": law | {"mean": 9}, "repair": law | {"mean": 1}}
        assert api.submit("/series", request, **{"Idempotency-Key": "first"}) == succeeded


def test_a_later_format_is_refused(store, tmp_path):
    store.execute("UPDATE ninefold_format SET version = 2")
    with Fleet(tmp_path) as fleet:
        worker = fleet.worker()
        assert worker.popen.wait(90) == 2
        assert "format 2" in worker.log.read_text()
