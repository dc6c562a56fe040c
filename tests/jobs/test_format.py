"""Stores as the first release left them. Never change these files; add some for each new format.

`store-1.sql` has a job of each status. The two compressed dumps have a result of every operation, then an
unconverged answer, a job under a quoted key, and four unfinished jobs: a sweep with one of its three parts
done, one that awaits its merge, an uncertainty study with one part done, and a queued solve.
"""

import csv
import gzip
import io
import sqlite3
from contextlib import closing
from hashlib import sha256
from pathlib import Path

import psycopg
import pytest
from pydantic_core import to_json

from ninefold.catalog import OPERATIONS, solve
from ninefold_service.jobs.database import StoreUnusableError
from ninefold_service.jobs.submission import Submission
from tests.jobs.stores import opened
from tests.processes import Client, Fleet
from tests.reference import close

HERE = Path(__file__).parent
LAW = {"family": "exponential"}
UNIT = {"units": 1, "lifetime": LAW | {"mean": 9}, "repair": LAW | {"mean": 1}}
STUDY = {
    "base": {
        "units": 100,
        "spares": 6,
        "repairers": 3,
        "lifetime": LAW | {"mean": 10_000},
        "repair": LAW | {"mean": 48},
    },
    "uncertain": [
        {
            "parameter": "lifetime.mean",
            "distribution": {"family": "lognormal", "median": 1e4, "error_factor": 2},
        }
    ],
    "samples": 24,
    "target": {"index": "availability", "at_least": 0.9999},
}


def restored(folder, script):
    with closing(sqlite3.connect(folder / "jobs.sqlite", isolation_level=None)) as connection:
        connection.executescript(script)
    return f"sqlite:///{folder / 'jobs.sqlite'}"


@pytest.fixture(scope="module", params=["sqlite", "postgresql"])
def api(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("format")
    script = gzip.decompress((HERE / f"store-1-{request.param}.sql.gz").read_bytes()).decode()
    if request.param == "sqlite":
        url = restored(folder, script)
    else:
        url = request.getfixturevalue("postgres").create_database()
        with psycopg.connect(url) as connection:
            connection.execute(script)
    with Fleet(folder, database_url=url, job_megabytes=400) as fleet, Client(fleet.serve().url) as client:
        client.old = client.get("/jobs").json()["jobs"][::-1]
        yield client


def test_every_old_result_has_every_field_of_today(api):
    finished = api.old[:-4]
    assert len({job["operation"] for job in finished}) == 27
    for job in finished:
        operation, answer = OPERATIONS[job["operation"]], api.result(job["id"]).json()
        assert answer == operation.answer.model_validate(answer).model_dump(mode="json")
        if operation.csv_output:
            rows = list(csv.DictReader(io.StringIO(api.result(job["id"], Accept="text/csv").text)))
            assert [float(row["unavailability"]) for row in rows] == [
                point["result"]["unavailability"] for point in answer["points"]
            ]


def test_an_old_answer_that_missed_its_tolerance_says_so(api):
    assert api.result(api.old[-6]["id"]).json()["solution"]["unconverged"] == ["unavailability"]


def test_an_old_key_finds_its_job(api):
    assert api.submit("/series", UNIT, **{"Idempotency-Key": '"quoted"'}) == api.old[-5]["id"]


def test_unfinished_jobs_finish_and_keep_their_finished_parts(api):
    begun, unmerged, study, queued = (api.result(job["id"]).json() for job in api.old[-4:])
    # One unit with a mean life of 9 and a mean repair of 1; with m cold spares, U = 8 / (9^(m + 2) − 1).
    exact = [close(8 / (9 ** (spares + 2) - 1), 1e-12) for spares in range(3)]
    for sweep in (begun, unmerged):
        assert [point["result"]["unavailability"] for point in sweep["points"]] == exact
    assert queued["unavailability"] == exact[0]
    assert study["indices"]["unavailability"]["mean"] == close(
        solve("series.uncertainty", STUDY).model_dump()["indices"]["unavailability"]["mean"], 1e-9
    )
    # No two solves take the very same time.
    first_part = begun["points"][0]["result"]["solution"]["seconds"]
    dumps = b"".join(gzip.decompress(path.read_bytes()) for path in HERE.glob("store-1-*.gz")).decode()
    assert f'"seconds":{to_json(first_part).decode()},' in dumps


def test_a_new_job_runs_too_and_a_tight_memory_limit_leaves_room_for_the_compiler(api):
    law = {"family": "gamma", "mean": 4, "cv": 0.5}
    request = {"units": 2, "lifetime": law, "repair": law, "method": "simulation", "tolerance": 0.01}
    assert api.result(api.submit("/hyperexp", request)).json()["solution"]["method"] == "simulation"


def test_each_status_is_carried_over(tmp_path):
    owner, series = sha256(b"key").hexdigest(), OPERATIONS["series"]
    with opened(restored(tmp_path, (HERE / "store-1.sql").read_text(encoding="utf-8"))) as store:
        jobs = store.page(owner, None, 10, None).jobs[::-1]
        assert [job.status for job in jobs] == [
            "succeeded",
            "failed",
            "cancelled",
            "queued",
            "running",
            "queued",
        ]
        assert jobs[1].error.type == "/problems/time-limit"
        assert store.repeated(Submission(series, series.parse(UNIT), 0, owner, "first")) == jobs[0]
        assert len(store.database.dbos.list_workflows()) == len(store.database.workflows("ENQUEUED")) == 3


def test_a_later_format_is_refused(tmp_path):
    later = "CREATE TABLE ninefold_format (version); INSERT INTO ninefold_format VALUES (3)"
    with opened(restored(tmp_path, later)) as store, pytest.raises(StoreUnusableError, match="format 3"):
        store.census()
