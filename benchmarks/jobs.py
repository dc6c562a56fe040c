"""Jobs.

The time that the queue adds is a job's round trip (`Prefer: respond-async, wait=60`) less that of the same
request answered at once. For throughput, each worker runs one job at a time on one core; the last line is the
most that the machine allows, with no API or store.
"""

import multiprocessing
import tempfile
from statistics import median
from time import perf_counter

from benchmarks.harness import Row, best_time, duration
from ninefold.catalog import OPERATIONS, solve
from tests.postgres import Postgres, find_postgres
from tests.processes import Client, Fleet

SMALL = next(iter(OPERATIONS["series"].examples.values()))
STUDY = {**next(iter(OPERATIONS["series.uncertainty"].examples.values())), "samples": 1024}
BATCH = 8


def round_trip(api: Client, headers: dict[str, str]) -> float:
    times = []
    for _ in range(60):
        started = perf_counter()
        assert api.post("/series", json=SMALL, headers=headers).status_code == 200
        times.append(perf_counter() - started)
    return median(times)


def added_time(store: str, **settings: str) -> Row:
    with (
        tempfile.TemporaryDirectory() as folder,
        Fleet(folder, **settings) as fleet,
        Client(fleet.serve().url) as api,
    ):
        queued, direct = round_trip(api, {"Prefer": "respond-async, wait=60"}), round_trip(api, {})
    added = queued - direct
    work = f"Median time that the queue adds, on {store}"
    return Row(work, duration(queued), f"at once, {duration(direct)}", duration(added))


def batch_seconds(api: Client, jobs: int) -> float:
    started = perf_counter()
    for job in [api.submit("/series/uncertainty", STUDY) for _ in range(jobs)]:
        api.result(job).raise_for_status()
    return perf_counter() - started


def scaling(store: str, **settings: str) -> Row:
    # Every job is long, as a worker would run a short one beside it.
    alike = {"concurrency": 1, "cores": 1, "short_job_seconds": 1e-9}
    seconds = []
    with (
        tempfile.TemporaryDirectory() as folder,
        Fleet(folder, **alike, **settings) as fleet,
        Client(fleet.serve("--no-worker").url) as api,
    ):
        for _ in range(2):
            fleet.worker().wait_for("worker started")
            batch_seconds(api, 4)
            seconds.append(min(batch_seconds(api, BATCH) for _ in range(2)))
    one, two = seconds
    work = f"{BATCH} uncertainty studies on two workers, on {store}"
    return Row(work, duration(two), f"one worker, {duration(one)}", f"{one / two:.2f}×")


def _study(_: int) -> None:
    solve("series.uncertainty", STUDY)


def _bare_seconds(processes: int) -> float:
    with multiprocessing.get_context("spawn").Pool(processes) as pool:
        return best_time(lambda: pool.map(_study, range(BATCH), chunksize=1), 2)


def bare_scaling() -> Row:
    one, two = _bare_seconds(1), _bare_seconds(2)
    return Row("The same in two bare processes", duration(two), f"one, {duration(one)}", f"{one / two:.2f}×")


def run() -> list[Row]:
    if not find_postgres():
        return [added_time("SQLite"), scaling("SQLite"), bare_scaling()]
    with Postgres() as postgres:
        shared = [
            each("PostgreSQL", database_url=postgres.create_database()) for each in (added_time, scaling)
        ]
    return [added_time("SQLite"), *shared, bare_scaling()]
